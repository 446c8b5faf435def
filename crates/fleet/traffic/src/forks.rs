//! The roadmap without its chains, and the times to a goal on that.
//!
//! Most nodes lie along a route, where a robot can only drive on or turn round. Either way it soon comes to a *fork*: a place,
//! or a node with some other choice. So times are worked out and kept for forks alone, which are few among a large site's nodes.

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
    fn are_forks(self) -> Vec<bool> {
        let ways_out = |node| self.roadmap.ways_out_without(node, self.vehicle, self.closed);
        let is_fork = |node| {
            self.roadmap.is_place(node)
                || ways_out(node).filter(|(_, it)| !it.turns_round).count() > 1
        };
        let mut are_forks = Vec::from_iter((0..self.roadmap.node_count()).map(is_fork));
        // Otherwise a robot could get past a fork on the way back, and come first to any fork of a long route.
        let turns = (0..self.roadmap.node_count()).filter(|node| is_fork(*node)).flat_map(ways_out);
        turns.filter(|(_, it)| it.turns_round).for_each(|(_, it)| are_forks[it.to] = true);
        are_forks
    }

    /// The time from each node that leads to one of some ends with no fork in between. Forks are among those nodes.
    fn back_to_forks(
        self,
        ends: impl Iterator<Item = Node>,
        is_fork: impl Fn(Node) -> bool,
    ) -> FxHashMap<Node, u32> {
        let mut times = FxHashMap::from_iter(ends.map(|node| (node, 0)));
        let mut open = BinaryHeap::from_iter(times.keys().map(|node| Reverse((0, *node))));
        while let Some(Reverse((time, node))) = open.pop() {
            if time > times[&node] {
                continue;
            }
            for edge in self.roadmap.ways_in(node, self.vehicle, self.closed) {
                let (earlier, known) =
                    (sum(time, edge.duration), times.entry(edge.from).or_insert(NEVER));
                if earlier < *known {
                    *known = earlier;
                    open.extend((!is_fork(edge.from)).then_some(Reverse((earlier, edge.from))));
                }
            }
        }
        times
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
    /// The index of each node that is a fork.
    indices: FxHashMap<Node, u32>,
    /// By fork: the forks from which a robot can come to it first.
    entering: Vec<Vec<Hop>>,
    /// The forks that a robot can come to first, node after node. A fork has itself.
    ahead: Vec<Hop>,
    /// Where each node's begin in that list, and where the last end.
    starts: Vec<u32>,
}

impl Forks {
    pub(crate) fn new(ways: Ways) -> Self {
        let are_forks = ways.are_forks();
        let nodes = || (0..are_forks.len()).filter(|node| are_forks[*node]).zip(0..);
        let indices = FxHashMap::from_iter(nodes());
        let (mut entering, mut ahead) = (Vec::new(), Vec::new());
        for (node, fork) in nodes() {
            let mut hops = Vec::new();
            for (from, time) in ways.back_to_forks([node].into_iter(), |it| are_forks[it]) {
                match indices.get(&from).filter(|_| from != node) {
                    Some(&fork) => hops.push(Hop { fork, time }),
                    None => ahead.push((from, Hop { fork, time })),
                }
            }
            entering.push(hops);
        }
        ahead.sort_unstable_by_key(|(node, _)| *node);
        let start = |node| ahead.partition_point(|(from, _)| *from < node) as u32;
        let starts = (0..=are_forks.len()).map(start).collect();
        Self { indices, entering, ahead: ahead.iter().map(|(_, hop)| *hop).collect(), starts }
    }

    /// How many there are.
    pub(crate) fn count(&self) -> usize {
        self.entering.len()
    }

    fn ahead(&self, node: Node) -> &[Hop] {
        &self.ahead[self.starts[node] as usize..self.starts[node + 1] as usize]
    }
}

/// The times to one goal, at the usual pace.
#[derive(Debug)]
pub(crate) struct Table {
    forks: Arc<Forks>,
    from_forks: Vec<u32>,
    /// If the goal is no fork: the times by ways that pass none.
    from_chain: FxHashMap<Node, u32>,
}

impl Table {
    /// The forks are of the same ways.
    pub(crate) fn new(ways: Ways, forks: Arc<Forks>, goal: Node) -> Self {
        let (mut from_forks, mut open) = (vec![NEVER; forks.count()], BinaryHeap::new());
        let is_fork = |node| forks.indices.contains_key(&node);
        let mut from_chain = ways.back_to_forks(ways.roadmap.with_twins(goal), is_fork);
        for (node, &time) in &from_chain {
            if let Some(&fork) = forks.indices.get(node) {
                from_forks[fork as usize] = time;
                open.push(Reverse((time, fork)));
            }
        }
        if ways.roadmap.with_twins(goal).all(is_fork) {
            from_chain = FxHashMap::default();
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
        let by = |hop: &Hop| {
            let rest = Some(self.from_forks[hop.fork as usize]).filter(|rest| *rest != NEVER)?;
            Some(sum(rest, hop.time.into()))
        };
        let by_forks = self.forks.ahead(node).iter().filter_map(by);
        by_forks.chain(self.from_chain.get(&node).copied()).min().map(Time::from)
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
        for from in (0..=count).chain(0..count / 2) {
            let (to, duration) = (random.random_range(0..=count), random.random_range(1..9));
            let turns_round = random.random_bool(0.3);
            roadmap.add_edge(Edge { from, to, duration, turns_round, ..Edge::default() });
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
