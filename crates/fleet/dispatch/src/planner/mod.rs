//! From what each robot should be doing to a trip through the traffic.

mod parking;
mod retries;
mod untangler;

use std::collections::BTreeMap;

use model::{Millis, PlaceKind, Plan, Purpose};
use traffic::{Hindrance, Reach, RobotKey, Trip};

use self::retries::{RETRY, Retries};
use self::untangler::Untangler;
use crate::aim::aim;
use crate::building::Resources;
use crate::charging::Charging;
use crate::clock::TICK;
use crate::estimate::time_for_rest_of_mission;
use crate::fleet::{Fleet, RobotView};
use crate::missions::demand::Demand;
use crate::missions::life;
use crate::motion::{halting, plans, roaming, zones};
use crate::robot::Motion;
use crate::step::Aim;
use crate::{loads, recovery, shelter};

/// A robot with nothing to do leaves for a parking place after this long.
const LINGER: Millis = 10_000;
/// In an alarm, a robot that has found no refuge looks again this often.
const SHELTER_RETRY: Millis = 3000;
/// A poll begins no search after this much effort, about 20 ms of it, so that grants and requests do not
/// wait for long.
const EFFORT_PER_POLL: u64 = 6000;
/// The timetable is brought up to date before it is planned against, if it is older than this, and
/// than a millisecond for each so many visits that it holds.
const RETIME_EVERY: Millis = 500;
const VISITS_PER_MS: u64 = 30;
/// A repair takes in this many other robots, and must gain this much.
const REPAIR_GROUP: usize = 2;
const REPAIR_GAIN: Millis = 4000;
/// A robot whose goal is taken sets off for a place nearby if that brings it this much nearer, and looks for one this often.
const WORTH_APPROACHING: Millis = 30_000;
const APPROACH_EVERY: Millis = 10_000;

#[derive(Debug, Default)]
pub(crate) struct Planner {
    /// When the timetable was last brought up to date, and for how long that will do.
    retimed: Millis,
    fresh_for: Millis,
    /// The effort at which the present poll begins no further search.
    enough: u64,
    retries: Retries,
    untangler: Untangler,
    /// When each robot may next look for a place near its goal.
    next_approach: BTreeMap<RobotKey, Millis>,
    /// When each robot may next be sent out of the way.
    next_clearing: BTreeMap<RobotKey, Millis>,
    /// By key: whether a robot may be moved aside in the present poll.
    may_move: Vec<bool>,
}

impl Planner {
    /// Whether there is so much traffic that a search can hold up an answer noticeably.
    pub(crate) fn is_crowded(&self) -> bool {
        self.fresh_for > RETIME_EVERY
    }

    /// Sends the robots that should be on their way, those that have waited longest first.
    pub(crate) fn send_robots(
        &mut self,
        fleet: &mut Fleet,
        charging: &Charging,
        demand: &Demand,
        is_tick: bool,
    ) {
        // Bringing a crowd's timetable up to date is work enough for one poll.
        if self.is_crowded() && self.is_stale(fleet.now()) {
            return self.retime(fleet);
        }
        self.enough = fleet.traffic.effort() + EFFORT_PER_POLL;
        let aims = self.aims(fleet, charging);
        if is_tick {
            self.untangler.send_together(fleet, &aims, &mut self.may_move);
        }
        for (key, aim) in aims {
            if self.may_search(fleet) {
                self.pursue(fleet, charging, demand, key, aim);
                self.get_clear(fleet, charging, key);
            }
        }
        if is_tick && self.may_search(fleet) {
            self.repair_next(fleet);
        }
    }

    fn may_search(&self, fleet: &Fleet) -> bool {
        fleet.traffic.effort() < self.enough
    }

    /// The aims of the robots that could take a new plan.
    fn aims(&mut self, fleet: &Fleet, charging: &Charging) -> Vec<(RobotKey, Aim)> {
        let is_free = |robot: &RobotView| {
            robot.is_ready()
                && matches!(robot.motion(), Motion::Standing | Motion::Travelling)
                && robot.ride().is_none()
        };
        let mut robots = Vec::from_iter(fleet.robots().filter(is_free));
        robots.sort_by_key(|robot| robot.live.attempt.last_headway());
        self.may_move = vec![false; fleet.roster.key_count()];
        let with_aim = |robot: RobotView| {
            let aim = aim(robot, charging.need(robot.key));
            self.may_move[robot.key] = would_make_way(robot, &aim);
            (robot.key, aim)
        };
        robots.into_iter().map(with_aim).collect()
    }

