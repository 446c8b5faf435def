//! One person's lease on driving a robot by hand, after section III-C of the ASSIS paper.
//!
//! Control is not journalled. Whoever has it renews it within seconds of a restart.

use model::{Millis, Name};

/// Control lapses this long after it was last claimed, so that a closed laptop frees the robot.
const LEASE: Millis = 30_000;
/// Long enough to ride to another floor, and begin the route out of the car.
const RIDE_LEASE: Millis = 120_000;

/// Why someone wants a robot.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Claim {
    /// To give it one order. Between orders it takes missions.
    Order,
    /// To keep it from missions too.
    Hold,
    /// The same, whoever has it.
    TakeOver,
    /// To keep it in a lift's car, between the route in and the route out.
    Ride,
}

#[derive(Debug)]
pub(super) struct Control {
    person: Name,
    until: Millis,
    no_missions_until: Millis,
}

impl Control {
    pub(super) fn new(now: Millis, person: Name, claim: Claim, before: Option<&Self>) -> Self {
        let no_missions_until = match claim {
            Claim::Order => before.map_or(0, |control| control.no_missions_until),
            Claim::Hold | Claim::TakeOver => now + LEASE,
            Claim::Ride => now + RIDE_LEASE,
        };
        Self { person, until: no_missions_until.max(now + LEASE), no_missions_until }
    }

    pub(super) fn person(&self) -> &Name {
        &self.person
    }

    pub(super) fn has_lapsed(&self, now: Millis) -> bool {
        now >= self.until
    }

    pub(super) fn keeps_from_missions(&self, now: Millis) -> bool {
        now < self.no_missions_until
    }
}
