//! The time from every node to a goal, for a robot that is alone.

use std::cell::{Cell, RefCell};
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap};
use std::sync::Arc;

use pathfinding::directed::dijkstra::{dijkstra, dijkstra_all};

use crate::vehicle::Access;
use crate::{EdgeId, Node, Roadmap, RobotKey, Time, Traffic, Vehicle};

/// The cache starts afresh when its tables have this many entries between them: 320 MB.
const MAX_ENTRIES: usize = 80_000_000;

/// What looking at the wanted nodes counts for in expanded states.
const LOOKING_EFFORT: u64 = 100;

/// A table takes as long for this many nodes as a search does for one state.
const NODES_PER_EFFORT: u64 = 10;

/// The times to one goal, at the usual pace.
#[derive(Debug, Clone)]
pub(crate) struct Table(Arc<[u32]>);

impl Table {
    pub(crate) fn from(&self, node: Node) -> Option<Time> {
        Some(self.0[node]).filter(|time| *time != u32::MAX).map(Time::from)
    }

    fn new(roadmap: &Roadmap, goal: Node, vehicle: Vehicle, closed: &BTreeSet<EdgeId>) -> Self {
        let mut times = vec![u32::MAX; roadmap.node_count()];
        let mut open =
            BinaryHeap::from_iter(roadmap.with_twins(goal).map(|node| Reverse((0, node))));
        roadmap.with_twins(goal).for_each(|node| times[node] = 0);
        // A node with one way out has its time at once, which spares most of a long route the heap.
        let mut settled = Vec::new();
        while let Some((time, node)) =
            settled.pop().or_else(|| open.pop().map(|Reverse(next)| next))
        {
            if time > times[node] {
                continue;
            }
            for edge in roadmap.ways_in(node, vehicle, closed) {
                let earlier =
                    (Time::from(time) + edge.duration).min(Time::from(u32::MAX - 1)) as u32;
                if earlier < times[edge.from] {
                    times[edge.from] = earlier;
                    match roadmap.has_one_way_out(edge.from) {
                        true => settled.push((earlier, edge.from)),
                        false => open.push(Reverse((earlier, edge.from))),
                    }
                }
            }
        }
        Self(times.into())
    }
}

#[derive(Debug, Default)]
pub(crate) struct Distances {
    /// By goal, by which edges the vehicle may take, and by whether closed edges are left out.
    tables: RefCell<HashMap<(Node, Access, bool), Table>>,
    /// What making them has cost, in expanded states.
    pub(crate) effort: Cell<u64>,
}

impl Distances {
    pub(crate) fn to(&self, roadmap: &Roadmap, goal: Node, vehicle: Vehicle) -> Table {
        self.table(roadmap, goal, vehicle, &roadmap.closed)
    }

    pub(crate) fn forget(&mut self) {
        self.tables.get_mut().clear();
    }

    /// `closed` is the roadmap's, or empty.
    fn table(
        &self,
        roadmap: &Roadmap,
        goal: Node,
        vehicle: Vehicle,
        closed: &BTreeSet<EdgeId>,
    ) -> Table {
        let mut tables = self.tables.borrow_mut();
        if tables.len() * roadmap.node_count() > MAX_ENTRIES {
            tables.clear();
        }
        let table = tables.entry((goal, vehicle.access(), closed.is_empty()));
        let make = || {
            self.effort.update(|effort| effort + roadmap.node_count() as u64 / NODES_PER_EFFORT);
            Table::new(roadmap, goal, vehicle, closed)
        };
        table.or_insert_with(make).clone()
    }
}

impl Traffic {
    /// How long a robot would take from one node to another if it were alone.
    pub fn time_alone(&self, vehicle: Vehicle, from: Node, to: Node) -> Option<Time> {
        self.distances.to(self.roadmap(), to, vehicle).from(from).map(|time| vehicle.takes(time))
    }

