//! A* over safe intervals: the stretches of time in which no other robot needs a node.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use crate::forks::Table;
use crate::itinerary::FOREVER;
use crate::timetable::Timetable;
use crate::{EdgeId, Itinerary, Node, RobotKey, Time, Trip};

/// A robot at one node in one safe interval.
struct State {
    node: Node,
    safe: Range<Time>,
    /// The earliest so far.
    arrive: Time,
    came_from: Option<(usize, EdgeId)>,
}

struct IntervalSearch<'a> {
    timetable: &'a Timetable,
    robot: RobotKey,
    own: &'a Itinerary,
    now: Time,
    states: Vec<State>,
    /// Each node's states, once they have been worked out. The first state is the start's own.
    states_of: Vec<Range<u32>>,
}

/// The edges, with their times of arrival, that bring a robot soonest from the end of its itinerary to
/// where it can stay; and how many states were expanded.
pub(crate) fn earliest_way(
    timetable: &Timetable,
    robot: RobotKey,
    own: &Itinerary,
    trip: Trip,
    distances: &Table,
    now: Time,
) -> (Option<Vec<(EdgeId, Time)>>, u64) {
    let is_there = timetable.roadmap.is_at(own.last().node, trip.goal);
    if !is_there && timetable.staying_at(robot, own, trip.goal).next().is_some() {
        return (None, 0);
    }
    let successors =
        timetable.clashes_of(robot, own, own.granted - 1).filter(|clash| !clash.is_granted());
    let leave_by =
        successors.map(|clash| clash.from().saturating_sub(timetable.roadmap.headway)).min();
    // A robot that others follow keeps to their times, however stale, or it could not leave before them.
    let now = if leave_by.is_some() { own.last().arrive.min(now) } else { now };
    let start = State {
        node: own.last().node,
        safe: 0..leave_by.unwrap_or(FOREVER),
        arrive: own.last().arrive.max(now),
        came_from: None,
    };
    let states_of = vec![0..0; timetable.roadmap.node_count()];
    IntervalSearch { timetable, robot, own, now, states: vec![start], states_of }
        .run(trip, distances)
}

impl IntervalSearch<'_> {
    fn run(mut self, trip: Trip, distances: &Table) -> (Option<Vec<(EdgeId, Time)>>, u64) {
        let (roadmap, vehicle) = (&self.timetable.roadmap, self.own.vehicle);
        // No way ends before the last robot has passed the goal, so until then the nearest state is best.
        let last = self.states_at(trip.goal).last().map(|index| &self.states[index]);
        let goal_is_free = last
            .filter(|_| !roadmap.is_at(self.states[0].node, trip.goal))
            .map_or(0, |last| last.safe.start);
        let mut open = BinaryHeap::from([Reverse((0, 0, 0, self.states[0].arrive))]);
        let mut expanded = 0;
        while let Some(Reverse((_, _, index, arrive))) = open.pop() {
            let (node, leave_by) = (self.states[index].node, self.states[index].safe.end);
            if arrive > self.states[index].arrive {
                continue;
            }
            expanded += 1;
            if roadmap.is_at(node, trip.goal)
                && leave_by == FOREVER
                && (index > 0 || !trip.is_round)
            {
                return (Some(self.way_to(index)), expanded);
            }
            for (id, edge) in roadmap.ways_out(node, vehicle, trip.track) {
                let Some(left) = distances.from(edge.to).map(|usual| vehicle.takes(usual)) else {
                    continue;
                };
                for next in self.states_at(edge.to) {
                    let state = &mut self.states[next];
                    let arrive = (arrive + vehicle.takes(edge.duration)).max(state.safe.start);
                    // A move on one robot's heels with another on its own could be part of a swap, or
                    // of a ring that can only turn all at once.
                    let is_squeezed = arrive == state.safe.start && arrive == leave_by;
                    if arrive <= leave_by
                        && arrive < state.safe.end.min(state.arrive)
                        && !is_squeezed
                    {
                        (state.arrive, state.came_from) = (arrive, Some((index, id)));
                        open.push(Reverse(((arrive + left).max(goal_is_free), left, next, arrive)));
                    }
                }
            }
        }
        (None, expanded)
    }

    fn states_at(&mut self, node: Node) -> Range<usize> {
        if self.states_of[node].start == 0 {
            let first = self.states.len() as u32;
            let unreached = |safe| State { node, safe, arrive: FOREVER, came_from: None };
            self.states.extend(self.safe_intervals(node).into_iter().map(unreached));
            self.states_of[node] = first..self.states.len() as u32;
        }
        self.states_of[node].start as usize..self.states_of[node].end as usize
    }

    fn safe_intervals(&self, node: Node) -> Vec<Range<Time>> {
        let headway = self.timetable.roadmap.headway;
        let clashes = self.timetable.clashes_at(self.robot, self.own, node);
        let mut taken: Vec<(Time, Time)> = clashes
            .map(|clash| {
                (clash.from().saturating_sub(headway), clash.until().saturating_add(headway))
            })
            .chain([(FOREVER, FOREVER)])
            .collect();
        taken.sort_unstable();
        let mut free_from = 0;
        let gap = |(from, until): (Time, Time)| {
            let gap = free_from..from;
            free_from = free_from.max(until);
            Some(gap).filter(|gap| !gap.is_empty() && gap.end > self.now)
        };
        taken.into_iter().filter_map(gap).collect()
    }

    fn way_to(&self, mut index: usize) -> Vec<(EdgeId, Time)> {
        let mut way = Vec::new();
        while let Some((before, edge)) = self.states[index].came_from {
            way.push((edge, self.states[index].arrive));
            index = before;
        }
        way.reverse();
        way
    }
}
