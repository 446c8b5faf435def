//! What passes between the coordinator and a building's doors and lifts.
//!
//! Like plans and reports it is state, so it can be repeated or lost. Its age goes by its time of arrival.

use std::fmt;
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use crate::Name;

/// The floor of every place that has not been given another.
pub fn main_floor() -> &'static Name {
    static MAIN: LazyLock<Name> = LazyLock::new(|| "main".parse().expect("that is a name"));
    &MAIN
}

/// What a door, or the doors of a lift, are doing.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum DoorState {
    /// Shut, or at least not known to be open.
    #[default]
    Closed,
    /// Opening or closing.
    Moving,
    /// Wide open, by the word of a sensor.
    Open,
    /// Out of order, by its own word.
    Fault,
}

/// Whether a lift takes calls.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum LiftMode {
    /// It does.
    #[default]
    InService,
    /// It is recalled by a fire alarm.
    Fire,
    /// It is switched off, broken or being serviced.
    OutOfService,
}

/// What a lift says about itself.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct LiftReport {
    /// The lift's own name for the floor at which the car stands. `None` while it moves.
    pub floor: Option<String>,
    /// What the car's doors are doing.
    pub doors: DoorState,
    /// The session that has sole use of the car.
    pub session: Option<String>,
    /// Whether it takes calls.
    pub mode: LiftMode,
    /// Whether the car has no room for a robot, if the lift can tell.
    pub is_full: bool,
}

/// How far a ride has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RideStage {
    /// The car is to come to the first floor, and hold its doors open.
    Boarding,
    /// The robot is inside. The car is to go to the second floor, and hold its doors open.
    Riding,
    /// The car has come to the second floor, and is to hold its doors open until the session ends.
    Leaving,
}

/// What a lift is asked for. The session ends when the call is withdrawn, or is no longer repeated.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct LiftCall {
    /// Stands for one sole use of the car.
    pub session: String,
    /// The lift's own name for the floor where the robot boards.
    pub from: String,
    /// The lift's own name for the floor where the robot leaves.
    pub to: String,
    /// How far the ride has come.
    pub stage: RideStage,
}

impl LiftCall {
    /// The floor at which the car is now to stand with its doors open.
    pub fn floor(&self) -> &str {
        if self.stage == RideStage::Boarding { &self.from } else { &self.to }
    }
}

impl fmt::Display for DoorState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Closed => "closed",
            Self::Moving => "moving",
            Self::Open => "open",
            Self::Fault => "fault",
        })
    }
}
