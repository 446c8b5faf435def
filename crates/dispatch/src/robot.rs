//! What the coordinator remembers of a robot.

use model::{Name, Plan, Purpose, RouteId, RoutePosition};
use serde::{Deserialize, Serialize};

use crate::{MissionId, Site, Timestamp};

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
    pub(crate) goal: Goal,
    /// `None` when the robot is only making way for another, or finding out where it is.
    pub(crate) mission: Option<MissionId>,
    /// The plan was taken back, but until the robot says so it may still be driving.
    pub(crate) withdrawn: bool,
    /// The laps that the robot has completed under this plan.
    pub(crate) laps: u32,
    /// How often it has had to find itself since the task began, or since its last lap.
    pub(crate) searches: u32,
}

/// What ends a task.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Goal {
    Place(Name),
    Laps { route: RouteId, laps: Option<u32>, until: Option<Timestamp> },
    Locate,
}

impl Goal {
    /// Where the robot will then stand.
    pub(crate) fn place<'a>(&'a self, site: &'a Site) -> Option<&'a Name> {
        match self {
            Self::Place(place) => Some(place),
            Self::Laps { route, .. } => site.routes.get(route).map(|route| &route.to),
            Self::Locate => None,
        }
    }

    /// What is left of it after some laps.
    pub(crate) fn after_laps(mut self, done: u32) -> Self {
        if let Self::Laps { laps: Some(laps), .. } = &mut self {
            *laps = laps.saturating_sub(done);
        }
        self
    }

    /// What a robot that sets off now is told. Its clock need not agree with the coordinator's.
    pub(crate) fn purpose(&self, now: Timestamp) -> Purpose {
        match *self {
            Self::Place(_) => Purpose::Travel,
            Self::Laps { laps, until, .. } => Purpose::Patrol {
                laps,
                seconds: until.map(|until| until.saturating_sub(now) as f64 / 1000.0),
            },
            Self::Locate => Purpose::Locate,
        }
    }
}