    fn pursue(
        &mut self,
        fleet: &mut Fleet,
        charging: &Charging,
        demand: &Demand,
        key: RobotKey,
        aim: Aim,
    ) {
        let (robot, need, now) = (fleet.robot(key), charging.need(key), fleet.now());
        let attempt = &robot.live.attempt;
        let is_lingering = now < attempt.last_headway() + LINGER && need.level.is_none();
        let is_waiting_to_retry = now < attempt.retry_at()
            || (has_searched_in_vain(attempt.hindrance()) && !self.retries.are_open(now));
        match aim {
            Aim::Perform(_) if shelter::ends_in_the_way(robot) => {}
            Aim::Perform(purpose) if robot.motion() == Motion::Standing => {
                perform(fleet, key, purpose)
            }
            Aim::Stay | Aim::Perform(_) => {}
            Aim::Park | Aim::Shelter | Aim::Drive(..) if robot.spot().is_none() => {
                recovery::locate(fleet, key, need)
            }
            _ if is_waiting_to_retry || attempt.is_resting(now) || robot.spot().is_none() => {}
            Aim::Idle if need.charger.is_some() || is_lingering => {}
            Aim::Idle => self.park(fleet, charging, demand, key),
            Aim::Park => self.park(fleet, charging, &Demand::default(), key),
            Aim::Shelter if shelter::is_sheltered(robot) => {}
            Aim::Shelter => match shelter::nearest_refuge(robot) {
                Some(it) => _ = self.send(fleet, charging, key, Trip::to(it), Purpose::Travel),
                None => fleet.roster[key].attempt.set_retry_at(now + SHELTER_RETRY),
            },
            Aim::Drive(trip, purpose) if is_on_own_trip(robot, trip, &purpose) => {}
            // A robot that is about to reach the goal by another trip does that first.
            Aim::Drive(trip, _)
                if trip.is_round
                    && robot.motion() != Motion::Standing
                    && robot.itinerary().is_some_and(|own| {
                        fleet.network.original(own.grant_end().node) == trip.goal
                    }) => {}
            Aim::Drive(trip, purpose) => {
                self.may_move[key] = !self.send(fleet, charging, key, trip, purpose)
            }
        }
    }

    /// Sends a robot that would stay in a doorway, a car or a way out to the nearest spot where it may.
    fn get_clear(&mut self, fleet: &mut Fleet, charging: &Charging, key: RobotKey) {
        let (robot, now) = (fleet.robot(key), fleet.now());
        let may_drive = matches!(robot.motion(), Motion::Standing | Motion::Travelling)
            && !robot.live.attempt.is_resting(now)
            && self.next_clearing.get(&key).is_none_or(|due| now >= *due);
        if !may_drive || !shelter::ends_in_the_way(robot) {
            return;
        }
        self.next_clearing.insert(key, now + RETRY);
        if shelter::is_better_off_halting(robot) {
            halting::halt_trip(fleet, key);
        } else if let Some(node) = shelter::nearest_clear(robot, |other| self.may_move[other]) {
            self.send(fleet, charging, key, Trip::to(node), Purpose::Travel);
        }
    }

    fn park(&mut self, fleet: &mut Fleet, charging: &Charging, demand: &Demand, key: RobotKey) {
        let is_bay = |node| fleet.network.kind(node) == Some(PlaceKind::Parking);
        if fleet.traffic.itinerary(key).is_some_and(|own| is_bay(own.last().node)) {
            return;
        }
        let retry_at = fleet.now() + LINGER;
        match parking::choose(fleet, demand, key) {
            Some(bay) => _ = self.send(fleet, charging, key, Trip::to(bay), Purpose::Travel),
            None => fleet.roster[key].attempt.set_retry_at(retry_at),
        }
    }

    /// True if the robot has been given a way.
    fn send(
        &mut self,
        fleet: &mut Fleet,
        charging: &Charging,
        key: RobotKey,
        trip: Trip,
        purpose: Purpose,
    ) -> bool {
        if fleet.traffic.goal_taken_by(key, trip, &|other| self.may_move[other]).is_none() {
            self.retime(fleet);
        }
        let (now, effort) = (fleet.now(), fleet.traffic.effort());
        let mut hindrance = fleet.traffic.send(now, key, trip, &|other| self.may_move[other]).err();
        let effort = fleet.traffic.effort() - effort;
        if let Some(Hindrance::InTheWay(other)) = hindrance
            && self.may_move[other]
        {
            hindrance =
                self.untangler.handle_blocked(fleet, key, trip, other, &self.may_move).err();
        }

        let attempt = &mut fleet.roster[key].attempt;
        attempt.set_hindrance(hindrance);
        attempt.set_just_lapped(false);
        if has_searched_in_vain(hindrance) {
            attempt.set_retry_at(self.retries.handle_failure(now, effort));
        }
        match hindrance {
            None => {
                fleet.roster[key].course.set_own_trip(trip, purpose);
                if self.may_search(fleet) {
                    fleet.traffic.repair(now, key, REPAIR_GROUP, REPAIR_GAIN);
                }
            }
            Some(Hindrance::GoalTaken(other)) => {
                recovery::locate(fleet, other, charging.need(other));
                self.approach(fleet, key, trip);
            }
            Some(Hindrance::InTheWay(other) | Hindrance::Jammed(other)) => {
                recovery::locate(fleet, other, charging.need(other))
            }
            Some(Hindrance::Pressed) => {}
            Some(Hindrance::NoWay) => give_up_if_hopeless(fleet, key),
        }
        hindrance.is_none()
    }

