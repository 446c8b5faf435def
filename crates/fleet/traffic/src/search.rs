//! A* over safe intervals: the stretches of time in which no other robot needs a node.
//!
//! In a crowd on a large site, proving that a way is the earliest, or that there is none, takes most of the states there are.
//! So a search that goes on for long starts again, and settles for a good way that keeps clear of where robots stay.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use crate::forks::Table;
use crate::itinerary::FOREVER;
use crate::timetable::Timetable;
use crate::{EdgeId, Itinerary, Node, RobotKey, Time, Trip};

/// A search for a good way counts the time still to drive this many times, for this many states, and then tries the next.
const GREEDS: [(f64, u64); 2] = [(1.3, 3000), (4.0, u64::MAX)];
/// Going back from the goal takes as long for this many nodes as a search does for one state.
const NODES_PER_EFFORT: u64 = 10;

/// The edges of a way, with their times of arrival.
type Way = Vec<(EdgeId, Time)>;

/// A search has reached its limit.
struct TooLong;

/// A robot at one node in one safe interval.
struct State {
    node: Node,
    safe: Range<Time>,
    /// The earliest so far.
    arrive: Time,
    came_from: Option<(usize, EdgeId)>,
}

/// For a trip from the end of a robot's itinerary to where it can stay.
pub(crate) struct IntervalSearch<'a> {
    timetable: &'a Timetable,
    robot: RobotKey,
    own: &'a Itinerary,
    trip: Trip,
    now: Time,
    states: Vec<State>,
    /// Each node's states, once they have been worked out. The first state is the start's own.
    states_of: Vec<Range<u32>>,
    /// In expanded states.
    pub(crate) effort: u64,
}

impl<'a> IntervalSearch<'a> {
    pub(crate) fn new(
        timetable: &'a Timetable,
        robot: RobotKey,
        own: &'a Itinerary,
        trip: Trip,
        now: Time,
    ) -> Self {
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
        Self {
            timetable,
            robot,
            own,
            trip,
            now,
            states: vec![start],
            states_of: Vec::new(),
            effort: 0,
        }
    }

    /// The earliest way, if that is found within `patience` states, or else a good one.
    pub(crate) fn find_way(&mut self, distances: &Table, patience: u64) -> Option<Way> {
        let (roadmap, goal) = (&self.timetable.roadmap, self.trip.goal);
        if !roadmap.is_at(self.own.last().node, goal) && !self.is_clear(goal) {
            return None;
        }
        self.states_of = vec![0..0; roadmap.node_count()];
        if let Ok(outcome) = self.run(|node| distances.from(node), patience) {
            return outcome;
        }
        let times = self.clear_times()?;
        let with_greed = |(greed, patience): (f64, u64)| {
            let left = |node: Node| Some((times[node]? as f64 * greed) as Time);
            self.run(left, patience).ok()
        };
        GREEDS.into_iter().find_map(with_greed)?
    }

    fn is_clear(&self, node: Node) -> bool {
        self.timetable.staying_at(self.robot, self.own, node).next().is_none()
    }

    /// By node: the time to the goal by nodes where no robot stays. It goes back as far as the start, and is `None` if it
    /// never gets there.
    fn clear_times(&mut self) -> Option<Vec<Option<Time>>> {
        let (roadmap, Trip { goal, track, .. }) = (&self.timetable.roadmap, self.trip);
        let (mut times, mut settled) = (vec![None; roadmap.node_count()], 0);
        let mut open = BinaryHeap::from_iter(roadmap.with_twins(goal).map(|it| Reverse((0, it))));
        let mut is_found = false;
        while !is_found && let Some(Reverse((time, node))) = open.pop() {
            if times[node].is_some() || !self.is_clear(node) {
                continue;
            }
            (times[node], settled) = (Some(time), settled + 1);
            let edges = roadmap.ways_in(node, self.own.vehicle, roadmap.closed());
            for edge in edges.filter(|edge| track.is_none() || edge.track == track) {
                is_found |= edge.from == self.own.last().node;
                open.push(Reverse((time + edge.duration, edge.from)));
            }
        }
        self.effort += settled / NODES_PER_EFFORT;
        is_found.then_some(times)
    }

    /// `time_left` is at the usual pace. The way keeps to the nodes that have one.
    fn run(
        &mut self,
        time_left: impl Fn(Node) -> Option<Time>,
        patience: u64,
    ) -> Result<Option<Way>, TooLong> {
        let (roadmap, vehicle, trip) = (&self.timetable.roadmap, self.own.vehicle, self.trip);
        self.states[1..].iter_mut().for_each(|state| state.arrive = FOREVER);
        // No way ends before the last robot has passed the goal, so until then the nearest state is best.
        let last = self.states_at(trip.goal).last().map(|index| &self.states[index]);
        let goal_is_free = last
            .filter(|_| !roadmap.is_at(self.states[0].node, trip.goal))
            .map_or(0, |last| last.safe.start);
        let mut open = BinaryHeap::from([Reverse((0, 0, 0, self.states[0].arrive))]);
        let enough = self.effort.saturating_add(patience);
        while let Some(Reverse((_, _, index, arrive))) = open.pop() {
            let (node, leave_by) = (self.states[index].node, self.states[index].safe.end);
            if arrive > self.states[index].arrive {
                continue;
            }
            if self.effort == enough {
                return Err(TooLong);
            }
            self.effort += 1;
            if roadmap.is_at(node, trip.goal)
                && leave_by == FOREVER
                && (index > 0 || !trip.is_round)
            {
                return Ok(Some(self.way_to(index)));
            }
            for (id, edge) in roadmap.ways_out(node, vehicle, trip.track) {
                let Some(left) = time_left(edge.to).map(|usual| vehicle.takes(usual)) else {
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
        Ok(None)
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

    fn way_to(&self, mut index: usize) -> Way {
        let mut way = Vec::new();
        while let Some((before, edge)) = self.states[index].came_from {
            way.push((edge, self.states[index].arrive));
            index = before;
        }
        way.reverse();
        way
    }
}
