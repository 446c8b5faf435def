//! What each hop costs, with the traffic that is expected on it.
//!
//! A hop costs more for each robot that is expected to make it the other way, and a little more for each that is expected at its
//! end (after Chen et al., 2024). So one-way lanes form by themselves, where the traffic calls for them.

use super::graph::{Graph, HopId, Vertex};

/// In the units of the roadmap's times.
pub(crate) type Cost = f32;

/// How much longer a hop counts for each robot that is expected the other way, and for each that is expected at its end.
/// From a third to three times these, goals reached on the MovingAI grids change by a few per cent.
const ONCOMING_TOLL: f32 = 0.3;
const ARRIVAL_TOLL: f32 = 0.05;

#[derive(Debug)]
pub(super) struct Congestion<'a> {
    graph: &'a Graph,
    /// How many robots are expected to make each hop.
    flows: Vec<i32>,
    /// By vertex: how many are expected, and the toll for one that will stay there.
    arrivals: Vec<i32>,
    stay_tolls: Vec<f32>,
    /// By vertex: the hops of any build that end there.
    entering: Vec<Vec<HopId>>,
    costs: Vec<Cost>,
}

impl<'a> Congestion<'a> {
    /// With no traffic.
    pub(super) fn new(graph: &'a Graph) -> Self {
        let mut entering = vec![Vec::new(); graph.nodes.len()];
        graph.hops.iter().enumerate().for_each(|(id, hop)| entering[hop.to].push(id));
        Self {
            graph,
            flows: vec![0; graph.hops.len()],
            arrivals: vec![0; graph.nodes.len()],
            stay_tolls: vec![0.0; graph.nodes.len()],
            entering,
            costs: graph.hops.iter().map(|hop| hop.duration as Cost).collect(),
        }
    }

    pub(super) fn cost(&self, hop: HopId) -> Cost {
        self.costs[hop]
    }

    /// Expects so many more robots to make a hop, or fewer.
    pub(super) fn add(&mut self, id: HopId, robots: i32) {
        let hop = &self.graph.hops[id];
        self.flows[id] += robots;
        self.arrivals[hop.to] += robots;
        self.price_entering(hop.to);
        hop.back.into_iter().for_each(|back| self.price(back));
    }

    /// Has the hops to a vertex count so many times longer, because a robot will stay there.
    pub(super) fn set_stay_toll(&mut self, vertex: Vertex, toll: f32) {
        self.stay_tolls[vertex] = toll;
        self.price_entering(vertex);
    }

    fn price_entering(&mut self, vertex: Vertex) {
        (0..self.entering[vertex].len()).for_each(|index| self.price(self.entering[vertex][index]));
    }

    fn price(&mut self, id: HopId) {
        let hop = &self.graph.hops[id];
        let oncoming = hop.back.map_or(0, |back| self.flows[back]);
        let toll = ONCOMING_TOLL * oncoming as f32
            + ARRIVAL_TOLL * self.arrivals[hop.to] as f32
            + self.stay_tolls[hop.to];
        self.costs[id] = hop.duration as Cost * (1.0 + toll);
    }
}
