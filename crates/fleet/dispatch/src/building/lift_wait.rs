//! What is done when a lift keeps a robot waiting.

use layout::{Barrier, Lift};
use model::{AlertKind, Millis, Name, RideStage};
use traffic::RobotKey;

use super::ahead::has_another_way;
use super::car::Car;
use super::ride;
use crate::Session;
use crate::fleet::Fleet;
use crate::missions::life;

/// A lift is overdue if it has not taken a session after this long, or has not come after this long.
const ACCEPTING: Millis = 30_000;
const COMING: Millis = 180_000;
/// Robots that have another way then keep off it for this long. Others give up after this long.
const AVOIDANCE: Millis = 120_000;
const GIVING_UP: Millis = 600_000;

#[derive(Debug, Default)]
pub(super) struct LiftWait {
    /// The session and its stage, and since when that has waited.
    since: Option<((u64, RideStage), Millis)>,
    /// Whether operators have been told since the lift last came.
    is_reported: bool,
    avoided_until: Millis,
}

impl LiftWait {
    pub(super) fn is_avoided(&self, now: Millis) -> bool {
        now < self.avoided_until
    }

    pub(super) fn avoid_until(&mut self, time: Millis) {
        self.avoided_until = time;
    }

    /// Tells operators of a lift that is overdue, and finds its robot another way.
    pub(super) fn poll(
        &mut self,
        fleet: &mut Fleet,
        (name, lift): (&Name, &Lift),
        car: &Car,
        session: &Session,
        key: RobotKey,
    ) {
        let (now, stage) = (fleet.now(), (session.id, session.stage));
        if car.held_at(now, lift, session).is_some() {
            (self.since, self.is_reported) = (None, false);
            return;
        }
        self.since.take_if(|(earlier, _)| *earlier != stage);
        let waited = now - self.since.get_or_insert((stage, now)).1;
        if waited < if car.has_taken(now, session) { COMING } else { ACCEPTING } {
            return;
        }
        let (robot, reason) =
            (fleet.robot(key), format!("the lift \"{name}\" {}", car.awaited(now, session)));
        let is_this_lift = |barrier: &Barrier| matches!(barrier, Barrier::Ride(it) if it == name);
        let is_outside = !ride::may_be_in(robot, name);
        if is_outside && has_another_way(robot, is_this_lift) {
            self.avoided_until = now + AVOIDANCE;
        } else if is_outside && waited >= GIVING_UP && robot.trip().is_some() {
            life::give_up_trip(fleet, key, format!("it waited in vain for {reason}"));
            self.since = None;
        }
        if !std::mem::replace(&mut self.is_reported, true) {
            let why = car.problem(now).map(|it| format!(": {it}")).unwrap_or_default();
            let message = format!("it has waited {} s for {reason}{why}", waited / 1000);
            fleet.raise(Some(key), AlertKind::Lift, message);
        }
    }
}