    /// Like [`Self::time_alone`], but as if no edge were closed.
    pub fn time_if_open(&self, vehicle: Vehicle, from: Node, to: Node) -> Option<Time> {
        self.distances
            .table(self.roadmap(), to, vehicle, &BTreeSet::new())
            .from(from)
            .map(|time| vehicle.takes(time))
    }

    /// The closed edges on what would be the quickest way if none were closed.
    pub fn closed_on_way(&self, vehicle: Vehicle, from: Node, to: Node) -> Vec<EdgeId> {
        let (roadmap, none) = (self.roadmap(), BTreeSet::new());
        let table = self.distances.table(roadmap, to, vehicle, &none);
        let (mut at, mut passed, mut closed) = (from, BTreeSet::new(), Vec::new());
        while !roadmap.is_at(at, to) && passed.insert(at) {
            let onward = roadmap
                .ways_out_if_open(at, vehicle)
                .filter(|(_, edge)| !passed.contains(&edge.to));
            let timed = onward
                .filter_map(|(id, edge)| Some((edge.duration + table.from(edge.to)?, id, edge.to)));
            let Some((_, id, next)) = timed.min() else { break };
            closed.extend(roadmap.closed.get(&id));
            at = next;
        }
        closed
    }

    /// The time alone from a node to every other that open edges lead to.
    pub fn times_from(&self, vehicle: Vehicle, from: Node) -> HashMap<Node, Time> {
        let onward = |&node: &Node| {
            self.roadmap().ways_out(node, vehicle, None).map(|(_, edge)| (edge.to, edge.duration))
        };
        let reached = dijkstra_all(&from, onward).into_iter();
        reached.map(|(node, (_, time))| (node, vehicle.takes(time))).collect()
    }

    /// Whether there would be a way if these were the closed edges.
    pub fn has_way_without(
        &self,
        vehicle: Vehicle,
        from: Node,
        to: Node,
        closed: &BTreeSet<EdgeId>,
    ) -> bool {
        Table::new(self.roadmap(), to, vehicle, closed).from(from).is_some()
    }

    /// The wanted node that a robot could reach soonest from the end of its grant, of those at which
    /// it would be in the way of no other that stays.
    pub fn nearest_free(
        &mut self,
        robot: RobotKey,
        wanted: impl Iterator<Item = Node>,
    ) -> Option<Node> {
        let (timetable, own) = (&self.timetable, self.timetable.get(robot)?);
        let free: BTreeSet<Node> = wanted
            .filter(|node| timetable.staying_at(robot, own, *node).next().is_none())
            .collect();
        self.effort += LOOKING_EFFORT;
        free.first()?;
        let onward = |&node: &Node| {
            self.effort += 1;
            timetable
                .roadmap
                .ways_out(node, own.vehicle, None)
                .map(|(_, edge)| (edge.to, edge.duration))
        };
        let is_free = |node: &Node| free.contains(&timetable.roadmap.original(*node));
        dijkstra(&own.grant_end().node, onward, is_free)?.0.last().copied()
    }

    /// The free and wanted node that a robot could reach soonest from the end of its grant, without passing where
    /// certain robots stay.
    pub fn nearest_around(
        &self,
        robot: RobotKey,
        is_wanted: impl Fn(Node) -> bool,
        is_a_wall: impl Fn(RobotKey) -> bool,
    ) -> Option<Node> {
        let (timetable, own) = (&self.timetable, self.timetable.get(robot)?);
        let staying = |node| timetable.staying_at(robot, own, node);
        let onward = |&node: &Node| {
            self.distances.effort.update(|effort| effort + 1);
            let edges = self.roadmap().ways_out(node, own.vehicle, None).map(|(_, edge)| edge);
            edges.filter(|edge| !staying(edge.to).any(&is_a_wall)).map(|it| (it.to, it.duration))
        };
        let start = own.grant_end().node;
        let is_goal =
            |&node: &Node| is_wanted(node) && (node == start || staying(node).next().is_none());
        dijkstra(&start, onward, is_goal)?.0.last().copied()
    }
}
