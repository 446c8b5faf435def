//! The time from every node to a goal, for a robot that is alone.

use std::cell::{Cell, RefCell};
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};
use std::hash::BuildHasher;
use std::sync::Arc;

use indexmap::IndexMap;
use pathfinding::directed::dijkstra::dijkstra_reach;
use rustc_hash::FxBuildHasher;

use crate::vehicle::Access;
use crate::{EdgeId, Node, Roadmap, Time, Traffic, Vehicle};

/// The cached tables have at most this many entries between them: 64 MB.
const MAX_ENTRIES: usize = 16_000_000;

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
    tables: RefCell<IndexMap<(Node, Access, bool), Table, FxBuildHasher>>,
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
        let (mut tables, key) =
            (self.tables.borrow_mut(), (goal, vehicle.access(), closed.is_empty()));
        if let Some(table) = tables.get(&key) {
            return table.clone();
        }
        self.effort.update(|effort| effort + roadmap.node_count() as u64 / NODES_PER_EFFORT);
        // Dropping any one does better than dropping the oldest, when a few more are in use than there is room for.
        if tables.len() * roadmap.node_count() > MAX_ENTRIES {
            let index = FxBuildHasher.hash_one(self.effort.get()) as usize % tables.len();
            tables.swap_remove_index(index);
        }
        tables.entry(key).or_insert(Table::new(roadmap, goal, vehicle, closed)).clone()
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

    /// The nodes of a quickest way by open edges, as far as one leads.
    pub(crate) fn shortest_way(&self, vehicle: Vehicle, from: Node, to: Node) -> Vec<Node> {
        let table = self.distances.to(self.roadmap(), to, vehicle);
        let next = |&at: &Node| {
            let left = table.from(at).filter(|left| *left > 0)?;
            let mut onward = self.roadmap().ways_out(at, vehicle, None).map(|(_, edge)| edge);
            Some(
                onward
                    .find(|edge| table.from(edge.to).map(|it| it + edge.duration) == Some(left))?
                    .to,
            )
        };
        std::iter::successors(Some(from), next).collect()
    }

    /// The nodes that open edges lead to from one, nearest first, each with the time alone.
    pub fn nearest_first(
        &self,
        vehicle: Vehicle,
        from: Node,
    ) -> impl Iterator<Item = (Node, Time)> {
        let onward = move |&node: &Node| {
            self.roadmap().ways_out(node, vehicle, None).map(|(_, edge)| (edge.to, edge.duration))
        };
        dijkstra_reach(&from, onward).map(move |it| (it.node, vehicle.takes(it.total_cost)))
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
}
