//! Where robots can stand, how they get from one such spot to the next, and which spots are too close.

use std::collections::BTreeSet;

use crate::Vehicle;

/// The index of a spot where a robot can stand.
pub type Node = usize;
/// The index of an [`Edge`].
pub type EdgeId = usize;
/// A moment or a duration, in any one unit.
pub type Time = u64;

/// A one-way move.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Edge {
    /// Where it starts.
    pub from: Node,
    /// Where it ends.
    pub to: Node,
    /// What it takes at the usual pace: at least 1.
    pub duration: Time,
    /// How long it is.
    pub length_m: f64,
    /// The radius of the largest robot that fits along it.
    pub room_m: f64,
    /// One bit for each thing that a robot must have to take it.
    pub needs: u8,
    /// The track that it is a part of, for trips that must keep to one.
    pub track: Option<usize>,
}

/// A node that is close to another.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Neighbour {
    /// The node.
    pub node: Node,
    /// Robots at the two nodes clash if their radii add up to more than this.
    pub gap_m: f32,
    /// The same without the rule of any one-robot zone: how far apart they really are.
    pub(crate) apart_m: f32,
}

impl Neighbour {
    /// The gap between nodes that no two robots may hold at once, however small they are.
    const NO_GAP: f32 = -100.0;
}

/// A directed graph that knows which of its nodes are close together.
#[derive(Debug, Clone, Default)]
pub struct Roadmap {
    edges: Vec<Edge>,
    leaving: Vec<Vec<EdgeId>>,
    entering: Vec<Vec<EdgeId>>,
    /// Nearest first, beginning with the node itself.
    neighbours: Vec<Vec<Neighbour>>,
    rest_costs: Vec<Time>,
    pub(crate) headway: Time,
    pub(crate) closed: BTreeSet<EdgeId>,
}

impl Roadmap {
    /// An empty roadmap, on which one robot is planned to follow another by at least `headway`.
    pub fn new(headway: Time) -> Self {
        Self { headway, ..Self::default() }
    }

    /// Adds a node. A robot that makes way would rather drive for `rest_cost` than stay there.
    pub fn add_node(&mut self, rest_cost: Time) -> Node {
        let node = self.node_count();
        self.leaving.push(Vec::new());
        self.entering.push(Vec::new());
        self.neighbours.push(vec![Neighbour {
            node,
            gap_m: Neighbour::NO_GAP,
            apart_m: Neighbour::NO_GAP,
        }]);
        self.rest_costs.push(rest_cost);
        node
    }

    /// Adds an edge between nodes that are there.
    pub fn add_edge(&mut self, edge: Edge) -> EdgeId {
        let id = self.edges.len();
        self.leaving[edge.from].push(id);
        self.entering[edge.to].push(id);
        self.edges.push(edge);
        id
    }

    /// Says how close pairs of nodes are. Of several gaps between one pair, the least counts.
    pub fn add_gaps(&mut self, gaps: impl IntoIterator<Item = (Node, Node, f32)>) {
        for (a, b, gap_m) in gaps {
            self.neighbours[a].push(Neighbour { node: b, gap_m, apart_m: gap_m });
            self.neighbours[b].push(Neighbour { node: a, gap_m, apart_m: gap_m });
        }
        self.neighbours.iter_mut().for_each(tidy);
    }

    /// Says that one robot at a time may be among some nodes.
    pub fn add_zone(&mut self, nodes: &BTreeSet<Node>) {
        let shut =
            |&node: &Node| Neighbour { node, gap_m: Neighbour::NO_GAP, apart_m: f32::INFINITY };
        for &node in nodes {
            self.neighbours[node].extend(nodes.iter().map(shut));
            tidy(&mut self.neighbours[node]);
        }
    }

    /// How many nodes there are.
    pub fn node_count(&self) -> usize {
        self.neighbours.len()
    }

    /// The edges, by their ids.
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    /// The edges that end at a node.
    pub fn entering(&self, node: Node) -> &[EdgeId] {
        &self.entering[node]
    }

    /// The nodes whose gap to this one is under `reach_m`, itself included, nearest first.
    pub fn near(&self, node: Node, reach_m: f64) -> impl Iterator<Item = Neighbour> {
        self.neighbours[node]
            .iter()
            .copied()
            .take_while(move |near| f64::from(near.gap_m) < reach_m)
    }

    pub(crate) fn has_one_way_out(&self, node: Node) -> bool {
        self.leaving[node].len() == 1
    }

    pub(crate) fn rest_cost(&self, node: Node) -> Time {
        self.rest_costs[node]
    }

    /// The edges that a vehicle may take from a node, on a track if one is given.
    pub(crate) fn ways_out(
        &self,
        node: Node,
        vehicle: Vehicle,
        track: Option<usize>,
    ) -> impl Iterator<Item = (EdgeId, &Edge)> {
        let usable = self.usable(&self.leaving[node], vehicle, &self.closed);
        usable.filter(move |(_, edge)| track.is_none() || edge.track == track)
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
        open.map(|&id| (id, &self.edges[id])).filter(move |(_, edge)| {
            vehicle.radius_m <= edge.room_m && vehicle.lacks & edge.needs == 0
        })
    }
}

/// Leaves each node once, with its least gaps, and the nearest first.
fn tidy(neighbours: &mut Vec<Neighbour>) {
    neighbours.sort_by_key(|neighbour| neighbour.node);
    neighbours.dedup_by(|next, kept| {
        let is_same = next.node == kept.node;
        if is_same {
            (kept.gap_m, kept.apart_m) =
                (kept.gap_m.min(next.gap_m), kept.apart_m.min(next.apart_m));
        }
        is_same
    });
    neighbours.sort_by(|a, b| a.gap_m.total_cmp(&b.gap_m));
    neighbours.shrink_to_fit();
}
