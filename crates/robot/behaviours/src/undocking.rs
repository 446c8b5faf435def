//! Getting out of a dock, far enough to be free to turn.

use std::ops::ControlFlow::{self, Break, Continue};

use geometry::{Point, Pose};
use model::{Manoeuvre, Outcome};

use crate::handover::Handover;
use crate::proposal::Proposal;
use crate::senses::Senses;
use crate::shuffle::Shuffle;

/// A robot backs this far out of a dock that its route ends in.
pub(crate) const BACKING_OUT_M: f64 = 0.5;
/// A base that has come this far out by itself is out, even if it was interrupted.
const OUT_M: f64 = 0.2;

#[derive(Debug, Clone, Copy)]
enum Way {
    ByBase(Handover),
    Backing(Shuffle),
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Undocking {
    from: Pose,
    length_m: f64,
    way: Way,
}

impl Undocking {
    /// A base that can undock by itself does so, and goes as far as it likes.
    pub(crate) fn new(length_m: f64, senses: &Senses) -> Self {
        let backing = Way::Backing(Shuffle::backing(length_m, senses));
        let way = Handover::new(Manoeuvre::Undock, senses).map_or(backing, Way::ByBase);
        Self { from: senses.odometry(), length_m, way }
    }

    pub(crate) fn is_by_base(&self) -> bool {
        matches!(self.way, Way::ByBase(_))
    }

    /// Where it should end.
    pub(crate) fn end(&self) -> Point {
        self.from * Point::new(-self.length_m, 0.0)
    }

    /// Breaks with how the plan ends, if the robot cannot get out.
    pub(crate) fn step(&mut self, senses: &Senses) -> ControlFlow<Result<(), Outcome>, Proposal> {
        let out_m = self.from.distance(senses.odometry());
        match self.way {
            Way::ByBase(handover) => match handover.step(senses) {
                Continue(proposal) => Continue(proposal),
                Break(end) if end.is_ok() || out_m >= OUT_M => Break(Ok(())),
                // It refuses if it is not on the dock's contacts.
                Break(_) => {
                    self.way = Way::Backing(Shuffle::backing(self.length_m - out_m, senses));
                    Continue(Proposal::STAND)
                }
            },
            Way::Backing(shuffle) => match shuffle.step(senses) {
                Some(twist) => Continue(Proposal::Move(twist)),
                None if shuffle.is_done(senses) => Break(Ok(())),
                None => Break(Err(Outcome::Failed(format!(
                    "it could back only {out_m:.2} m of {:.2} m out of its dock; its base may be stuck, or may limit reversing",
                    self.length_m
                )))),
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::senses::tests::{BODY, readings};

    #[test]
    fn a_base_that_will_not_reverse_is_given_up_on_but_not_while_it_is_held() {
        let mut senses = Senses::default();
        senses.update(&readings(0, 0.0, 2.5), &BODY.camera);
        let mut undocking = Undocking::new(BACKING_OUT_M, &senses);
        senses.update(&readings(9000, -0.03, 2.5), &BODY.camera);
        assert!(undocking.step(&senses).is_continue());
        senses.driving_time += Duration::from_secs(13);
        let Break(Err(Outcome::Failed(reason))) = undocking.step(&senses) else { panic!() };
        assert!(reason.contains("only 0.03 m of 0.50 m"), "{reason}");
    }
}
