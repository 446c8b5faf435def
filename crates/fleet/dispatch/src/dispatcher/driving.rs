//! From what each robot should be doing to a trip through the traffic.

use layout::Spot;
use model::{Millis, PlaceKind, Plan, Purpose, Step, Venture};
use traffic::{Hindrance, Node, RobotKey, Trip, Visit};

use super::Dispatcher;
use crate::{Certainty, MissionState, Whereabouts};

/// A robot with nothing to do leaves for a parking place after this long.
const LINGER: Millis = 10_000;
/// A search that has failed is not repeated sooner than this.
const RETRY: Millis = 1000;
/// A poll begins no search after this much effort, about 20 ms of it, so that grants and requests do not
/// wait for long. A search that fails is not repeated for a millisecond for each so much that it took.
const EFFORT_PER_POLL: u64 = 6000;
const EFFORT_PER_MS: u64 = 10;
/// The timetable is brought up to date before it is planned against, if it is older than this, and
/// than a millisecond for each so many visits that it holds.
const RETIME_EVERY: Millis = 500;
const VISITS_PER_MS: u64 = 30;
/// A repair takes in this many other robots, and must gain this much.
const REPAIR_GROUP: usize = 2;
const REPAIR_GAIN: Millis = 4000;

/// What a robot should be doing now.
#[derive(Debug, PartialEq)]
pub(super) enum Aim {
    /// Anything that traffic asks, and otherwise parking.
    Idle,
    /// Getting to a parking place, for a mission.
    Park,
    /// Staying just where it is.
    Stay,
    Drive(Trip, Purpose),
    Perform(Purpose),
}

impl Dispatcher {
    pub(super) fn drive(&mut self, is_tick: bool) {
        let mut keys = self.all_keys();
        keys.retain(|key| self.is_free_to_drive(*key));
        keys.sort_by_key(|key| self.members[*key].since);
        let aims: Vec<(RobotKey, Aim)> = keys.into_iter().map(|key| (key, self.aim(key))).collect();
        let mut may_move = vec![false; self.members.len()];
        aims.iter().for_each(|(key, aim)| may_move[*key] = self.may_move(*key, aim));
        let enough = self.traffic.effort() + EFFORT_PER_POLL;
        for (key, aim) in aims {
            if self.traffic.effort() < enough {
                self.pursue(key, aim, &mut may_move);
            }
        }
        if is_tick && self.traffic.effort() < enough {
            self.repair_next();
        }
        for key in self.traffic.poll_rerouted() {
            self.give_way(key);
        }
        self.traffic.extend_grants(self.now);
        for key in self.all_keys() {
            if self.members[key].report.detour.is_some() && self.stored(key).is_on_a_trip() {
                self.traffic.widen(key);
            }
        }
    }

    /// The node that a robot last reached.
    pub(super) fn node(&self, key: RobotKey) -> Option<Node> {
        self.stored(key).spot().and(self.traffic.itinerary(key)).map(|own| own.first().node)
    }

    /// The node at which a robot stands with no plan.
    pub(super) fn resting_at(&self, key: RobotKey) -> Option<Node> {
        self.node(key).filter(|_| self.stored(key).plan.is_none())
    }

