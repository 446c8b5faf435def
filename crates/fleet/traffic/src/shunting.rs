//! The last resort for a few robots that block each other: a search over where each of them could stand.
//!
//! Making way tries one refuge for each robot, and so misses swaps that take several moves of the same robot, as in a
//! one-way dead end. This tries every order of moves between nearby resting places, which costs far more.

use std::cell::Cell as Counter;
use std::collections::{BTreeMap, BTreeSet};

use pathfinding::directed::dijkstra::{dijkstra, dijkstra_reach};

use crate::{Cell, Itinerary, Node, RobotKey, Stay, Time, Traffic, Trip};

/// How many robots are shunted together, the sender included.
const MAX_GROUP: usize = 3;
/// A move ends at one of this many nearest resting places.
const MAX_STOPS: usize = 5;
/// The search gives up after visiting this many nodes in all, which takes about 50 ms.
const MAX_EFFORT: u64 = 200_000;

/// The node of each robot of the group. The sender is the first.
type Arrangement = Vec<Node>;

struct Shunting<'a> {
    traffic: &'a Traffic,
    group: Vec<(RobotKey, &'a Itinerary)>,
    goal: Node,
    effort: Counter<u64>,
}

impl Traffic {
    /// Plans a trip that [`Self::send`] could not, by moving the nearest standing robots to and fro. If that fails,
    /// nothing has changed.
    pub fn shunt(
        &mut self,
        now: Time,
        robot: RobotKey,
        trip: Trip,
        may_move: &dyn Fn(RobotKey) -> bool,
    ) -> bool {
        let group = self.standing_nearest(robot, may_move);
        let search = Shunting { traffic: self, group, goal: trip.goal, effort: Counter::new(0) };
        let Some(moves) = search.moves() else { return false };
        // A robot can always wait until all others have stopped, so each move has a way through the timetable.
        let outcome = self.attempt(|traffic| {
            let mut trips = moves.into_iter().map(|(robot, node)| (robot, Trip::to(node)));
            let has_room = trips.all(|(robot, trip)| traffic.plan(now, robot, trip));
            (has_room && traffic.plan(now, robot, trip)).then_some(()).ok_or(())
        });
        outcome.is_ok()
    }

    /// A robot, and the first standing robots that it would meet, of those that may be moved.
    fn standing_nearest(
        &self,
        robot: RobotKey,
        may_move: &dyn Fn(RobotKey) -> bool,
    ) -> Vec<(RobotKey, &Itinerary)> {
        let Some(own) = self.itinerary(robot) else { return Vec::new() };
        let onward = |&node: &Node| {
            let edges = self.roadmap().ways_out(node, own.vehicle, None);
            edges.map(|(_, edge)| (edge.to, edge.duration))
        };
        let mut seen = BTreeSet::new();
        let others = dijkstra_reach(&own.last().node, onward)
            .flat_map(|reached| self.timetable.staying_at(robot, own, reached.node))
            .filter(|other| may_move(*other) && seen.insert(*other))
            .filter_map(|other| Some((other, self.itinerary(other).filter(|its| !its.is_pinned)?)));
        [(robot, own)].into_iter().chain(others).take(MAX_GROUP).collect()
    }
}

impl Shunting<'_> {
    /// The moves after which the sender has a free way to its goal.
    fn moves(&self) -> Option<Vec<(RobotKey, Node)>> {
        let start: Arrangement = self.group.iter().map(|(_, own)| own.last().node).collect();
        let is_solved = |nodes: &Arrangement| nodes.first().is_some_and(|node| self.is_goal(*node));
        let (mut steps, _) = dijkstra(&start, |nodes| self.successors(nodes), is_solved)?;
        steps.pop();
        let moved = |[before, after]: &[Arrangement; 2]| {
            let index = (0..before.len()).find(|index| before[*index] != after[*index])?;
            Some((self.group[index].0, after[index]))
        };
        steps.array_windows().map(moved).collect()
    }

    fn is_goal(&self, node: Node) -> bool {
        self.traffic.roadmap().is_at(node, self.goal)
    }

    fn successors(&self, nodes: &Arrangement) -> Vec<(Arrangement, Time)> {
        let movers = (0..nodes.len()).filter(|_| self.effort.get() < MAX_EFFORT);
        let moves = movers.flat_map(|mover| {
            self.stops(mover, nodes).into_iter().map(move |(stop, time)| {
                let mut after = nodes.clone();
                after[mover] = stop;
                (after, time)
            })
        });
        moves.collect()
    }

    /// The nearest resting places that one robot can reach while the others stand, and the sender's goal. A resting place
    /// is a node that is better to stay at than the one before it.
    fn stops(&self, mover: usize, nodes: &Arrangement) -> BTreeMap<Node, Time> {
        let (roadmap, (robot, own)) = (self.traffic.roadmap(), self.group[mover]);
        let taken = self.cells_taken_from(mover, nodes);
        let is_outsider = |other: RobotKey| self.group.iter().all(|(member, _)| *member != other);
        let is_free = |node: Node| {
            !taken.contains(&roadmap.cell(node))
                && !self.traffic.timetable.staying_at(robot, own, node).any(is_outsider)
        };
        let onward = |&node: &Node| {
            self.effort.update(|effort| effort + 1);
            let edges = roadmap.ways_out(node, own.vehicle, None).map(|(_, edge)| edge);
            edges.filter(|edge| is_free(edge.to)).map(|edge| (edge.to, edge.duration))
        };
        let mut stops = BTreeMap::new();
        for reached in dijkstra_reach(&nodes[mover], onward) {
            let is_better = |before| roadmap.rest_cost(reached.node) < roadmap.rest_cost(before);
            let is_restful = reached.parent.is_some_and(is_better)
                && roadmap.stay(reached.node) == Stay::Unlimited;
            if (is_restful && stops.len() < MAX_STOPS) || (mover == 0 && self.is_goal(reached.node))
            {
                stops.insert(reached.node, reached.total_cost);
            }
            if mover > 0 && stops.len() == MAX_STOPS {
                break;
            }
        }
        stops
    }

    /// The cells that the rest of the group keeps one robot out of.
    fn cells_taken_from(&self, mover: usize, nodes: &Arrangement) -> BTreeSet<Cell> {
        let radius_m = |index: usize| self.group[index].1.vehicle.radius_m;
        let others = (0..nodes.len()).filter(|other| *other != mover);
        let near = others.flat_map(|other| {
            self.traffic.roadmap().near(nodes[other], radius_m(mover) + radius_m(other))
        });
        near.map(|near| near.cell).collect()
    }
}
