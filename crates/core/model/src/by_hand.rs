//! What a robot knows of where an operator has driven it.

use std::fmt;

use geometry::{Point, Pose};
use serde::{Deserialize, Serialize};

use crate::RoutePosition;

/// The sum of all driving by hand since a robot's agent started.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct HandOdometry {
    /// What its wheels have counted, in the frame of its odometry.
    pub moved: Point,
    /// How far it may also have run on while its base was silent.
    pub unmeasured_m: f64,
}

impl HandOdometry {
    /// How far off a position may be after some metres, with 5% of scale error and 0.6° of drift a metre.
    pub fn error_m(driven_m: f64) -> f64 {
        (0.05 * driven_m + 0.005 * driven_m * driven_m).min(driven_m)
    }
}

/// Where a robot is by a route that it has recognised, and by its odometry since.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Recognition {
    /// Where it recognised the route.
    pub at: RoutePosition,
    /// Its pose now, in the frame of the odometry that the route was taught with.
    pub pose: Pose,
    /// How far off that may be.
    pub error_m: f64,
    /// Its count of metres driven by hand at the time.
    pub by_hand_m: f64,
}

impl Recognition {
    /// The most that a robot reports.
    pub const MAX: usize = 8;
}

/// Why a picture is of no use for following.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PictureFault {
    /// There is too little light, or the lens is covered.
    Dark,
    /// It shows nothing with edges.
    Bare,
    /// Its edges are smeared.
    Blurred,
}

impl fmt::Display for PictureFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Dark => "dark",
            Self::Bare => "bare",
            Self::Blurred => "blurred",
        })
    }
}
