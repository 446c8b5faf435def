//! Things that a scenario makes happen.

use geometry::Point;
use serde::Deserialize;

use crate::world::{WorldError, within};

/// A change to the world, or to the robot that the event is applied to.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Event {
    /// The light changes to this multiple of the usual level.
    Light(f64),
    /// A box appears.
    Obstacle {
        /// Its middle.
        at: Point,
        /// Its side.
        size_m: f64,
    },
    /// Every box that appeared is taken away.
    ClearObstacles,
    /// Someone starts to walk around a path.
    Person {
        /// The corners of the path; one point for a person who stands.
        path: Vec<Point>,
        /// Metres a second.
        speed: f64,
    },
    /// The robot is picked up and set down elsewhere.
    Carry {
        /// Where.
        to: Point,
        /// Which way it then faces.
        facing_deg: f64,
    },
    /// The robot's camera starts or stops repeating its last picture.
    CameraFrozen(bool),
    /// The robot's range sensors stop or resume answering.
    RangingSilent(bool),
}

impl Event {
    /// Checks that the event can be simulated.
    pub fn check(&self) -> Result<(), WorldError> {
        let point = |at: &Point| within("a distance from the origin", at.length(), 0.0, 2000.0);
        match self {
            Self::Light(level) => within("light", *level, 0.0, 10.0),
            Self::Obstacle { at, size_m } => point(at).and(within("size_m", *size_m, 0.02, 10.0)),
            Self::Person { path, speed } => {
                path.iter().try_for_each(point).and(within("speed", *speed, 0.0, 3.0))
            }
            Self::Carry { to, facing_deg } => {
                point(to).and(within("facing_deg", *facing_deg, -360.0, 360.0))
            }
            Self::ClearObstacles | Self::CameraFrozen(_) | Self::RangingSilent(_) => Ok(()),
        }
    }
}