    pub(super) fn aim(&self, key: RobotKey) -> Aim {
        let (member, mission) = (&self.members[key], self.mission_of(key));
        if mission.is_some_and(|mission| mission.state == MissionState::Paused) {
            return Aim::Stay;
        }
        if let Some(goal) = member.charger {
            let is_docked = self.resting_at(key) == Some(goal) && member.report.is_charging;
            return match (is_docked, member.charge_to) {
                (true, Some(_)) => Aim::Stay,
                (true, None) => Aim::Idle,
                (false, _) => Aim::Drive(Trip { goal, track: None, is_round: true }, Purpose::Dock),
            };
        }
        let to_place = |place| {
            self.network
                .place(place)
                .map_or(Aim::Stay, |goal| Aim::Drive(Trip::to(goal), Purpose::Travel))
        };
        match mission.and_then(|mission| mission.step()).filter(|_| member.charge_to.is_none()) {
            None | Some(Step::Charge(_)) => Aim::Idle,
            Some(Step::Park) => Aim::Park,
            Some(Step::Wait(_) | Step::Confirm { .. }) => Aim::Stay,
            Some(Step::Say(text)) => Aim::Perform(Purpose::Say(text.clone())),
            Some(Step::Picture) => Aim::Perform(Purpose::Picture),
            Some(Step::Explore) => Aim::Perform(Purpose::Explore),
            Some(Step::Task(task)) => Aim::Perform(Purpose::Task(task.clone())),
            Some(step @ (Step::Photo { .. } | Step::Follow { .. })) => {
                self.venture_for(step).map(Purpose::Venture).map_or(Aim::Stay, Aim::Perform)
            }
            Some(Step::Go(place)) => to_place(place),
            Some(Step::Patrol { route, .. }) => {
                let Some(route) = self.state.site.route(route) else { return Aim::Stay };
                let is_of_loop = |visit: &Visit| match self.network.spot(visit.node) {
                    Spot::On(on) => on.route == route.id,
                    Spot::At(place) => *place == route.to,
                };
                let is_on_loop =
                    self.traffic.itinerary(key).is_some_and(|own| own.grant().all(is_of_loop));
                match to_place(&route.to) {
                    Aim::Drive(trip, _) if is_on_loop => Aim::Drive(
                        Trip { track: self.network.track(route.id), is_round: true, ..trip },
                        Purpose::Patrol,
                    ),
                    aim => aim,
                }
            }
        }
    }

    fn is_free_to_drive(&self, key: RobotKey) -> bool {
        let (member, robot) = (&self.members[key], self.stored(key));
        member.is_ready(self.now) && (robot.plan.is_none() || robot.is_on_a_trip())
    }

    /// Whether a robot is on its own way, to do this.
    fn is_on_errand(&self, key: RobotKey, trip: Trip, purpose: &Purpose) -> bool {
        self.members[key]
            .errand
            .as_ref()
            .is_some_and(|errand| (errand.0, &errand.1) == (trip, purpose))
            && self.traffic.itinerary(key).is_some_and(|own| own.trip == Some(trip))
    }

    fn may_move(&self, key: RobotKey, aim: &Aim) -> bool {
        let member = &self.members[key];
        let is_willing = match aim {
            Aim::Idle | Aim::Park => true,
            Aim::Stay | Aim::Perform(_) => false,
            // A robot first gets to try its own way, unless it has just had its turn.
            Aim::Drive(trip, purpose) => {
                (member.hindrance.is_some() || member.has_just_lapped)
                    && !self.is_on_errand(key, *trip, purpose)
            }
        };
        is_willing && self.stored(key).spot().is_some() && self.now >= member.benched_until
    }

    fn pursue(&mut self, key: RobotKey, aim: Aim, may_move: &mut [bool]) {
        let (member, robot) = (&self.members[key], self.stored(key));
        match aim {
            Aim::Stay => {}
            Aim::Perform(Purpose::Explore) if robot.plan.is_none() => {
                self.roam(key, Purpose::Explore)
            }
            Aim::Perform(Purpose::Venture(venture)) if robot.plan.is_none() => {
                self.set_out(key, venture)
            }
            Aim::Perform(purpose) if robot.plan.is_none() => {
                self.give(key, Plan { purpose, ..Plan::default() })
            }
            Aim::Perform(_) => {}
            Aim::Park | Aim::Drive(..) if robot.spot().is_none() => self.look_round(key),
            _ if self.now < member.retry.max(member.benched_until) || robot.spot().is_none() => {}
            Aim::Idle
                if member.charger.is_some()
                    || (self.now < member.since + LINGER && member.charge_to.is_none()) => {}
            Aim::Idle | Aim::Park => self.park(key, may_move),
            Aim::Drive(trip, purpose) if self.is_on_errand(key, trip, &purpose) => {}
            // A robot that is about to reach the goal by another trip does that first.
            Aim::Drive(trip, _)
                if trip.is_round
                    && robot.plan.is_some()
                    && self
                        .traffic
                        .itinerary(key)
                        .is_some_and(|own| own.grant_end().node == trip.goal) => {}
            Aim::Drive(trip, purpose) => may_move[key] = !self.send(key, trip, purpose, may_move),
        }
    }

