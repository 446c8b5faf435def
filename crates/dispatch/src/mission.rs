//! Work that the fleet has accepted.

use std::fmt;

use model::Name;
use serde::{Deserialize, Serialize};

/// Counts up from 1 in the order of submission.
pub type MissionId = u64;

/// Milliseconds since 1970 began, in UTC.
pub type Timestamp = u64;

/// One thing for a robot to do.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Step {
    /// Go to a place.
    Go(Name),
    /// Go round a loop until one of the limits is reached, or until the mission is cancelled.
    Patrol {
        /// A route that ends where it starts.
        route: Name,
        /// The most laps.
        laps: Option<u32>,
        /// No lap begins after this.
        until: Option<Timestamp>,
    },
}

/// What an operator asks for.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct MissionRequest {
    /// What to do.
    pub step: Step,
    /// The only robot that may do it.
    pub pinned: Option<Name>,
    /// Makes a repeated request return the first one's mission.
    pub request_id: Option<Name>,
}

/// How far a mission has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MissionState {
    /// No robot has it yet.
    Queued,
    /// A robot is on its way.
    Running,
    /// The robot arrived.
    Succeeded,
    /// It cannot be done.
    Failed,
    /// An operator withdrew it.
    Cancelled,
}

impl MissionState {
    /// Whether the state will never change again.
    pub fn has_ended(self) -> bool {
        !matches!(self, Self::Queued | Self::Running)
    }
}

impl fmt::Display for MissionState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Queued => "queued",
            Self::Running => "running",
            Self::Succeeded => "succeeded",
            Self::Failed => "failed",
            Self::Cancelled => "been cancelled",
        })
    }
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
    /// The robot that has it, or had it.
    pub robot: Option<Name>,
    /// The laps of its patrol that are complete.
    pub laps: u32,
    /// Why it failed.
    pub failure: Option<String>,
    /// When it was accepted.
    pub submitted: Timestamp,
    /// When it ended.
    pub ended: Option<Timestamp>,
}
