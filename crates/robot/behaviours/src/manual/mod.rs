//! Driving by an operator, in the three modes of Cherubini et al. (2007, section 5).

mod hold;
mod step;

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::Duration;

use geometry::Twist;
pub(crate) use hold::Hold;
use model::Body;
pub(crate) use step::Step;

use crate::calibrate::Calibration;
use crate::senses::Senses;
use crate::teach::LookRound;

/// A velocity holds for this long, so that a robot whose operator falls silent stops.
const COMMAND_LIFE: Duration = Duration::from_millis(300);

/// What an operator has asked for.
#[derive(Debug)]
pub(crate) enum Manual {
    Direct { twist: Twist, given: Duration },
    Step(Step),
    Hold(Hold),
    Calibrate(Box<Calibration>),
    LookRound(LookRound),
}

impl Manual {
    /// The velocity to drive at, or whether the order was carried out in full.
    pub(crate) fn propose(&mut self, senses: &Senses, body: &Body) -> ControlFlow<bool, Twist> {
        match self {
            Self::Direct { given, .. } if senses.now.saturating_sub(*given) > COMMAND_LIFE => {
                Break(true)
            }
            Self::Direct { twist, .. } => Continue(*twist),
            Self::Step(step) => step.propose(senses),
            Self::Hold(hold) => hold.propose(senses, body),
            Self::Calibrate(calibration) => calibration.propose(senses),
            Self::LookRound(look) => look.propose(senses),
        }
    }
}