    /// Sends a robot whose goal is taken to wait near it. It is planned on from wherever it is when the goal comes free.
    fn approach(&mut self, fleet: &mut Fleet, key: RobotKey, trip: Trip) {
        let now = fleet.now();
        if trip.track.is_some() || self.next_approach.get(&key).is_some_and(|due| now < *due) {
            return;
        }
        self.next_approach.insert(key, now + APPROACH_EVERY);
        if let Some(place) = parking::near_goal(fleet.robot(key), trip.goal, WORTH_APPROACHING) {
            self.retime(fleet);
            _ = fleet.traffic.send(now, key, Trip::to(place), &|_| false);
        }
    }

    fn is_stale(&self, now: Millis) -> bool {
        now.abs_diff(self.retimed) >= self.fresh_for
    }

    fn retime(&mut self, fleet: &mut Fleet) {
        let now = fleet.now();
        if self.is_stale(now) {
            let visits = fleet.traffic.retime(now) as u64;
            (self.retimed, self.fresh_for) = (now, RETIME_EVERY.max(visits / VISITS_PER_MS));
        }
    }

    /// Tries to do better for one of the robots that stand waiting for their turn.
    fn repair_next(&mut self, fleet: &mut Fleet) {
        let now = fleet.now();
        let is_held = |key: &RobotKey| {
            now >= fleet.roster[*key].attempt.last_headway() + REPAIR_GAIN
                && fleet.traffic.ahead_of(*key).is_some()
        };
        let (held, turn) =
            (Vec::from_iter(fleet.roster.keys().filter(is_held)), (now / TICK) as usize);
        if let Some(&key) = held.get(turn % held.len().max(1)) {
            self.retime(fleet);
            fleet.traffic.repair(now, key, turn / held.len() % (REPAIR_GROUP + 1), REPAIR_GAIN);
        }
    }
}

/// Tells robots of their new ways, and extends every grant.
pub(crate) fn extend_grants(fleet: &mut Fleet, resources: &Resources) {
    for key in fleet.traffic.poll_rerouted() {
        plans::give_itinerary(fleet, key);
    }
    let mut reaches = vec![Reach::default(); fleet.roster.key_count()];
    for robot in fleet.robots() {
        let (most_visits, wanted_m) = (resources.most_visits(robot), robot.report().lookahead_m);
        reaches[robot.key] = Reach { most_visits, wanted_m };
    }
    fleet.traffic.extend_grants_up_to(fleet.now(), |key| reaches[key]);
    for key in fleet.keys() {
        if fleet.roster[key].contact.report().detour.is_some()
            && fleet.robot(key).motion() == Motion::Travelling
        {
            fleet.traffic.widen(key);
        }
    }
}

fn perform(fleet: &mut Fleet, key: RobotKey, purpose: Purpose) {
    match purpose {
        Purpose::Explore | Purpose::Join(_) => roaming::roam(fleet, key, purpose),
        Purpose::Action(action) => loads::begin(fleet, key, action),
        Purpose::OffRoute(task) => zones::set_out(fleet, key, task),
        Purpose::Say(_) | Purpose::Picture | Purpose::Task(_) | Purpose::Halt | Purpose::Locate => {
            plans::give(fleet, key, Plan::new(purpose))
        }
        // Only traffic can give these a way.
        Purpose::Travel | Purpose::Patrol | Purpose::Dock => {}
    }
}

/// A goal that is taken is seen with no search, and whoever has waited longest should be first to see it freed.
fn has_searched_in_vain(hindrance: Option<Hindrance>) -> bool {
    !matches!(hindrance, None | Some(Hindrance::GoalTaken(_)))
}

fn is_on_own_trip(robot: RobotView, trip: Trip, purpose: &Purpose) -> bool {
    let is_it = |own: &traffic::Itinerary| {
        own.trip == Some(trip) && robot.live.course.purpose_of(own) == Some(purpose)
    };
    robot.itinerary().is_some_and(is_it)
}

fn would_make_way(robot: RobotView, aim: &Aim) -> bool {
    let attempt = &robot.live.attempt;
    let is_willing = match aim {
        Aim::Idle | Aim::Park | Aim::Shelter => true,
        Aim::Stay | Aim::Perform(_) => false,
        // A robot first gets to try its own way, unless it has just had its turn.
        Aim::Drive(trip, purpose) => {
            (attempt.hindrance().is_some() || attempt.has_just_lapped())
                && !is_on_own_trip(robot, *trip, purpose)
        }
    };
    is_willing && robot.spot().is_some() && !attempt.is_resting(robot.fleet.now())
}

/// A robot that has no way to its goal now waits, if closed routes are all that is wrong and no other can take over.
fn give_up_if_hopeless(fleet: &mut Fleet, key: RobotKey) {
    let robot = fleet.robot(key);
    if robot.node().is_some_and(|node| time_for_rest_of_mission(robot, node).is_none()) {
        let failure = format!("no route leads on from where \"{}\" is", robot.name());
        life::abandon(fleet, key, failure);
    } else {
        life::hand_over(fleet, key);
    }
}
