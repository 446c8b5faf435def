//! Where robots can stand, and how they get from one such spot to the next.

use std::collections::{BTreeMap, BTreeSet};

use pathfinding::directed::bfs::bfs_reach;

use crate::{Cell, Cells, Neighbour, Permit, Vehicle};

/// The id of a spot where a robot can stand. It means the same spot on each roadmap that [follows](crate::Traffic::apply).
pub type Node = usize;
/// The id of an [`Edge`]. Like a [`Node`], it keeps its meaning on later roadmaps.
pub type EdgeId = usize;
/// Stands for the edges that a trip may have to keep to.
pub type Track = u64;
/// A moment or a duration, in any one unit.
pub type Time = u64;

/// A one-way move.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Edge {
    /// Where it starts.
    pub from: Node,
    /// Where it ends.
    pub to: Node,
    /// What it takes at the usual pace: at least 1.
    pub duration: Time,
    /// How long it is.
    pub length_m: f64,
    /// Half the width of the widest robot that fits along it.
    pub room_m: f64,
    /// If a robot turns on it: the radius of the room that there is for that.
    pub turning_room_m: Option<f64>,
    /// The [permits](Roadmap::add_permits) of which a robot must have one.
    pub permits: Option<usize>,
    /// One bit for each thing that a robot must have to take it.
    pub needs: u8,
    /// The track that it is a part of, for trips that must keep to one.
    pub track: Option<Track>,
    /// Whether it leads from the middle of a route onto the way back.
    pub turns_round: bool,
}

/// How long a robot may stand at a node.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Stay {
    /// For good.
    #[default]
    Unlimited,
    /// While it is on its way elsewhere, as in a lift's car.
    Passing,
    /// Only if it has been stopped there, as between the two ends of a lane. No grant ends there.
    Stopped,
    /// Not at all, as in a doorway. No grant ends there either.
    Never,
}

impl Stay {
    /// Whether a grant may end at such a node.
    pub fn may_end_a_grant(self) -> bool {
        matches!(self, Self::Unlimited | Self::Passing)
    }
}

/// A directed graph that knows which of its nodes are close together. Some ids may be unused.
#[derive(Debug, Clone, Default)]
pub struct Roadmap {
    edges: Vec<Edge>,
    leaving: Vec<Vec<EdgeId>>,
    entering: Vec<Vec<EdgeId>>,
    /// The cell of each node that is in use.
    node_cells: Vec<Option<Cell>>,
    rest_costs: Vec<Time>,
    stays: Vec<Stay>,
    places: BTreeSet<Node>,
    permits: Vec<Vec<Permit>>,
    /// The node that each twin stands for.
    originals: BTreeMap<Node, Node>,
    cells: Cells,
    pub(crate) headway: Time,
    pub(crate) closed: BTreeSet<EdgeId>,
}

impl Roadmap {
    /// An empty roadmap, on which one robot is planned to follow another by at least `headway`.
    pub fn new(headway: Time) -> Self {
        Self::on(Cells::default(), headway)
    }

    /// A roadmap with no nodes yet, and with cells for them to lie in.
    pub fn on(cells: Cells, headway: Time) -> Self {
        Self { cells, headway, ..Self::default() }
    }

    /// Adds a node with the next id, in a cell of its own.
    pub fn add_node(&mut self, rest_cost: Time) -> Node {
        let (node, cell) = (self.node_count(), self.cells.add());
        self.set_node(node, cell, rest_cost);
        node
    }

    /// Adds a node with an unused id. A robot that makes way would rather drive for `rest_cost` than stay there.
    pub fn set_node(&mut self, node: Node, cell: Cell, rest_cost: Time) {
        let count = self.node_count().max(node + 1);
        self.leaving.resize(count, Vec::new());
        self.entering.resize(count, Vec::new());
        self.node_cells.resize(count, None);
        self.rest_costs.resize(count, 0);
        self.stays.resize(count, Stay::Unlimited);
        (self.node_cells[node], self.rest_costs[node]) = (Some(cell), rest_cost);
    }

    /// Adds a node with an unused id, which is the same spot as another but has its own ways out. A trip to the other may end there.
    pub fn set_twin(&mut self, twin: Node, original: Node) {
        self.set_node(twin, self.cell(original), self.rest_cost(original));
        self.originals.insert(twin, original);
    }

    /// The node that a twin stands for. Any other node stands for itself.
    pub fn original(&self, node: Node) -> Node {
        self.originals.get(&node).copied().unwrap_or(node)
    }

    /// A node and its twins.
    pub fn with_twins(&self, node: Node) -> impl Iterator<Item = Node> {
        let twins = self.originals.iter().filter(move |(_, original)| **original == node);
        twins.map(|(twin, _)| *twin).chain([node])
    }

    /// Whether a robot at a node is at a goal.
    pub fn is_at(&self, node: Node, goal: Node) -> bool {
        node == goal || self.original(node) == goal
    }

    /// Keeps some permits for edges to name.
    pub fn add_permits(&mut self, permits: Vec<Permit>) -> usize {
        self.permits.push(permits);
        self.permits.len() - 1
    }

    /// Whether a vehicle may take an edge while that is open.
    pub fn admits(&self, vehicle: Vehicle, edge: &Edge) -> bool {
        let has_one = |index: usize| self.permits[index].iter().any(|it| it.admits(vehicle));
        vehicle.fits(edge) && edge.permits.is_none_or(has_one)
    }

