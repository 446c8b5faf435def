//! Who may drive where, and in which order.
//!
//! Robots are planned one at a time through the gaps that the others leave in a timetable: prioritised
//! planning over safe intervals (Phillips and Likhachev, 2011). Where standing robots leave no gap they
//! are moved aside first, and robots that delay each other are planned again as a group. Where that
//! fails, a search over where they all could stand finds the way out, if there is one.
//!
//! The timetable's times only fix an order. A robot is granted a node once everyone who is due there
//! before it has left, whatever the clock says. Every wait is for something earlier in the timetable, so
//! waits cannot form a cycle, and a late robot only makes others late.

mod batch;
mod cells;
mod change;
mod crowd;
mod distances;
mod forks;
mod free_spots;
mod grants;
mod itinerary;
mod lifelong;
mod neighbourhood;
mod repair;
mod roadmap;
mod search;
#[cfg(test)]
mod tests;
mod timetable;
mod untangling;
mod vehicle;
mod yielding;

use std::collections::{BTreeMap, BTreeSet};

pub use batch::{Solution, Unsolved, solve};
pub use cells::{Cell, Cells, Neighbour};
pub use crowd::search::Jam;
pub use grants::Reach;
pub use itinerary::{Itinerary, RobotKey, Trip, Visit};
pub use lifelong::{Lifelong, run_lifelong};
use rand::SeedableRng;
pub use roadmap::{Edge, EdgeId, Node, Roadmap, Stay, Time, Track};
pub use vehicle::{Kind, Permit, Vehicle};
pub use yielding::Hindrance;

use crate::distances::Distances;
use crate::search::IntervalSearch;
use crate::timetable::Timetable;

/// A search looks for the earliest way among this many states, which take about 5 ms.
const PATIENCE: u64 = 3000;

/// Gives the same numbers on every platform.
type Random = rand::rngs::Xoshiro256PlusPlus;

/// The robots on one roadmap.
#[derive(Debug)]
pub struct Traffic {
    timetable: Timetable,
    distances: Distances,
    /// The itineraries from before the change that is being tried, if one is.
    undo: Option<BTreeMap<RobotKey, Itinerary>>,
    rerouted: BTreeSet<RobotKey>,
    effort: u64,
    /// After so many states, a search settles for a good way.
    patience: u64,
    random: Random,
}

impl Default for Traffic {
    fn default() -> Self {
        Self::new(Roadmap::default())
    }
}

impl Traffic {
    /// A roadmap with no robot on it.
    pub fn new(roadmap: Roadmap) -> Self {
        Self {
            timetable: Timetable::new(roadmap),
            distances: Distances::default(),
            undo: None,
            rerouted: BTreeSet::new(),
            effort: 0,
            patience: PATIENCE,
            random: Random::seed_from_u64(0),
        }
    }

    /// What the robots drive on.
    pub fn roadmap(&self) -> &Roadmap {
        &self.timetable.roadmap
    }

    /// How many states all searches have expanded: a measure of work that needs no clock.
    pub fn effort(&self) -> u64 {
        self.effort + self.distances.effort.get()
    }

    /// Where a robot is and is to go, if it is on the roadmap.
    pub fn itinerary(&self, robot: RobotKey) -> Option<&Itinerary> {
        self.timetable.get(robot)
    }

    /// Notes that a robot stands at a node, `aside_m` off it, and plans others around it.
    pub fn stand(
        &mut self,
        now: Time,
        robot: RobotKey,
        vehicle: Vehicle,
        node: Node,
        aside_m: f64,
    ) {
        let mut itinerary = Itinerary::standing(self.itinerary(robot), vehicle, &[node]);
        itinerary.visits[0].aside_m = aside_m;
        self.timetable.set(robot, Some(itinerary));
        self.divert_around(now, robot);
    }

    /// Notes that a robot may be at any of some nodes, and plans others around all of them, except
    /// for a leader that it follows.
    pub fn pin(
        &mut self,
        now: Time,
        robot: RobotKey,
        vehicle: Vehicle,
        nodes: &[Node],
        leader: Option<RobotKey>,
    ) {
        let itinerary = Itinerary {
            is_pinned: true,
            leader,
            ..Itinerary::standing(self.itinerary(robot), vehicle, nodes)
        };
        self.timetable.set(robot, Some(itinerary).filter(|_| !nodes.is_empty()));
        self.divert_around(now, robot);
    }

