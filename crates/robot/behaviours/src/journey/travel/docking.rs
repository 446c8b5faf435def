//! The phases of a trip in which the robot enters or leaves a dock.

use std::ops::ControlFlow::{Break, Continue};

use model::{Leg, Outcome};

use super::{Phase, Step, Travel, Trip};
use crate::follow::Follower;
use crate::journey::dock::{self, Contact, Docking};
use crate::journey::photo_dock::PhotoDock;
use crate::proposal::{ITS_PHOTO, Proposal};
use crate::senses::Senses;
use crate::shuffle::Shuffle;

impl Travel {
    /// How a robot that is in a dock gets out, and how far along its next route that takes it.
    pub(in crate::journey) fn leave_dock(&mut self, senses: &Senses) -> Option<(Shuffle, f64)> {
        let is_in_dock = std::mem::take(&mut self.is_in_dock) || senses.is_charging;
        match self.beyond_m.take() {
            Some(beyond_m) => Some((Shuffle::backing(beyond_m, senses), 0.0)),
            None => {
                is_in_dock.then(|| (Shuffle::backing_out(senses), crate::shuffle::BACKING_OUT_M))
            }
        }
    }

    pub(super) fn dock(
        &mut self,
        mut follower: Box<Follower>,
        mut docking: Docking,
        leg: Leg,
        trip: &Trip,
    ) -> (Phase, Step) {
        follower.keep_track(trip.senses, trip.body);
        let may_retry = self.failed_dockings + 1 < dock::OFFSETS_M.len();
        let outcome = match docking.step(trip.senses, may_retry.then_some(leg.stretch.length_m())) {
            Contact::Trying(twist) => {
                return (Phase::Docking(follower, docking), Some(Continue(Proposal::Move(twist))));
            }
            Contact::BackedOff => {
                self.failed_dockings += 1;
                return (Phase::Following(follower), Some(Continue(Proposal::STAND)));
            }
            Contact::Made => Outcome::Done,
            Contact::Missed => dock::failure(),
        };
        self.is_in_dock = true;
        (Phase::Finished(follower, leg.stretch.to_m), Some(Break(outcome)))
    }

    pub(super) fn home(
        &mut self,
        follower: Box<Follower>,
        mut homing: Box<PhotoDock>,
        leg: Leg,
        trip: &Trip,
    ) -> (Phase, Step) {
        let Some(goal) = trip.goal else {
            return (
                Phase::Finished(follower, leg.stretch.to_m),
                Some(Continue(Proposal::WaitFor(ITS_PHOTO))),
            );
        };
        let contact = homing.step(goal, trip.senses, trip.body);
        self.beyond_m = Some(homing.way_out(trip.senses));
        let step = match contact {
            Contact::Trying(twist) => {
                return (Phase::Homing(follower, homing), Some(Continue(Proposal::Move(twist))));
            }
            Contact::Made => Break(Outcome::Done),
            _ if !homing.has_seen_dock() => {
                Break(Outcome::Failed("the dock's photo matches nothing ahead".to_owned()))
            }
            _ if self.failed_dockings + 1 >= dock::OFFSETS_M.len() => Break(dock::failure()),
            _ => {
                self.failed_dockings += 1;
                Continue(Proposal::STAND)
            }
        };
        (Phase::Finished(follower, leg.stretch.to_m), Some(step))
    }
}
