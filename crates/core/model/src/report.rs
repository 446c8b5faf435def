//! What a robot tells its coordinator. Like a plan, it is state, and can be repeated or lost.

use std::collections::BTreeSet;
use std::fmt;

use geometry::{Point, Pose};
use serde::{Deserialize, Serialize};

use crate::{
    Action, BodyKind, Build, Fix, HandOdometry, Load, MapFix, Marker, Name, PictureFault,
    Reckoning, Recognition, RoutePosition, Square,
};

/// What a robot says once, on connecting.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Profile {
    /// Different each time that its agent starts, and so forgets its plan and where it was.
    pub boot: u64,
    /// Its size.
    pub radius_m: f64,
    /// Its top speed.
    pub max_speed: f64,
    /// How long it is expected to drive on a full battery.
    pub endurance_s: f64,
    /// Its sensors and skills.
    pub capabilities: BTreeSet<Name>,
    /// What other robots know it by.
    #[serde(default)]
    pub marker: Option<Marker>,
    /// What its agent runs on.
    #[serde(default)]
    pub body: BodyKind,
    /// Its outline, and how it gets about.
    #[serde(default)]
    pub build: Build,
}

impl Profile {
    /// The capabilities that decide which routes a robot can follow.
    pub const CAMERA: &str = "camera";
    #[allow(missing_docs, reason = "as above")]
    pub const LASER: &str = "laser";
    #[allow(missing_docs, reason = "as above")]
    pub const TAPE: &str = "tape";
    #[allow(missing_docs, reason = "as above")]
    pub const LIGHTS: &str = "lights";

    /// Whether it has a capability.
    pub fn has(&self, capability: &str) -> bool {
        let is_it = |own: &str| {
            own == capability || (own == Action::ANY && Action::is_capability(capability))
        };
        self.capabilities.iter().any(|own| is_it(own.as_str()))
    }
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
    /// The robot has done what the plan was for.
    Done,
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

/// Why a robot that should be moving is not. It completes the sentence "The robot is waiting for …".
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Wait {
    /// It is at the end of its grant. Only the coordinator knows whose turn it is.
    ItsTurn,
    /// Anything else, in its own words.
    Other(String),
}

impl fmt::Display for Wait {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::ItsTurn => "its turn to drive on",
            Self::Other(reason) => reason,
        })
    }
}

/// How far a robot has come with the plan that it holds.
#[derive(Debug, Clone, PartialEq)]
pub struct PlanProgress {
    /// The plan's id.
    pub id: u64,
    /// The metres of the plan that it has left behind for good.
    pub driven_m: f64,
    /// How the plan ended, once it has.
    pub outcome: Option<Outcome>,
    /// Set once a trip is done, if the view from its goal was not there: the standard deviation in metres of the
    /// position at which the robot stopped by odometry.
    pub unseen_arrival_m: Option<f64>,
}

impl PlanProgress {
    /// For a plan that has no way to drive.
    pub fn in_place(id: u64, outcome: Option<Outcome>) -> Self {
        Self { id, driven_m: 0.0, outcome, unseen_arrival_m: None }
    }
}

/// What a robot has found off the routes.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct OffRouteStatus {
    /// The furthest that it has been from where it left the routes, until it is placed on them again.
    pub away_m: Option<f64>,
    /// The square that a search for tape has ended on.
    pub square: Option<Square>,
    /// Where it sees the robot that it follows, in its own frame.
    pub leader_at: Option<Point>,
}

/// How much a robot has moved since its agent started, by its wheels.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Odometer {
    /// The distance.
    pub driven_m: f64,
    /// The time, with that for turning on the spot.
    pub moving_s: f64,
}

/// What a robot says about itself.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Report {
    /// What it is doing.
    pub activity: Activity,
    /// Why it is not moving, if it should be.
    pub waiting_for: Option<Wait>,
    /// The charge that is left, from 0 to 1.
    pub battery: Option<f64>,
    /// Whether that is not known yet, and should be soon.
    pub awaits_battery: bool,
    /// Whether current flows into the battery.
    pub is_charging: bool,
    /// The plan that it holds, and how far it has come with that.
    pub plan: Option<PlanProgress>,
    /// Where it is, if it has followed a route since it was last placed.
    pub position: Option<RoutePosition>,
    /// How far the robot is to the side of `position`.
    pub aside_m: f64,
    /// How sure it is.
    pub fix: Option<Fix>,
    /// While something is in its way or it is going round that: the number of this request for room.
    pub detour: Option<u32>,
    /// How far it has been driven by hand since its agent started, or may have run on while its base
    /// was silent.
    pub by_hand_m: f64,
    /// Where that has taken it, unless its agent is too old to say.
    pub hand_odometry: Option<HandOdometry>,
    /// Where it is by the routes that it has recognised, once it has been driven by hand.
    pub recognitions: Vec<Recognition>,
    /// The text that it is showing or speaking.
    pub saying: Option<String>,
    /// Whether the route that it is being taught has come back to its start.
    pub loop_closed: bool,
    /// The length so far of the route that it is being taught.
    pub taught_m: Option<f64>,
    /// Its pose in the frame of that route's start.
    pub taught_pose: Option<Pose>,
    /// What is wrong with the pictures that it is being taught just now.
    pub picture_fault: Option<PictureFault>,
    /// Where it is on the site's map, if it has a laser and that map.
    pub on_map: Option<MapFix>,
    /// Whether an operator has it make a map.
    pub is_mapping: bool,
    /// Whether an operator has it survey the ceiling's lights.
    pub is_surveying: bool,
    /// A word or two for operators on which behaviour has the wheels, off the routes or in a companion.
    pub behaviour: Option<String>,
    /// What it knows while it is off the routes.
    pub off_route: OffRouteStatus,
    /// Where it is, if it is a companion.
    pub reckoning: Option<Reckoning>,
    /// The floor of `on_map`, if it locates itself.
    pub floor: Option<Name>,
    /// What it carries, which may be nothing, if it can tell.
    pub load: Option<Option<Load>>,
    /// How far beyond its progress it would have its grant reach, if that is more than usual.
    pub lookahead_m: f64,
    /// How much it has moved, if it counts that.
    pub odometer: Option<Odometer>,
    /// Whether something that it has raised an alert about is still wrong with its devices, if it can tell.
    pub has_fault: Option<bool>,
}

impl Report {
    /// A robot that has come this much further has freed some of its grant.
    const NEWS_M: f64 = 0.5;

    /// The id of the plan that the robot holds.
    pub fn plan_id(&self) -> Option<u64> {
        self.plan.as_ref().map(|plan| plan.id)
    }

    /// How that plan ended, once it has.
    pub fn outcome(&self) -> Option<&Outcome> {
        self.plan.as_ref()?.outcome.as_ref()
    }

    /// The metres of that plan that the robot has left behind for good.
    pub fn progress_m(&self) -> f64 {
        self.plan.as_ref().map_or(0.0, |plan| plan.driven_m)
    }

    /// Whether it differs from an earlier one in a way that should be told at once.
    pub fn is_news_since(&self, old: &Self) -> bool {
        (
            self.activity,
            self.plan_id(),
            self.outcome(),
            self.detour,
            self.is_charging,
            self.loop_closed,
        ) != (
            old.activity,
            old.plan_id(),
            old.outcome(),
            old.detour,
            old.is_charging,
            old.loop_closed,
        ) || self.off_route.leader_at.is_some() != old.off_route.leader_at.is_some()
            || self.progress_m() - old.progress_m() >= Self::NEWS_M
    }
}
