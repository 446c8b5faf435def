//! The time from every node to a goal, for a robot that is alone.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::sync::Arc;

use indexmap::IndexMap;
use pathfinding::directed::bfs::bfs_reach;
use pathfinding::directed::dijkstra::dijkstra_reach;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::forks::{Forks, Table, Ways};
use crate::vehicle::Access;
use crate::{EdgeId, Node, Roadmap, Time, Traffic, Vehicle};

/// The cached tables take at most this much between them.
const MAX_BYTES: usize = 32_000_000;

/// A table takes as long for this many forks as a search does for one state, and so does finding the forks among this many nodes.
const NODES_PER_EFFORT: usize = 10;

/// Which edges a vehicle may take, and whether closed ones are among them.
type WaysKey = (Access, bool);

#[derive(Debug, Default)]
struct Cache {
    forks: FxHashMap<WaysKey, Arc<Forks>>,
    tables: IndexMap<(Node, WaysKey), Arc<Table>, FxBuildHasher>,
    /// Of the tables.
    bytes: usize,
}

#[derive(Debug, Default)]
pub(crate) struct Distances {
    cache: RefCell<Cache>,
    /// What making them has cost, in expanded states.
    pub(crate) effort: Cell<u64>,
}

impl Distances {
    pub(crate) fn to(&self, roadmap: &Roadmap, goal: Node, vehicle: Vehicle) -> Arc<Table> {
        self.table(Ways { roadmap, vehicle, closed: &roadmap.closed }, goal)
    }

    fn to_if_open(&self, roadmap: &Roadmap, goal: Node, vehicle: Vehicle) -> Arc<Table> {
        self.table(Ways { roadmap, vehicle, closed: &BTreeSet::new() }, goal)
    }

    pub(crate) fn forget(&mut self) {
        self.cache.take();
    }

    /// The closed edges are the roadmap's, or none.
    fn table(&self, ways: Ways, goal: Node) -> Arc<Table> {
        let (mut cache, key) =
            (self.cache.borrow_mut(), (ways.vehicle.access(), ways.closed.is_empty()));
        if let Some(table) = cache.tables.get(&(goal, key)) {
            return table.clone();
        }
        let spend = |nodes| self.effort.update(|effort| effort + (nodes / NODES_PER_EFFORT) as u64);
        let forks = cache.forks.entry(key).or_insert_with(|| {
            spend(ways.roadmap.node_count());
            Arc::new(Forks::new(ways))
        });
        spend(forks.count());
        let table = Arc::new(Table::new(ways, forks.clone(), goal));
        // Dropping any one does better than dropping the oldest, when a few more are in use than there is room for.
        while cache.bytes > MAX_BYTES {
            let index = FxBuildHasher.hash_one(self.effort.get()) as usize % cache.tables.len();
            cache.bytes -= cache.tables.swap_remove_index(index).map_or(0, |(_, it)| it.bytes());
        }
        cache.bytes += table.bytes();
        cache.tables.insert((goal, key), table.clone());
        table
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
            .to_if_open(self.roadmap(), to, vehicle)
            .from(from)
            .map(|time| vehicle.takes(time))
    }

    /// The closed edges on what would be the quickest way if none were closed.
    pub fn closed_on_way(&self, vehicle: Vehicle, from: Node, to: Node) -> Vec<EdgeId> {
        let (roadmap, none) = (self.roadmap(), BTreeSet::new());
        let table = self.distances.to_if_open(roadmap, to, vehicle);
        let (mut at, mut passed, mut closed) = (from, BTreeSet::new(), Vec::new());
        while !roadmap.is_at(at, to) && passed.insert(at) {
            let onward = roadmap
                .ways_out_without(at, vehicle, &none)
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
        let roadmap = self.roadmap();
        let onward =
            |&node: &Node| roadmap.ways_out_without(node, vehicle, closed).map(|(_, it)| it.to);
        bfs_reach(from, onward).any(|node| roadmap.is_at(node, to))
    }
}
