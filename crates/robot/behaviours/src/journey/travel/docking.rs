//! The phases of a trip in which the robot enters or leaves a dock.

use std::ops::ControlFlow::{Break, Continue};

use model::{Leg, Outcome};

use super::{Phase, SAME_M, Step, Travel, Trip};
use crate::follow::Follower;
use crate::journey::dock::{self, Contact, Docking};
use crate::journey::photo_dock::PhotoDock;
use crate::proposal::{ITS_PHOTO, Proposal};
use crate::senses::Senses;
use crate::undocking::{BACKING_OUT_M, Undocking};

/// A turn on the spot has views of its own, which take up a few centimetres of the route.
const PAST_THE_TURN_M: f64 = 0.1;
/// From further off, a robot would not recognise the route.
const MOST_SKIPPED_M: f64 = 1.0;

impl Travel {
    /// How a robot that is in a dock gets out, and how far along its next route that takes it.
    pub(in crate::journey) fn leave_dock(&mut self, senses: &Senses) -> Option<(Undocking, f64)> {
        let is_in_dock = std::mem::take(&mut self.is_in_dock) || senses.is_charging;
        match self.beyond_m.take() {
            Some(beyond_m) => Some((Undocking::new(beyond_m, senses), 0.0)),
            None => is_in_dock.then(|| (Undocking::new(BACKING_OUT_M, senses), BACKING_OUT_M)),
        }
    }

    /// How far along a leg a robot picks it up, if its route backs out of the dock and the base has done that in its own
    /// way. Such a base may not back any further.
    pub(super) fn skip_reversing(&mut self, Leg { stretch, .. }: Leg) -> Option<f64> {
        let path = &self.courses.get(&stretch.route)?.path;
        let first = *path.stretches.get(path.stretch_at(stretch.from_m))?;
        let start_m = path.end_m(first) + PAST_THE_TURN_M;
        if first.direction > 0.0 || start_m > stretch.to_m.min(stretch.from_m + MOST_SKIPPED_M) {
            return None;
        }
        let turn_rad = path.pose_of(start_m).yaw - path.pose_of(stretch.from_m).yaw;
        self.heading_rad = self.heading_rad.map(|heading_rad| heading_rad + turn_rad);
        Some(start_m - stretch.from_m)
    }

    /// The base's own docking, once the robot is near enough and has been granted the rest of the way.
    pub(super) fn handover(
        follower: &Follower,
        leg: Leg,
        Trip { plan, grant, senses, .. }: &Trip,
    ) -> Option<Docking> {
        let is_near = leg.stretch.to_m - follower.position().along_m <= dock::HANDOVER_M;
        let is_granted = grant.until_m >= plan.length_m() - SAME_M;
        Docking::by_base(senses).filter(|_| is_near && is_granted && plan.dock_photo.is_none())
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
            Contact::Trying(proposal) => {
                return (Phase::Docking(follower, docking), Some(Continue(proposal)));
            }
            Contact::BackedOff => {
                self.failed_dockings += 1;
                return (Phase::Following(follower), Some(Continue(Proposal::STAND)));
            }
            Contact::Refused(cause) => {
                let outcome = Outcome::Failed(format!("its base did not dock: {cause}"));
                return (Phase::Following(follower), Some(Break(outcome)));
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
            Contact::Trying(proposal) => {
                return (Phase::Homing(follower, homing), Some(Continue(proposal)));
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