    /// Has a robot find out where it is, unless it has just tried.
    pub(super) fn look_round(&mut self, key: RobotKey) {
        let robot = self.stored(key);
        let is_due = robot.whereabouts.certainty == Certainty::Unsure
            && !robot.is_companion()
            && robot.plan.is_none()
            && self.members[key].is_ready(self.now);
        let has_work_there = robot.whereabouts.away_m.is_some()
            && matches!(self.aim(key), Aim::Stay | Aim::Perform(_));
        if !is_due || has_work_there || (self.prefers_the_map(key) && self.join(key)) {
            return;
        }
        let Whereabouts { spot, away_m, .. } = &self.stored(key).whereabouts;
        if spot.is_some() && away_m.is_some() {
            self.set_out(key, Venture::Return);
        } else if self.may_seek_tape(key) && self.prefers_tape(key) {
            self.set_out(key, Venture::Tape);
        } else {
            self.strand(key);
            self.give(key, Plan { purpose: Purpose::Locate, ..Plan::default() });
        }
    }

    fn park(&mut self, key: RobotKey, may_move: &[bool]) {
        let is_bay = |node| self.network.kind(node) == Some(PlaceKind::Parking);
        if self.traffic.itinerary(key).is_some_and(|own| is_bay(own.last().node)) {
            return;
        }
        match self.traffic.nearest_free(key, self.network.places_of_kind(PlaceKind::Parking)) {
            Some(bay) => _ = self.send(key, Trip::to(bay), Purpose::Travel, may_move),
            None => self.members[key].retry = self.now + LINGER,
        }
    }

    fn send(&mut self, key: RobotKey, trip: Trip, purpose: Purpose, may_move: &[bool]) -> bool {
        if self.traffic.goal_taken_by(key, trip, &|other| may_move[other]).is_none() {
            self.retime();
        }
        let effort = self.traffic.effort();
        let hindrance = self.traffic.send(self.now, key, trip, &|other| may_move[other]).err();
        (self.members[key].hindrance, self.members[key].has_just_lapped) = (hindrance, false);
        let retry = self.now + RETRY.max((self.traffic.effort() - effort) / EFFORT_PER_MS);
        match hindrance {
            None => {
                self.members[key].errand = Some((trip, purpose));
                self.traffic.repair(self.now, key, REPAIR_GROUP, REPAIR_GAIN);
            }
            // That is quickly seen, and whoever has waited longest should be first to see it end.
            Some(Hindrance::GoalTaken(other)) => self.look_round(other),
            Some(Hindrance::InTheWay(other)) => {
                self.look_round(other);
                self.members[key].retry = retry;
            }
            Some(Hindrance::Pressed) => self.members[key].retry = retry,
            Some(Hindrance::NoWay) => {
                self.members[key].retry = retry;
                self.give_up_if_hopeless(key);
            }
        }
        hindrance.is_none()
    }

    fn retime(&mut self) {
        let (then, lasting) = self.retimed;
        if self.now.abs_diff(then) >= lasting {
            self.retimed =
                (self.now, RETIME_EVERY.max(self.traffic.retime(self.now) as u64 / VISITS_PER_MS));
        }
    }

    /// Tries to do better for one of the robots that stand waiting for their turn.
    fn repair_next(&mut self) {
        let is_held = |key: &RobotKey| {
            self.now >= self.members[*key].since + REPAIR_GAIN
                && self.traffic.ahead_of(*key).is_some()
        };
        let held: Vec<RobotKey> = self.keys.values().copied().filter(is_held).collect();
        let turn = (self.now / super::TICK) as usize;
        if let Some(&key) = held.get(turn % held.len().max(1)) {
            self.retime();
            self.traffic.repair(self.now, key, turn / held.len() % (REPAIR_GROUP + 1), REPAIR_GAIN);
        }
    }
}
