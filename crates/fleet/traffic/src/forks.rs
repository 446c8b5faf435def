//! The roadmap without its chains, and the times to a goal on that.
//!
//! Most nodes lie along a route and have one way out. A robot there must drive on to the next *fork*: a place, or a node with
//! a choice or with no way out. So times are worked out and kept for forks alone, which are a small share of a large site's nodes.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::{EdgeId, Node, Roadmap, Time, Vehicle};

/// Times are kept in 32 bits, and this one stands for no way.
const NEVER: u32 = u32::MAX;

/// The edges that one vehicle may take.
#[derive(Clone, Copy)]
pub(crate) struct Ways<'a> {
    pub(crate) roadmap: &'a Roadmap,
    pub(crate) vehicle: Vehicle,
    pub(crate) closed: &'a BTreeSet<EdgeId>,
}

impl Ways<'_> {
    /// The nodes from which an edge leads to one, each with the time from there if so much is left from this.
    fn before(self, node: Node, left: u32) -> impl Iterator<Item = (Node, u32)> {
        let edges = self.roadmap.ways_in(node, self.vehicle, self.closed);
        edges.map(move |edge| (edge.from, sum(left, edge.duration)))
    }
}

/// A fork, by its index, and the time to it or from it.
#[derive(Debug, Clone, Copy)]
struct Hop {
    fork: u32,
    time: u32,
}

#[derive(Debug)]
pub(crate) struct Forks {
    /// By node: the first fork that a robot comes to from there. A fork has itself.
    ahead: Vec<Hop>,
    /// By fork: its node, and the forks that a chain leads from.
    nodes: Vec<Node>,
    entering: Vec<Vec<Hop>>,
}

impl Forks {
    pub(crate) fn new(ways: Ways) -> Self {
        let count = ways.roadmap.node_count();
        let mut ways_out = vec![0_u32; count];
        (0..count).flat_map(|node| ways.before(node, 0)).for_each(|(from, _)| ways_out[from] += 1);
        let is_fork = |node: Node| ways_out[node] != 1 || ways.roadmap.is_place(node);
        let ahead = vec![Hop { fork: NEVER, time: 0 }; count];
        let mut forks = Self { ahead, nodes: Vec::new(), entering: Vec::new() };
        (0..count).filter(|node| is_fork(*node)).for_each(|node| forks.add(node));
        forks.follow_back(ways);
        // What is left leads round a ring with no way out.
        for node in 0..count {
            if forks.ahead[node].fork == NEVER {
                forks.add(node);
                forks.follow_back(ways);
            }
        }

        forks
    }

    /// How many there are.
    pub(crate) fn count(&self) -> usize {
        self.nodes.len()
    }

    fn add(&mut self, node: Node) {
        self.ahead[node] = Hop { fork: self.count() as u32, time: 0 };
        self.nodes.push(node);
    }

    /// The index of a node that is a fork.
    fn index(&self, node: Node) -> Option<usize> {
        Some(self.ahead[node].fork as usize).filter(|fork| self.nodes.get(*fork) == Some(&node))
    }

    /// Goes back along the chains that end at the forks which have been added since the last call.
    fn follow_back(&mut self, ways: Ways) {
        let mut open = self.nodes[self.entering.len()..].to_vec();
        self.entering.resize(self.count(), Vec::new());
        while let Some(node) = open.pop() {
            let Hop { fork, time } = self.ahead[node];
            for (from, time) in ways.before(node, time) {
                match self.index(from) {
                    Some(from) => {
                        self.entering[fork as usize].push(Hop { fork: from as u32, time })
                    }
                    None => {
                        self.ahead[from] = Hop { fork, time };
                        open.push(from);
                    }
                }
            }
        }
    }
}

/// The times to one goal, at the usual pace.
#[derive(Debug)]
pub(crate) struct Table {
    forks: Arc<Forks>,
    from_forks: Vec<u32>,
    /// If the goal is in a chain: the nodes from which a robot comes to it before any fork.
    from_chain: FxHashMap<Node, u32>,
}

