//! One door: who wants it open, whether it is, and what is done when it does not open.

use layout::{Barrier, Door};
use model::{AlertKind, DoorState, Millis, Name};
use traffic::RobotKey;

use super::ahead::has_another_way;
use super::device::Device;
use crate::fleet::Fleet;
use crate::missions::life;

/// A door stays open this long after the last robot has wanted it, which bridges a new plan.
const LINGER: Millis = 3000;
/// An operator's request holds it open this long, and a person's word that it is open lasts this long.
const TRIAL: Millis = 30_000;
const CONFIRMATION: Millis = 60_000;
/// Robots that have another way keep off a door that has not opened for this long.
const AVOIDANCE: Millis = 120_000;

/// How long robots wait for a door before they take another way, and before they give up if there is none.
#[derive(Clone, Copy)]
struct Patience {
    turning_away: Millis,
    giving_up: Millis,
}

const AUTOMATIC: Patience = Patience { turning_away: 30_000, giving_up: 120_000 };
const BY_HAND: Patience = Patience { turning_away: 180_000, giving_up: 900_000 };
const IN_ALARM: Patience = Patience { turning_away: 10_000, giving_up: Millis::MAX };

/// A door as operators see it.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct DoorStatus {
    /// What it is doing, if that is known.
    pub state: Option<DoorState>,
    /// Why that is not known.
    pub problem: Option<String>,
    /// Whether it is to be held open.
    pub is_wanted: bool,
    /// Whether robots are planned round it.
    pub is_avoided: bool,
    /// The robots that may pass through it, or are in it.
    pub holders: Vec<Name>,
    /// The robots that have asked for it, and may not pass yet.
    pub waiting: Vec<Name>,
}

/// The robots that want a door open in one poll.
#[derive(Debug, Default)]
pub(super) struct Demand {
    pub(super) holders: Vec<RobotKey>,
    pub(super) waiting: Vec<RobotKey>,
}

#[derive(Debug, Default)]
pub(super) struct DoorKeeper {
    device: Device<DoorState>,
    demand: Demand,
    wanted_until: Millis,
    confirmed_until: Millis,
    avoided_until: Millis,
    /// Since when robots have waited for it in vain, and whether operators have been told.
    asked_since: Option<Millis>,
    is_reported: bool,
}

impl DoorKeeper {
    pub(super) fn handle_report(&mut self, now: Millis, news: Result<DoorState, String>) {
        self.device.handle(now, news);
    }

    pub(super) fn handle_trial(&mut self, now: Millis) {
        self.wanted_until = now + TRIAL;
    }

    pub(super) fn handle_confirmation(&mut self, now: Millis) {
        (self.confirmed_until, self.avoided_until) = (now + CONFIRMATION, 0);
    }

    pub(super) fn is_open(&self, now: Millis) -> bool {
        now < self.confirmed_until || self.device.report(now) == Some(&DoorState::Open)
    }

    pub(super) fn is_avoided(&self, door: &Door, now: Millis) -> bool {
        door.is_out_of_order
            || (now < self.avoided_until && !self.is_open(now))
            || self.device.report(now) == Some(&DoorState::Fault)
    }

    pub(super) fn is_awaited_by(&self, key: RobotKey, now: Millis) -> bool {
        self.demand.waiting.contains(&key) && !self.is_open(now)
    }

    pub(super) fn status(&self, fleet: &Fleet, door: &Door) -> DoorStatus {
        let now = fleet.now();
        let names = |keys: &[RobotKey]| keys.iter().map(|key| fleet.name(*key)).collect();
        let state =
            self.is_open(now).then_some(DoorState::Open).or(self.device.report(now).copied());
        let needs_a_sensor = state.is_none() && (!door.is_manual || door.adapter.is_some());
        DoorStatus {
            state,
            problem: self.device.problem(now).filter(|_| needs_a_sensor).map(str::to_owned),
            is_wanted: now < self.wanted_until && !door.is_out_of_order,
            is_avoided: self.is_avoided(door, now),
            holders: names(&self.demand.holders),
            waiting: names(&self.demand.waiting),
        }
    }

    pub(super) fn poll(&mut self, fleet: &mut Fleet, name: &Name, is_manual: bool, demand: Demand) {
        let now = fleet.now();
        if !self.demand.holders.is_empty() && demand.holders.is_empty() && demand.waiting.is_empty()
        {
            // Whoever opened it may let it go once the robot is through.
            self.confirmed_until = self.confirmed_until.min(now + LINGER);
        }
        self.demand = demand;
        if !self.demand.holders.is_empty() || !self.demand.waiting.is_empty() {
            self.wanted_until = self.wanted_until.max(now + LINGER);
        }
        if self.is_open(now) || now >= self.wanted_until {
            // A door that has failed is reported once, and not again for each try.
            self.is_reported &= !self.is_open(now) && !is_manual;
            self.asked_since = None;
        } else if let Some(&first) = self.demand.waiting.first() {
            let since = *self.asked_since.get_or_insert(now);
            self.keep_waiting(fleet, name, is_manual, first, now - since);
        }
    }

    fn keep_waiting(
        &mut self,
        fleet: &mut Fleet,
        name: &Name,
        is_manual: bool,
        key: RobotKey,
        waited: Millis,
    ) {
        let (robot, now) = (fleet.robot(key), fleet.now());
        let patience = match is_manual {
            _ if robot.is_in_alarm() => IN_ALARM,
            true => BY_HAND,
            false => AUTOMATIC,
        };
        let is_overdue = waited >= patience.turning_away;
        let is_this_door = |barrier: &Barrier| matches!(barrier, Barrier::Door(it) if it == name);
        if is_overdue && (robot.is_in_alarm() || has_another_way(robot, is_this_door)) {
            self.avoided_until = now + AVOIDANCE;
        } else if waited.min(now - robot.live.attempt.last_headway()) >= patience.giving_up {
            life::give_up_trip(fleet, key, format!("the door \"{name}\" did not open"));
        }
        if (is_manual || is_overdue) && !std::mem::replace(&mut self.is_reported, true) {
            let message = match (is_manual, self.device.problem(now)) {
                (true, _) => format!("it needs someone to open the door \"{name}\""),
                (false, Some(problem)) => format!("the door \"{name}\" does not open: {problem}"),
                (false, None) => format!("the door \"{name}\" does not open"),
            };
            fleet.raise(Some(key), AlertKind::Door, message);
        }
    }
}
