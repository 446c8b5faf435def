//! Work that the fleet has accepted.

use std::fmt;

use geometry::Pose;
use model::{Millis, MissionRequest, Name, Step, Timestamp};
use serde::{Deserialize, Serialize};

use crate::Repeat;

/// Each level of priority counts as this many milliseconds of having waited. So urgent missions go
/// first, but can hold no other back for ever.
const PRIORITY_WORTH: i64 = 10 * 60_000;

/// Counts up from 1 in the order of submission.
pub type MissionId = u64;

/// How far a mission has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MissionState {
    /// No robot has it.
    Queued,
    /// A robot is at work on it.
    Running,
    /// An operator holds it back. A robot that has it keeps it.
    Paused,
    /// Every step was done.
    Succeeded,
    /// A step could not be done.
    Failed,
    /// An operator withdrew it.
    Cancelled,
}

impl MissionState {
    /// Whether the state will never change again.
    pub fn has_ended(self) -> bool {
        !matches!(self, Self::Queued | Self::Running | Self::Paused)
    }
}

impl fmt::Display for MissionState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Queued => "queued",
            Self::Running => "running",
            Self::Paused => "paused",
            Self::Succeeded => "succeeded",
            Self::Failed => "failed",
            Self::Cancelled => "been cancelled",
        })
    }
}

/// How the picture of a survey's map lies.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct SurveyMap {
    /// The id of the plan that made it, under which the picture is kept.
    pub plan: u64,
    /// Its bottom left corner, east and north of where the vehicle was put.
    pub origin: Pose,
    /// The side of a pixel.
    pub resolution_m: f64,
}

/// A stop at a place whose view the robot did not see, and that it reached by odometry.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct UnseenArrival {
    /// The index of the mission's step.
    pub step: usize,
    /// Where the robot believed itself to be.
    pub place: Name,
    /// The standard deviation of its position.
    pub uncertainty_m: f64,
}

/// An accepted request, and what has become of it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Mission {
    /// Its number.
    pub id: MissionId,
    /// What was asked for.
    pub request: MissionRequest,
    /// How far it has come.
    pub state: MissionState,
    /// The robot that has it, or had it at the end.
    pub robot: Option<Name>,
    /// How many of its steps are done.
    pub steps_done: usize,
    /// When the present step began.
    pub(crate) step_began: Timestamp,
    /// How long that has run for, when last noted, if it is timed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) step_elapsed: Option<Millis>,
    /// Whether that step is an action, and a robot has been told to do it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_action_begun: bool,
    /// The complete laps of its latest patrol.
    pub laps: u32,
    /// The keys under which its pictures are kept.
    pub pictures: Vec<(u64, u64)>,
    /// The maps of its surveys.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub surveys: Vec<SurveyMap>,
    /// For each step that has had one, the latest.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unseen_arrivals: Vec<UnseenArrival>,
    /// Why it failed.
    pub failure: Option<String>,
    /// When it was accepted.
    pub submitted: Timestamp,
    /// When its robot got it.
    pub started: Option<Timestamp>,
    /// When it ended.
    pub ended: Option<Timestamp>,
    /// The W3C context of its trace, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub traceparent: Option<String>,
}

impl Mission {
    pub(crate) fn new(id: MissionId, request: MissionRequest, at: Timestamp) -> Self {
        Self {
            id,
            request,
            state: MissionState::Queued,
            robot: None,
            steps_done: 0,
            step_began: at,
            step_elapsed: None,
            is_action_begun: false,
            laps: 0,
            pictures: Vec::new(),
            surveys: Vec::new(),
            unseen_arrivals: Vec::new(),
            failure: None,
            submitted: at,
            started: None,
            ended: None,
            traceparent: None,
        }
    }

    /// The first step that is not done.
    pub fn step(&self) -> Option<&Step> {
        self.request.steps.get(self.steps_done)
    }

    /// That step, and those after it.
    pub(crate) fn steps_left(&self) -> &[Step] {
        &self.request.steps[self.steps_done..]
    }

    /// Whether its robot has done more than set off, so that no other can take over.
    pub(crate) fn has_begun(&self) -> bool {
        self.steps_done > 0
            || self.laps > 0
            || self.is_action_begun
            || matches!(self.step(), Some(Step::Confirm { .. }))
    }

    /// When it could first have started.
    pub fn due(&self) -> Timestamp {
        self.request.start.map_or(self.submitted, |start| start.max(self.submitted))
    }

    /// Its key in the queue.
    pub(crate) fn rank(&self) -> (i64, MissionId) {
        (
            self.due().min(i64::MAX as u64) as i64
                - PRIORITY_WORTH * i64::from(self.request.priority),
            self.id,
        )
    }
}

/// A mission that is kept to be run again.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Saved {
    /// What each run asks for.
    pub request: MissionRequest,
    /// When it runs by itself.
    pub repeat: Option<Repeat>,
    /// When it was saved, or last came due.
    pub since: Timestamp,
    /// The last run that it made by itself.
    pub(crate) last_run: Option<MissionId>,
    /// Whether visitor screens offer it.
    #[serde(default)]
    pub is_for_visitors: bool,
}
