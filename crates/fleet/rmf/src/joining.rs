//! Joining the graphs of different fleets into one network, since every robot may use them all.

use std::collections::{BTreeMap, BTreeSet};

use geometry::{Point, Segment};
use pathfinding::undirected::connected_components::connected_components;

use crate::file::{Rules, Vertex};
use crate::graph::{Graph, Link, SAME_M};
use crate::remarks::Remarks;
use crate::walls::{crossing, gap_m};

/// Graphs touch where they are nearer than this, which is less than any robot's width.
const TOUCH_M: f64 = 0.3;
/// Graphs that never touch are joined by a new lane of at most this length, with this much room to each side.
const MAX_BRIDGE_M: f64 = 3.0;
const BRIDGE_ROOM_M: f64 = 0.4;
/// In one level.
pub(crate) const MAX_JOINS: usize = 2000;
const MAX_BRIDGES: usize = 50;

/// For each of some links, the nodes that it is to lead through.
type Stops = BTreeMap<usize, Vec<usize>>;

/// Returns at how many spots graphs were joined, or `None` if there are too many. No new lane crosses `obstacles`.
pub(crate) fn join(
    graph: &mut Graph,
    obstacles: &[Segment],
    remarks: &mut Remarks,
) -> Option<usize> {
    let merged = merge_nodes(graph, remarks);
    let touches = touches(graph)?;
    let touched = split(graph, touches);
    let crossings = crossings(graph)?;
    let crossed = split(graph, crossings);
    let bridges = (0..MAX_BRIDGES).take_while(|_| bridge(graph, obstacles).is_some()).count();
    Some(merged + touched + crossed + bridges)
}

/// The nodes that have links and are in no car, with the graphs of those.
fn graphs_by_node(graph: &Graph) -> Vec<(usize, BTreeSet<u32>)> {
    let graphs =
        |links: Vec<usize>| links.iter().flat_map(|it| &graph.links[*it].graphs).copied().collect();
    let all = graph.links_by_node().into_iter().filter(|(node, _)| !graph.cars.contains_key(node));
    all.map(|(node, links)| (node, graphs(links))).collect()
}

fn merge_nodes(graph: &mut Graph, remarks: &mut Remarks) -> usize {
    let (nodes, mut gone) = (graphs_by_node(graph), BTreeSet::new());
    for (index, (first, own)) in nodes.iter().enumerate() {
        for (second, theirs) in &nodes[index + 1..] {
            let [a, b] = [first, second].map(|node| &graph.nodes[*node]);
            let reach_m = if a.kind.and(b.kind).is_some() { SAME_M } else { TOUCH_M };
            if a.at.distance(b.at) < reach_m
                && own.is_disjoint(theirs)
                && !gone.contains(first)
                && !gone.contains(second)
            {
                let pair = if a.kind.is_none() && b.kind.is_some() {
                    [*second, *first]
                } else {
                    [*first, *second]
                };
                graph.merge(pair, remarks);
                gone.insert(pair[1]);
            }
        }
    }
    graph.tidy();
    gone.len()
}

fn touches(graph: &Graph) -> Option<Stops> {
    let (mut stops, mut left) = (Stops::new(), MAX_JOINS);
    for (node, own) in graphs_by_node(graph) {
        let at = graph.nodes[node].at;
        for (index, link) in graph.links.iter().enumerate() {
            let way = graph.segment(link);
            if way.distance(at) < TOUCH_M && is_between(way, at) && own.is_disjoint(&link.graphs) {
                left = left.checked_sub(1)?;
                stops.entry(index).or_default().push(node);
            }
        }
    }
    Some(stops)
}

/// Whether a spot is beside a way, and clear of both its ends.
fn is_between(way: Segment, at: Point) -> bool {
    [way.from, way.to].iter().all(|end| end.distance(way.nearest(at)) > SAME_M)
}

fn crossings(graph: &mut Graph) -> Option<Stops> {
    let (mut stops, mut left, first_new) = (Stops::new(), MAX_JOINS, graph.nodes.len());
    let ways = graph.segments();
    for (first, second) in (0..ways.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
        let Some([share, _]) = crossing(ways[first], ways[second]) else { continue };
        let at = ways[first].at(share);
        if graph.links[first].graphs.is_disjoint(&graph.links[second].graphs)
            && is_between(ways[first], at)
            && is_between(ways[second], at)
        {
            left = left.checked_sub(1)?;
            let near = (first_new..graph.nodes.len())
                .find(|it| graph.nodes[*it].at.distance(at) < TOUCH_M);
            let node = near.unwrap_or_else(|| add_node(graph, at));
            [first, second].into_iter().for_each(|link| stops.entry(link).or_default().push(node));
        }
    }
    Some(stops)
}

fn add_node(graph: &mut Graph, at: Point) -> usize {
    graph.nodes.push(Vertex { at, ..Vertex::default() });
    graph.nodes.len() - 1
}

/// Returns how many nodes that took in.
fn split(graph: &mut Graph, stops: Stops) -> usize {
    let count = BTreeSet::from_iter(stops.values().flatten()).len();
    for (index, mut nodes) in stops {
        let (link, way) = (graph.links[index].clone(), graph.segment(&graph.links[index]));
        let share = |node: &usize| way.nearest_share(graph.nodes[*node].at);
        nodes.sort_by(|a, b| share(a).total_cmp(&share(b)));
        nodes.push(link.ends[1]);
        graph.links[index].ends[1] = nodes[0];
        graph.links.extend(nodes.array_windows().map(|&ends| Link { ends, ..link.clone() }));
    }
    graph.tidy();
    count
}

/// Adds the shortest clear lane from a node to another graph's link that cannot be reached from it.
fn bridge(graph: &mut Graph, obstacles: &[Segment]) -> Option<()> {
    let by_node = graph.links_by_node();
    let neighbours = |node: &usize| by_node[node].iter().flat_map(|link| graph.links[*link].ends);
    let parts = connected_components(&Vec::from_iter(by_node.keys().copied()), neighbours);
    let part_of = BTreeMap::from_iter(
        parts.iter().enumerate().flat_map(|(part, nodes)| nodes.iter().map(move |it| (*it, part))),
    );
    let is_clear = |way: Segment| obstacles.iter().all(|it| gap_m(way, *it) > BRIDGE_ROOM_M);
    let mut best: Option<(Segment, usize, usize)> = None;
    for (node, own) in graphs_by_node(graph).into_iter().filter(|_| parts.len() > 1) {
        let at = graph.nodes[node].at;
        for (index, link) in graph.links.iter().enumerate() {
            let way = Segment::new(at, graph.segment(link).nearest(at));
            if way.length() < best.map_or(MAX_BRIDGE_M, |(best, ..)| best.length())
                && part_of[&node] != part_of[&link.ends[0]]
                && own.is_disjoint(&link.graphs)
                && link.ends.iter().all(|end| !graph.cars.contains_key(end))
                && is_clear(way)
            {
                best = Some((way, node, index));
            }
        }
    }
    let (way, node, index) = best?;
    let Link { ends, graphs, .. } = graph.links[index].clone();
    let near = ends.into_iter().find(|end| graph.nodes[*end].at.distance(way.to) < TOUCH_M);
    let foot = near.unwrap_or_else(|| add_node(graph, way.to));
    graph.links.push(Link {
        ends: [node, foot],
        leaves: [true; 2],
        graphs,
        rules: Rules::default(),
    });
    split(graph, near.is_none().then(|| (index, vec![foot])).into_iter().collect());
    Some(())
}