impl Table {
    /// The forks are of the same ways.
    pub(crate) fn new(ways: Ways, forks: Arc<Forks>, goal: Node) -> Self {
        let (mut from_chain, mut open) = (FxHashMap::default(), BinaryHeap::new());
        let mut back = Vec::from_iter(ways.roadmap.with_twins(goal).map(|node| (node, 0)));
        while let Some((node, time)) = back.pop() {
            if let Some(fork) = forks.index(node) {
                open.push(Reverse((time, fork as u32)));
            } else if from_chain.get(&node).is_none_or(|known| time < *known) {
                from_chain.insert(node, time);
                back.extend(ways.before(node, time));
            }
        }
        let mut from_forks = vec![NEVER; forks.count()];
        for &Reverse((time, fork)) in &open {
            from_forks[fork as usize] = from_forks[fork as usize].min(time);
        }
        while let Some(Reverse((time, fork))) = open.pop() {
            if time > from_forks[fork as usize] {
                continue;
            }
            for hop in &forks.entering[fork as usize] {
                let earlier = sum(time, hop.time.into());
                if earlier < from_forks[hop.fork as usize] {
                    from_forks[hop.fork as usize] = earlier;
                    open.push(Reverse((earlier, hop.fork)));
                }
            }
        }
        Self { forks, from_forks, from_chain }
    }

    pub(crate) fn from(&self, node: Node) -> Option<Time> {
        if let Some(time) = self.from_chain.get(&node) {
            return Some((*time).into());
        }
        let Hop { fork, time } = self.forks.ahead[node];
        let rest = Some(self.from_forks[fork as usize]).filter(|rest| *rest != NEVER)?;
        Some(Time::from(time) + Time::from(rest))
    }

    /// About what it takes beside its forks.
    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.from_forks) + self.from_chain.capacity() * size_of::<(Node, u32)>()
    }
}

fn sum(time: u32, more: Time) -> u32 {
    (Time::from(time) + more).min(Time::from(NEVER - 1)) as u32
}

#[cfg(test)]
mod tests {
    use pathfinding::directed::dijkstra::dijkstra;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::{Edge, Random};

    /// Sparse enough for chains, dead ends and rings with no way out.
    fn sparse_roadmap(random: &mut Random) -> Roadmap {
        let (mut roadmap, count) = (Roadmap::new(0), random.random_range(2..20));
        (0..count).for_each(|_| _ = roadmap.add_node(0));
        roadmap.set_twin(count, 0);
        roadmap.set_place(1);
        for from in (0..=count).chain(0..count / 4) {
            let (to, duration) = (random.random_range(0..=count), random.random_range(1..9));
            roadmap.add_edge(Edge { from, to, duration, ..Edge::default() });
        }
        roadmap.closed.insert(random.random_range(0..2 * count));
        roadmap
    }

    #[test]
    fn times_are_those_of_a_search_over_every_node() {
        let (mut random, vehicle) = (Random::seed_from_u64(0), Vehicle::POINT);
        for _ in 0..300 {
            let roadmap = &sparse_roadmap(&mut random);
            let ways = Ways { roadmap, vehicle, closed: &roadmap.closed };
            let (forks, nodes) = (Arc::new(Forks::new(ways)), || 0..roadmap.node_count());
            let onward = |node: &Node| {
                roadmap.ways_out(*node, vehicle, None).map(|(_, edge)| (edge.to, edge.duration))
            };
            for goal in nodes() {
                let table = Table::new(ways, forks.clone(), goal);
                for from in nodes() {
                    let plain = dijkstra(&from, onward, |node| roadmap.is_at(*node, goal));
                    assert_eq!(table.from(from), plain.map(|(_, time)| time), "{from} to {goal}");
                }
            }
        }
    }
}