    /// Says that a node is a place, where robots would rather wait for each other than on the way.
    pub fn set_place(&mut self, node: Node) {
        self.places.insert(node);
    }

    pub(crate) fn is_place(&self, node: Node) -> bool {
        self.places.contains(&self.original(node))
    }

    /// Limits how long robots stand at a node.
    pub fn set_stay(&mut self, node: Node, stay: Stay) {
        self.stays[node] = stay;
    }

    /// How long a robot may stand at a node.
    pub fn stay(&self, node: Node) -> Stay {
        self.stays[node]
    }

    /// Joins the nodes where no grant may end into passages, each of which is granted whole. Call it once the
    /// roadmap has all its edges and zones.
    pub fn finish_passages(&mut self) {
        let is_inner = |node: &Node| !self.stays[*node].may_end_a_grant();
        let adjacent = |&node: &Node| self.adjacent(node);
        let mut left = BTreeSet::from_iter((0..self.node_count()).filter(is_inner));
        let mut passages = Vec::new();
        while let Some(&first) = left.first() {
            let inner = Vec::from_iter(bfs_reach(first, |node| adjacent(node).filter(is_inner)));
            let rim = inner.iter().flat_map(adjacent).map(|node| self.cell(node)).collect();
            inner.iter().for_each(|node| _ = left.remove(node));
            passages.push((inner.into_iter().map(|node| self.cell(node)).collect(), rim));
        }
        passages.iter().for_each(|(inner, rim)| self.cells.add_passage(inner, rim));
    }

    /// The edges that no robot is planned onto.
    pub fn closed(&self) -> &BTreeSet<EdgeId> {
        &self.closed
    }

    /// Adds an edge with the next id, between nodes that are there.
    pub fn add_edge(&mut self, edge: Edge) {
        self.set_edge(self.edges.len(), edge);
    }

    /// Adds an edge with an unused id.
    pub fn set_edge(&mut self, id: EdgeId, edge: Edge) {
        self.edges.resize(self.edges.len().max(id + 1), Edge::default());
        self.edges[id] = edge;
        self.leaving[edge.from].push(id);
        self.entering[edge.to].push(id);
    }

    /// For adding cells, gaps and zones.
    pub fn cells_mut(&mut self) -> &mut Cells {
        &mut self.cells
    }

    /// The cell of a node that is in use.
    pub fn cell(&self, node: Node) -> Cell {
        self.node_cells[node].expect("no itinerary has a node that is not in use")
    }

    /// Whether a node's id is in use.
    pub fn has_node(&self, node: Node) -> bool {
        self.node_cells.get(node).is_some_and(Option::is_some)
    }

    /// Whether an edge's id is in use.
    pub fn has_edge(&self, id: EdgeId) -> bool {
        let leaving = self.edges.get(id).and_then(|edge| self.leaving.get(edge.from));
        leaving.is_some_and(|ids| ids.contains(&id))
    }

    /// One more than the greatest id of a node.
    pub fn node_count(&self) -> usize {
        self.node_cells.len()
    }

    pub(crate) fn cell_count(&self) -> usize {
        self.cells.count()
    }

    /// The edges, by their ids. What an unused id gives means nothing.
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    /// The edges that end at a node.
    pub fn entering(&self, node: Node) -> &[EdgeId] {
        &self.entering[node]
    }

    /// The cells whose gap to a node's is under `reach_m`, its own included, nearest first.
    pub fn near(&self, node: Node, reach_m: f64) -> impl Iterator<Item = Neighbour> {
        self.cells.near(self.cell(node), reach_m)
    }

    /// The nodes at the other ends of all edges from a node and to it.
    pub(crate) fn adjacent(&self, node: Node) -> impl Iterator<Item = Node> {
        let onward = self.leaving[node].iter().map(|edge| self.edges[*edge].to);
        onward.chain(self.entering[node].iter().map(|edge| self.edges[*edge].from))
    }

    pub(crate) fn rest_cost(&self, node: Node) -> Time {
        self.rest_costs[node]
    }

    /// The edges that a vehicle may take from a node, on a track if one is given.
    pub(crate) fn ways_out(
        &self,
        node: Node,
        vehicle: Vehicle,
        track: Option<Track>,
    ) -> impl Iterator<Item = (EdgeId, &Edge)> {
        let usable = self.usable(&self.leaving[node], vehicle, &self.closed);
        usable.filter(move |(_, edge)| track.is_none() || edge.track == track)
    }

    pub(crate) fn ways_out_without<'a>(
        &'a self,
        node: Node,
        vehicle: Vehicle,
        closed: &'a BTreeSet<EdgeId>,
    ) -> impl Iterator<Item = (EdgeId, &'a Edge)> {
        self.usable(&self.leaving[node], vehicle, closed)
    }

    pub(crate) fn ways_in<'a>(
        &'a self,
        node: Node,
        vehicle: Vehicle,
        closed: &'a BTreeSet<EdgeId>,
    ) -> impl Iterator<Item = &'a Edge> {
        self.usable(&self.entering[node], vehicle, closed).map(|(_, edge)| edge)
    }

    fn usable<'a>(
        &'a self,
        ids: &'a [EdgeId],
        vehicle: Vehicle,
        closed: &'a BTreeSet<EdgeId>,
    ) -> impl Iterator<Item = (EdgeId, &'a Edge)> {
        let open = ids.iter().filter(|id| !closed.contains(id));
        open.map(|&id| (id, &self.edges[id])).filter(move |(_, edge)| self.admits(vehicle, edge))
    }
}
