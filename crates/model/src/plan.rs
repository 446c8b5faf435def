//! What passes between a coordinator and a robot.
//!
//! Both directions carry state, not events: the coordinator says which plan a robot should have, the
//! robot says which it has, and either can be repeated or lost without harm.

use std::fmt;

use geometry::Point;
use serde::{Deserialize, Serialize};

use crate::{Fix, RouteId};

/// A spot on a route.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct RoutePosition {
    /// The route.
    pub route: RouteId,
    /// Metres from its start.
    pub along_m: f64,
}

/// Routes to follow, one after the other.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// Different for every plan that a site makes.
    pub id: u64,
    /// Each route starts where the one before it ends.
    pub routes: Vec<RouteId>,
    /// How far along the first route the robot is believed to stand.
    pub start_m: f64,
    /// What the robot is to do with them.
    pub purpose: Purpose,
}

/// What a plan is for.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Purpose {
    /// To reach the end of the last route.
    Travel,
    /// To drive the last route, a loop, again and again, and watch for changes.
    Patrol {
        /// The patrol ends after this many laps.
        laps: Option<u32>,
        /// No lap begins later than this after the robot got the plan.
        seconds: Option<f64>,
    },
    /// To look round, and say where the robot may be. There are no routes.
    Locate,
}

/// A spot on a route that a robot has recognised from where it stands.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sighting {
    /// The spot.
    pub position: RoutePosition,
    /// How well the landmarks there matched, from 0 to 1.
    pub strength: f64,
    /// Where the route's start and goal would then be, in the robot's frame.
    pub ends: [Point; 2],
}

/// How a plan ended.
#[derive(Debug, Clone, PartialEq)]
pub enum Outcome {
    /// The robot stands at the end of the last route.
    Arrived,
    /// The robot was not where it should be, has looked round, and may be at any of these spots.
    Lost(Vec<Sighting>),
    /// The robot knows where it is, but gave up for this reason.
    Failed(String),
}

/// What a robot is doing.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Activity {
    /// Standing, with nothing to do.
    #[default]
    Idle,
    /// Driven by an operator.
    Manual,
    /// Driven by an operator, and recording a route.
    Teaching,
    /// Carrying out a plan.
    Following,
    /// Looking round on the spot, to find out where it is.
    Searching,
    /// Held by the emergency stop.
    Stopped,
}

impl fmt::Display for Activity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Idle => "idle",
            Self::Manual => "manual",
            Self::Teaching => "teaching",
            Self::Following => "following",
            Self::Searching => "searching",
            Self::Stopped => "stopped",
        })
    }
}

/// What a robot says about itself.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Report {
    /// What it is doing.
    pub activity: Activity,
    /// Why it is not moving, if it should be.
    pub waiting_for: Option<String>,
    /// The charge that is left, from 0 to 1.
    pub battery: Option<f64>,
    /// The id of the plan that it holds.
    pub plan: Option<u64>,
    /// How that plan ended, once it has.
    pub outcome: Option<Outcome>,
    /// Where on that plan's routes it is.
    pub position: Option<RoutePosition>,
    /// How sure it is of that.
    pub fix: Option<Fix>,
    /// The laps of that plan's patrol that it has completed.
    pub laps: u32,
    /// Whether the route that it is being taught has come back to its start.
    pub loop_closed: bool,
}
