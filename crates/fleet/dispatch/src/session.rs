//! One robot's sole use of a lift's car.

use model::{Name, RideStage};
use serde::{Deserialize, Serialize};

/// It is journalled, since nothing else says on which floor a robot in a moving car will come out.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Session {
    /// Tells it from the lift's other sessions.
    pub id: u64,
    /// The robot that has the car.
    pub robot: Name,
    /// The floor where the robot boards.
    pub from: Name,
    /// The floor where the robot leaves.
    pub to: Name,
    /// How far the ride has come.
    pub stage: RideStage,
}

impl Session {
    /// What a lift is told that the session with an id is called.
    pub(crate) fn name(id: u64) -> String {
        format!("cicerone-{id}")
    }

    /// The floor at which the car is now wanted.
    pub fn floor(&self) -> &Name {
        if self.stage == RideStage::Boarding { &self.from } else { &self.to }
    }
}
