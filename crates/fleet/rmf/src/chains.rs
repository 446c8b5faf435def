//! Cutting a graph into the chains of links that become routes. A robot stops at each place, so there are few of those.

use std::collections::{BTreeMap, BTreeSet};

use crate::graph::{Graph, Link};

/// A chain that has grown to this length ends at its next node.
const LONG_M: f64 = 200.0;

/// Links with the same rules, from one place to another.
#[derive(Debug)]
pub(crate) struct Chain {
    pub(crate) nodes: Vec<usize>,
    /// The first link, with the chain's first node first.
    pub(crate) link: Link,
}

impl Chain {
    pub(crate) fn ends(&self) -> [usize; 2] {
        [self.nodes[0], self.nodes[self.nodes.len() - 1]]
    }
}

pub(crate) fn chains(graph: &Graph) -> Vec<Chain> {
    let by_node = graph.links_by_node();
    let mut places = BTreeSet::from_iter(
        by_node
            .iter()
            .filter(|(node, links)| !is_plain(graph, **node, links))
            .map(|(node, _)| *node),
    );
    // A ring has no place to begin at, and a route that ends where it starts has no way back.
    for chain in walk(graph, &by_node, &places) {
        let [first, last] = chain.ends();
        places.extend([first, last]);
        places.extend((first == last).then(|| chain.nodes[chain.nodes.len() / 2]));
    }
    walk(graph, &by_node, &places)
}

/// Whether a route can run through a node as if it were not there.
fn is_plain(graph: &Graph, node: usize, links: &[usize]) -> bool {
    let &[first, second] = links else { return false };
    let [first, second] = [first, second].map(|link| graph.links[link].starting_at(node));
    let vertex = &graph.nodes[node];
    vertex.kind.is_none()
        && !graph.cars.contains_key(&node)
        && first.rules == second.rules
        && (vertex.mutex.is_none() || vertex.mutex == first.rules.mutex)
        && first.leaves == [second.leaves[1], second.leaves[0]]
}

fn walk(
    graph: &Graph,
    by_node: &BTreeMap<usize, Vec<usize>>,
    places: &BTreeSet<usize>,
) -> Vec<Chain> {
    let (mut chains, mut is_taken) = (Vec::new(), vec![false; graph.links.len()]);
    let mut starts = Vec::from_iter(by_node.keys().rev().chain(places.iter().rev()).copied());
    while let Some(start) = starts.pop() {
        for &first in &by_node[&start] {
            let (mut nodes, mut length_m, mut next) = (vec![start], 0.0, Some(first));
            while let Some(index) = next.filter(|index| !is_taken[*index]) {
                let link = graph.links[index].starting_at(nodes[nodes.len() - 1]);
                let end = link.ends[1];
                is_taken[index] = true;
                length_m += graph.segment(&link).length();
                nodes.push(end);
                let goes_on = !places.contains(&end) && length_m < LONG_M;
                next = by_node[&end].iter().copied().find(|other| *other != index && goes_on);
                starts.extend((length_m >= LONG_M).then_some(end));
            }
            if nodes.len() > 1 {
                chains.push(Chain { nodes, link: graph.links[first].starting_at(start) });
            }
        }
    }
    chains
}
