//! Something that a person should look at.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Picture, RoutePosition};

/// What an alert is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AlertKind {
    /// A robot has made no headway for a long time.
    Blocked,
    /// A stretch of a patrol looks different from how it was taught.
    Changed,
    /// A robot could not find out where it is.
    Lost,
    /// A robot or a mission has waited for a long time, and not for an obstacle.
    Waiting,
    /// A robot cannot charge, or is about to run flat.
    Battery,
    /// One of a robot's devices has fallen silent.
    Device,
    /// Someone beside a robot has latched its emergency stop.
    Stopped,
    /// A stored file is damaged, or the disk is full.
    Storage,
    /// The coordinator's clock has been set.
    Clock,
    /// A door does not open, or a robot needs a person to open one.
    Door,
    /// A lift does not come, or does not move.
    Lift,
    /// The fire alarm has been started.
    Alarm,
    /// Another maker's vehicle reports an error, or sends what cannot be read.
    Vehicle,
    /// A route no longer looks much as robots remember it, and will soon fail.
    Route,
    /// A mission has failed.
    Failed,
    /// A robot has gone offline at work.
    Offline,
    /// A mission is at risk of missing its deadline.
    Deadline,
    /// Nobody comes for a parcel, its code has been guessed at, or it has been left on a robot.
    Delivery,
    /// A webhook or a mail server does not take its messages.
    Receiver,
    /// Not an alert for anyone: the picture that a mission's step asked for, on its way in.
    Picture,
}

/// How soon someone should look at an alert.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// Work goes on.
    #[default]
    Info,
    /// Some work is held up or has failed, or soon will.
    Warning,
    /// A robot or the site can do nothing until someone comes.
    Critical,
}

impl AlertKind {
    /// The severity of every alert of the kind.
    pub fn severity(self) -> Severity {
        use AlertKind::*;
        match self {
            Changed | Clock | Route | Picture => Severity::Info,
            Blocked | Waiting | Device | Door | Lift | Vehicle | Failed | Deadline | Delivery
            | Receiver => Severity::Warning,
            Lost | Battery | Stopped | Storage | Alarm | Offline => Severity::Critical,
        }
    }

    /// Whether it says that a robot cannot get going again by itself.
    pub fn is_a_call_for_help(self) -> bool {
        matches!(self, Self::Lost | Self::Battery)
    }
}

/// An alert as a robot raises it.
#[derive(Debug, Clone, PartialEq)]
pub struct Alert {
    /// The plan that it arose in, and a count of the robot's own. Together they tell a repeat.
    pub key: (u64, u64),
    /// What it is about.
    pub kind: AlertKind,
    /// What happened.
    pub message: String,
    /// Where.
    pub position: Option<RoutePosition>,
    /// What the robot saw.
    pub seen: Option<Arc<Picture>>,
    /// What the teacher saw there.
    pub taught: Option<Arc<Picture>>,
}
