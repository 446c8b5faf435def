//! Members of the fleet that do not drive on its routes, and the work that only they can do.

use std::fmt;

use geometry::{Point, Pose};
use serde::{Deserialize, Serialize};

use crate::BadMission;

/// What an agent runs on. All but the first are companions.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BodyKind {
    /// A robot on wheels.
    #[default]
    Ground,
    /// Someone with an IMU on one foot.
    Person,
    /// An indoor airship.
    Blimp,
    /// A vehicle with a scanning sonar.
    Underwater,
}

impl fmt::Display for BodyKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Ground => "a ground robot",
            Self::Person => "a person",
            Self::Blimp => "a blimp",
            Self::Underwater => "an underwater vehicle",
        })
    }
}

/// What a companion's motors are asked for, each from -1 to 1.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[allow(missing_docs, reason = "the names say it")]
pub struct Thrust {
    pub forward: f64,
    pub left_turn: f64,
    pub up: f64,
}

impl Thrust {
    /// Whether each part is a number within its range.
    pub fn is_sound(self) -> bool {
        [self.forward, self.left_turn, self.up].iter().all(|part| part.abs() <= 1.0)
    }
}

/// What a companion knows of where it is, each part only if its body can tell.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Reckoning {
    /// The placement of the companion's latest plan. The pose and the floor count from where it was when that changed.
    pub placement: u64,
    /// For a person, x is the way that they set off. For an underwater vehicle, it is east.
    pub pose: Option<Pose>,
    /// Floors above the one where the companion was placed.
    pub floor: Option<i32>,
    /// Above whatever is below.
    pub height_m: Option<f64>,
    /// To whatever is in front.
    pub ahead_m: Option<f64>,
}

impl Reckoning {
    /// The way that a person set off is the way to where they first were this far from their start.
    pub const SETTING_OFF_M: f64 = 3.0;
}

/// A step of a mission that a companion carries out by itself.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Task {
    /// Rise or sink to this height.
    TakeOff(f64),
    /// Reach a height, and stay at it.
    Hover {
        /// Above whatever is below.
        height_m: f64,
        /// From when it is reached.
        seconds: f64,
    },
    /// Fly straight ahead, and stop this many metres short of a wall.
    Cruise(f64),
    /// Sink to the floor, and stop the motors.
    Land,
    /// Go through waypoints, in metres east and north of where the vehicle was put, and map the walls.
    Survey(Vec<Point>),
}

impl Task {
    /// What a step takes unless it says.
    pub const USUAL_HEIGHT_M: f64 = 1.0;
    #[allow(missing_docs, reason = "as above")]
    pub const USUAL_STAND_OFF_M: f64 = 1.5;
    const MAX_WAYPOINTS: usize = 1000;
    const MAX_REACH_M: f64 = 1000.0;

    /// The kind of body that can carry out this task.
    pub fn body(&self) -> BodyKind {
        if let Self::Survey(_) = self { BodyKind::Underwater } else { BodyKind::Blimp }
    }

    pub(crate) fn check(&self) -> Result<(), BadMission> {
        let is_near = |at: &Point| at.length() <= Self::MAX_REACH_M;
        match self {
            Self::TakeOff(height_m) | Self::Hover { height_m, .. }
                if !(0.3..=3.0).contains(height_m) =>
            {
                Err(BadMission::Height)
            }
            Self::Cruise(short_m) if !(0.2..=4.0).contains(short_m) => Err(BadMission::StandOff),
            Self::Survey(waypoints)
                if !(1..=Self::MAX_WAYPOINTS).contains(&waypoints.len())
                    || !waypoints.iter().all(is_near) =>
            {
                Err(BadMission::Waypoints)
            }
            _ => Ok(()),
        }
    }
}

impl fmt::Display for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TakeOff(height_m) => write!(f, "take-off {height_m}"),
            Self::Hover { height_m, seconds } => write!(f, "hover {height_m} {seconds}s"),
            Self::Cruise(short_m) => write!(f, "cruise {short_m}"),
            Self::Land => write!(f, "land"),
            Self::Survey(waypoints) => {
                write!(f, "survey")?;
                waypoints.iter().try_for_each(|at| write!(f, " {},{}", at.x, at.y))
            }
        }
    }
}
