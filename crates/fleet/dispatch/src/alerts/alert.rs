//! Alerts, as the site keeps them.

use model::{AlertKind, Name, RoutePosition, Timestamp};
use serde::{Deserialize, Serialize};

use crate::MissionId;

/// Something that an operator should look at.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Alert {
    /// The robot that it is about, unless it is about the site, or a mission that none has.
    pub robot: Option<Name>,
    /// The key that the robot gave it, under which its pictures are kept.
    pub key: Option<(u64, u64)>,
    /// Whether the picture that the robot saw, and the taught one, are known to have been stored.
    #[serde(default)]
    pub pictures: [bool; 2],
    /// What it is about.
    pub kind: AlertKind,
    /// What happened.
    pub message: String,
    /// Where.
    pub position: Option<RoutePosition>,
    /// When the coordinator heard of it.
    pub at: Timestamp,
    /// Where, if that was at a place.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub place: Option<Name>,
    /// The mission that it is about, or that its robot was on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mission: Option<MissionId>,
    /// What must go for it to resolve itself. An alert that release 0.1.0 has stored has none, and counts as resolved.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cause: Option<Cause>,
    /// Who has said that they are seeing to it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub acknowledged: Option<Act>,
    /// How it has ended.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub resolved: Option<Act>,
    /// The name that its pictures are filed under, if its robot has been renamed since.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) filed_under: Option<Name>,
}

/// Why an alert is open.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    /// Its robot gets no further.
    HeldUp,
    /// Its robot does not know where it is.
    Lost,
    /// Its robot is not charging, and should be.
    Battery,
    /// Its robot says that something is wrong with it.
    Fault,
    /// Its robot's emergency stop is latched.
    Stopped,
    /// Its robot cannot be reached.
    Offline,
    /// Its robot has a load that no mission is seeing to.
    Loaded,
    /// Its mission has failed, and has not been run again.
    Failure,
    /// Its mission may end late.
    Deadline,
    /// Its mission waits at this step for someone to take a parcel.
    Uncollected(usize),
    /// Its mission takes no more codes at this step.
    Locked(usize),
    /// No mission starts.
    Queue,
    /// This saved mission has not run when it should have.
    Schedule(Name),
    /// The fire alarm is on.
    Alarm,
    /// This alarm input cannot be read.
    AlarmInput(Name),
    /// Its route may soon fail.
    RouteHealth,
    /// The disk is full.
    Disk,
    /// This file is damaged.
    File(String),
    /// This receiver does not take its messages.
    Receiver(Name),
    /// Only a person can tell when it is over.
    Other,
}

/// Something that has been done about an alert.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Act {
    /// Nobody, if it has resolved itself.
    pub by: Option<Name>,
    /// When.
    pub at: Timestamp,
}

/// How far an alert has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it")]
pub enum AlertState {
    Open,
    Acknowledged,
    Resolved,
}

impl Alert {
    /// One about the site, with no pictures, and the cause that its kind usually has.
    pub fn new(kind: AlertKind, message: String, at: Timestamp) -> Self {
        Self {
            robot: None,
            key: None,
            pictures: [false; 2],
            kind,
            message,
            position: None,
            at,
            place: None,
            mission: None,
            cause: Some(usual_cause(kind)),
            acknowledged: None,
            resolved: None,
            filed_under: None,
        }
    }

    /// The same, as a robot has raised it.
    pub fn of_robot(
        self,
        robot: Name,
        key: Option<(u64, u64)>,
        position: Option<RoutePosition>,
    ) -> Self {
        Self { robot: Some(robot), key, position, ..self }
    }

    /// How far it has come.
    pub fn state(&self) -> AlertState {
        match (&self.cause, &self.resolved, &self.acknowledged) {
            (None, ..) | (_, Some(_), _) => AlertState::Resolved,
            (.., Some(_)) => AlertState::Acknowledged,
            _ => AlertState::Open,
        }
    }

    /// The name that its pictures are filed under.
    pub fn picture_owner(&self) -> Option<&Name> {
        self.filed_under.as_ref().or(self.robot.as_ref())
    }

    pub(crate) fn because(self, cause: Cause) -> Self {
        Self { cause: Some(cause), ..self }
    }
}

fn usual_cause(kind: AlertKind) -> Cause {
    use AlertKind::*;
    match kind {
        Blocked | Waiting | Door | Lift => Cause::HeldUp,
        Lost => Cause::Lost,
        Battery => Cause::Battery,
        Device | Vehicle => Cause::Fault,
        Stopped => Cause::Stopped,
        Offline => Cause::Offline,
        Failed => Cause::Failure,
        Deadline => Cause::Deadline,
        Alarm => Cause::Alarm,
        Route => Cause::RouteHealth,
        Changed | Clock | Storage | Delivery | Receiver | Picture => Cause::Other,
    }
}
