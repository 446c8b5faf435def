//! Things that a scenario makes happen.

use geometry::Point;
use model::{Marker, Name};
use serde::Deserialize;

use crate::building::{DoorFault, LiftFault};
use crate::scene::CEILING_M;
use crate::world::{WorldError, within};

/// A change to the world, or to the robot that the event is applied to. Its points are `P`s.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Event<P = Point> {
    /// The light changes to this multiple of the usual level.
    Light(f64),
    /// A box appears.
    Obstacle {
        /// Its middle.
        at: P,
        /// Its side.
        size_m: f64,
    },
    /// Something appears that looks just like a robot with a marker, and never moves.
    Decoy {
        /// Its middle.
        at: P,
        /// What it wears.
        marker: Marker,
    },
    /// A stack of boxes appears on a rectangle.
    Boxes {
        /// One corner.
        from: P,
        /// The opposite one.
        to: P,
        /// How high it is.
        height_m: f64,
    },
    /// A bare door is shut, from the floor to the ceiling.
    Door {
        /// One of its sides.
        from: P,
        /// The other.
        to: P,
    },
    /// Every box, door and decoy that appeared is taken away.
    ClearObstacles,
    /// Someone starts to walk around a path.
    Person {
        /// The corners of the path.
        path: Vec<P>,
        /// Metres a second.
        speed: f64,
    },
    /// Someone comes to stand here.
    Bystander(P),
    /// The robot is picked up and set down elsewhere.
    Carry {
        /// Where.
        to: P,
        /// Which way it then faces. Any way, if this is not given.
        facing_deg: Option<f64>,
    },
    /// The robot's camera is knocked, and stays so.
    Knock {
        /// How much further it then looks down.
        #[serde(default)]
        pitch_deg: f64,
        /// How much further it leans to the right.
        #[serde(default)]
        roll_deg: f64,
    },
    /// The robot's camera starts or stops repeating its last picture.
    CameraFrozen(bool),
    /// The robot's range sensors stop or resume answering.
    RangingSilent(bool),
    /// The robot loses or regains its network.
    LinkDown(bool),
    /// The robot loses or regains the memory server alone.
    MemoryDown(bool),
    /// A moving door fails, or is mended.
    DoorFault {
        /// Which.
        door: Name,
        /// What is then wrong with it.
        fault: DoorFault,
    },
    /// A lift fails, or is mended.
    LiftFault {
        /// Which.
        lift: Name,
        /// What is then wrong with it.
        fault: LiftFault,
    },
}

impl<P> Event<P> {
    /// The same event, with a point chosen for each `P`.
    pub fn place<E>(self, mut choose: impl FnMut(P) -> Result<Point, E>) -> Result<Event, E> {
        Ok(match self {
            Self::Obstacle { at, size_m } => Event::Obstacle { at: choose(at)?, size_m },
            Self::Decoy { at, marker } => Event::Decoy { at: choose(at)?, marker },
            Self::Person { path, speed } => Event::Person {
                path: path.into_iter().map(choose).collect::<Result<_, _>>()?,
                speed,
            },
            Self::Bystander(at) => Event::Bystander(choose(at)?),
            Self::Carry { to, facing_deg } => Event::Carry { to: choose(to)?, facing_deg },
            Self::Boxes { from, to, height_m } => {
                Event::Boxes { from: choose(from)?, to: choose(to)?, height_m }
            }
            Self::Door { from, to } => Event::Door { from: choose(from)?, to: choose(to)? },
            Self::Knock { pitch_deg, roll_deg } => Event::Knock { pitch_deg, roll_deg },
            Self::Light(level) => Event::Light(level),
            Self::ClearObstacles => Event::ClearObstacles,
            Self::CameraFrozen(is) => Event::CameraFrozen(is),
            Self::RangingSilent(is) => Event::RangingSilent(is),
            Self::LinkDown(is) => Event::LinkDown(is),
            Self::MemoryDown(is) => Event::MemoryDown(is),
            Self::DoorFault { door, fault } => Event::DoorFault { door, fault },
            Self::LiftFault { lift, fault } => Event::LiftFault { lift, fault },
        })
    }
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
                point(to).and(within("facing_deg", facing_deg.unwrap_or(0.0), -360.0, 360.0))
            }
            Self::Boxes { from, to, height_m } => {
                let side_m = (*to - *from).abs().min_element();
                point(from).and(point(to)).and(within(
                    "the shorter side of the boxes",
                    side_m,
                    0.02,
                    100.0,
                ))?;
                within("height_m", *height_m, 0.02, CEILING_M)
            }
            Self::Door { from, to } => {
                point(from).and(within("the width of a door", from.distance(*to), 0.02, 100.0))
            }
            Self::Knock { pitch_deg, roll_deg } => within("pitch_deg", *pitch_deg, -45.0, 45.0)
                .and(within("roll_deg", *roll_deg, -45.0, 45.0)),
            Self::Bystander(at) | Self::Decoy { at, .. } => point(at),
            _ => Ok(()),
        }
    }
}
