//! When to search for a way out of a jam. A search is costly, so it waits until making way has failed for a while.

use std::collections::{BTreeMap, BTreeSet};

use model::Millis;
use traffic::{Hindrance, Jam, RobotKey, Trip};

use crate::fleet::Fleet;
use crate::step::Aim;

/// A robot is searched for once it has been blocked for this long, and again after this long. Each failure doubles that time
/// and the search's effort, up to this many times.
const SEARCH_AFTER: Millis = 5000;
const SEARCH_AGAIN: Millis = 10_000;
const MOST_THOROUGH: u64 = 8;
/// After a search, none begins for a millisecond for each so much effort that it took.
const EFFORT_PER_MS: u64 = 10;
/// Blocked robots are sent together if there are this many.
const CROWD: usize = 3;

/// A robot loses its turn for a search if it has not asked for this long.
const TURN_KEPT: Millis = 3000;

/// A robot that is due for a search.
#[derive(Debug, Clone, Copy)]
struct Turn {
    key: RobotKey,
    due: Millis,
    asked: Millis,
}

/// A search that has found no way.
#[derive(Debug, Clone, Copy)]
struct Failure {
    at: Millis,
    jam: Jam,
    thoroughness: u64,
}

#[derive(Debug, Default)]
pub(super) struct Untangler {
    /// No search begins before this, so that they take a small share of the time.
    next_search: Millis,
    next_joint_search: Millis,
    /// Whoever has been due for longest.
    next_turn: Option<Turn>,
    /// Each robot's last.
    failures: BTreeMap<RobotKey, Failure>,
}

impl Untangler {
    /// Finds a way for a robot that is blocked by one that would gladly make way, or says what holds it up.
    pub(super) fn handle_blocked(
        &mut self,
        fleet: &mut Fleet,
        key: RobotKey,
        trip: Trip,
        by: RobotKey,
        may_move: &[bool],
    ) -> Result<(), Hindrance> {
        let (now, since) = (fleet.now(), fleet.roster[key].attempt.last_headway());
        let mut failure = self.failures.get(&key).copied().filter(|it| it.at > since);
        let due = failure.map_or(since + SEARCH_AFTER, |it| it.at + it.thoroughness * SEARCH_AGAIN);
        if now >= due && self.takes_turn(Turn { key, due, asked: now }) {
            let thoroughness = failure.map_or(1, |it| MOST_THOROUGH.min(2 * it.thoroughness));
            let untangle = |fleet: &mut Fleet| {
                fleet.traffic.untangle(now, key, trip, &|other| may_move[other], thoroughness)
            };
            let Err(jam) = self.search(fleet, untangle) else { return Ok(()) };
            failure = Some(Failure { at: now, jam, thoroughness });
            self.failures.extend(failure.map(|it| (key, it)));
        }
        let is_proven = failure.is_some_and(|it| it.jam == Jam::Proven);
        Err(if is_proven { Hindrance::Jammed(by) } else { Hindrance::InTheWay(by) })
    }

    /// Sends all the robots that block each other at once, if a good plan for that is soon found.
    pub(super) fn send_together(
        &mut self,
        fleet: &mut Fleet,
        aims: &[(RobotKey, Aim)],
        may_move: &mut [bool],
    ) {
        let now = fleet.now();
        if now < self.next_search.max(self.next_joint_search) {
            return;
        }
        let mut goals = BTreeSet::new();
        let blocked = Vec::from_iter(aims.iter().filter_map(|(key, aim)| {
            let Aim::Drive(trip, purpose) = aim else { return None };
            let is_blocked = matches!(fleet.roster[*key].attempt.hindrance(), Some(Hindrance::InTheWay(other)) if may_move.get(other) == Some(&true));
            let is_plain = *trip == Trip::to(trip.goal);
            (may_move[*key] && is_blocked && is_plain && goals.insert(trip.goal)).then_some((*key, *trip, purpose))
        }));
        if blocked.len() < CROWD {
            return;
        }
        self.next_joint_search = now + SEARCH_AGAIN;
        let trips = Vec::from_iter(blocked.iter().map(|(key, trip, _)| (*key, *trip)));
        if self.search(fleet, |fleet| {
            fleet.traffic.untangle_together(now, &trips, &|other| may_move[other])
        }) {
            for (key, trip, purpose) in blocked {
                may_move[key] = false;
                fleet.roster[key].attempt.set_hindrance(None);
                fleet.roster[key].course.set_own_trip(trip, purpose.clone());
            }
        }
    }

    /// Robots take turns, or two whose searches are long and hopeless could keep a third from ever having one.
    fn takes_turn(&mut self, turn: Turn) -> bool {
        let goes_first = |it: &Turn| {
            it.key != turn.key && it.due < turn.due && turn.asked < it.asked + TURN_KEPT
        };
        if self.next_turn.as_ref().is_some_and(goes_first) {
            return false;
        }
        self.next_turn = Some(turn).filter(|_| turn.asked < self.next_search);
        self.next_turn.is_none()
    }

    fn search<T>(&mut self, fleet: &mut Fleet, search: impl FnOnce(&mut Fleet) -> T) -> T {
        let effort = fleet.traffic.effort();
        let outcome = search(fleet);
        self.next_search = fleet.now() + (fleet.traffic.effort() - effort) / EFFORT_PER_MS;
        outcome
    }
}
