//! What a robot's plan and grant tell it of a door, which was open when the route was taught.

use model::{Grant, Plan};

/// From this far off, a door hides much of what the camera should see.
const BEFORE_M: f64 = 2.0;
/// From where a robot waits for a lift to the middle of its car.
const BEYOND_M: f64 = 2.5;
/// A grant that ends within this of a door does not lead through it.
const SAME_M: f64 = 1e-3;

/// A door or a lift that the robot is near.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Doorway {
    /// The robot may pass, or has just done so.
    Open,
    /// It may not, so the door may be shut or moving.
    Shut,
}

impl Doorway {
    /// The one that matters to a robot that is `here_m` along its plan.
    pub(crate) fn near(plan: &Plan, grant: &Grant, here_m: f64) -> Option<Self> {
        let near =
            plan.doors_m.iter().filter(|at_m| (-BEFORE_M..BEYOND_M).contains(&(here_m - *at_m)));
        near.map(|at_m| if grant.until_m > at_m + SAME_M { Self::Open } else { Self::Shut }).max()
    }
}