    /// Takes a robot off the roadmap.
    pub fn remove(&mut self, robot: RobotKey) {
        self.timetable.set(robot, None);
    }

    /// Ends a robot's itinerary with its grant.
    pub fn cut(&mut self, now: Time, robot: RobotKey) {
        self.truncate(robot);
        self.divert_around(now, robot);
    }

    /// Closes these edges and opens all others. A robot keeps the closed edges that it was granted.
    pub fn set_closed(&mut self, now: Time, closed: BTreeSet<EdgeId>) {
        if closed == self.roadmap().closed {
            return;
        }
        let is_closed = |visit: &Visit| visit.via.is_some_and(|edge| closed.contains(&edge));
        let affected =
            self.timetable.all().filter(|(_, itinerary)| itinerary.ungranted().any(is_closed));
        let affected: Vec<RobotKey> = affected.map(|(robot, _)| robot).collect();
        self.timetable.roadmap.closed = closed;
        self.distances.forget();
        affected.into_iter().for_each(|robot| self.plan_again_or_cut(now, robot));
    }

    /// The robots that may have been given another way since the last call.
    pub fn poll_rerouted(&mut self) -> BTreeSet<RobotKey> {
        std::mem::take(&mut self.rerouted)
    }

    /// Finds another way for each robot that was to pass where one now stays, or else stops it short.
    fn divert_around(&mut self, now: Time, robot: RobotKey) {
        let mut staying = vec![robot];
        while let Some(robot) = staying.pop() {
            for other in self.timetable.due_where_it_stays(robot) {
                if !self.plan_again(now, other) {
                    self.truncate(other);
                    staying.push(other);
                }
            }
        }
    }

    fn plan_again_or_cut(&mut self, now: Time, robot: RobotKey) {
        if !self.plan_again(now, robot) {
            self.cut(now, robot);
        }
    }

    fn plan_again(&mut self, now: Time, robot: RobotKey) -> bool {
        let trip = self.itinerary(robot).and_then(|itinerary| itinerary.trip);
        trip.is_some_and(|trip| self.plan(now, robot, trip))
    }

    /// Replaces what is not yet granted of a robot's itinerary, if there is a way through the timetable.
    fn plan(&mut self, now: Time, robot: RobotKey, trip: Trip) -> bool {
        let Some(old) = self.itinerary(robot).filter(|old| !old.is_pinned) else { return false };
        let mut new = Itinerary {
            trip: Some(trip),
            excuses: self.timetable.too_close(robot),
            ..old.granted_part()
        };
        let distances = self.distances.to(self.roadmap(), trip.goal, new.vehicle);
        let mut search = IntervalSearch::new(&self.timetable, robot, &new, trip, now);
        let (found, effort) = (search.find_way(&distances, self.patience), search.effort);
        self.effort += effort;
        let Some(way) = found else { return false };
        new.visits.reserve_exact(way.len());
        way.into_iter().for_each(|(edge, arrive)| new.extend(self.roadmap(), edge, arrive));
        self.replace(robot, new);
        true
    }

    fn truncate(&mut self, robot: RobotKey) {
        if let Some(old) = self.itinerary(robot).filter(|old| old.ungranted().next().is_some()) {
            self.replace(robot, Itinerary { trip: None, ..old.granted_part() });
        }
    }

    fn replace(&mut self, robot: RobotKey, new: Itinerary) {
        self.rerouted.insert(robot);
        if let (Some(old), Some(undo)) = (self.timetable.set(robot, Some(new)), &mut self.undo) {
            undo.entry(robot).or_insert(old);
        }
    }

    /// Makes a change whole, or not at all.
    fn attempt<E>(&mut self, change: impl FnOnce(&mut Self) -> Result<(), E>) -> Result<(), E> {
        self.undo = Some(BTreeMap::new());
        let outcome = change(self);
        for (robot, old) in self.undo.take().into_iter().flatten().filter(|_| outcome.is_err()) {
            self.timetable.set(robot, Some(old));
        }
        outcome
    }
}
