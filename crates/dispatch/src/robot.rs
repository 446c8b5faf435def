//! What the coordinator remembers of a robot.

use model::{Name, Plan, RoutePosition};
use serde::{Deserialize, Serialize};

use crate::MissionId;

/// Where a robot is believed to be. The robot checks that by sight before it drives.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Whereabouts {
    /// Nobody has said, or it has been driven by hand since.
    #[default]
    Unknown,
    /// It did not recognise where it was believed to be.
    Lost,
    /// At a place.
    At(Name),
    /// Part of the way along a route.
    On(RoutePosition),
}

/// A robot that has connected at least once.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Robot {
    /// Where it was when it last stood still.
    pub whereabouts: Whereabouts,
    pub(crate) task: Option<Task>,
}

impl Robot {
    /// The plan that the robot should have.
    pub fn plan(&self) -> Option<&Plan> {
        self.task.as_ref().filter(|task| !task.withdrawn).map(|task| &task.plan)
    }

    /// The mission that it is on.
    pub fn mission(&self) -> Option<MissionId> {
        self.task.as_ref().filter(|task| !task.withdrawn)?.mission
    }
}

/// A trip that a robot was given.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Task {
    pub(crate) plan: Plan,
    pub(crate) goal: Name,
    /// `None` when the robot is only making way for another.
    pub(crate) mission: Option<MissionId>,
    /// The plan was taken back, but until the robot says so it may still be driving.
    pub(crate) withdrawn: bool,
}
