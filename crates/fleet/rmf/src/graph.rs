//! One level's lanes, with each stretch between two nodes there once.

use std::collections::{BTreeMap, BTreeSet};

use geometry::Segment;
use model::{Name, PlaceKind};

use crate::Car;
use crate::file::{self, Rules, Vertex};
use crate::remarks::Remarks;

/// The ends of a shorter lane are one node.
pub(crate) const SAME_M: f64 = 0.05;
/// A robot drives this far straight into a dock, and backs out as far.
pub(crate) const RUN_UP_M: f64 = 1.0;

#[derive(Debug, Clone)]
pub(crate) struct Link {
    pub(crate) ends: [usize; 2],
    /// Whether robots may set off from each end.
    pub(crate) leaves: [bool; 2],
    /// The file's graphs that have it.
    pub(crate) graphs: BTreeSet<u32>,
    pub(crate) rules: Rules,
}

impl Link {
    /// The same link, with this end first.
    pub(crate) fn starting_at(&self, end: usize) -> Self {
        let mut link = self.clone();
        if link.ends[0] != end {
            link.ends.reverse();
            link.leaves.reverse();
        }
        link
    }
}

#[derive(Debug, Default)]
pub(crate) struct Graph {
    /// The level's vertices, under their indices in the file, and then those that have been added.
    pub(crate) nodes: Vec<Vertex>,
    pub(crate) links: Vec<Link>,
    /// The lift in whose car each of some nodes is.
    pub(crate) cars: BTreeMap<usize, Name>,
}

impl Graph {
    pub(crate) fn new(level: &file::Level, lanes: &[&file::Lane], remarks: &mut Remarks) -> Self {
        let links = lanes.iter().map(|lane| Link {
            ends: lane.ends,
            leaves: [true, lane.is_two_way],
            graphs: BTreeSet::from([lane.graph]),
            rules: lane.rules.clone(),
        });
        let mut graph =
            Self { nodes: level.vertices.clone(), links: links.collect(), ..Self::default() };
        for index in 0..graph.links.len() {
            if graph.segment(&graph.links[index]).length() < SAME_M {
                graph.merge(graph.links[index].ends, remarks);
            }
        }
        graph.tidy();
        graph
    }

    pub(crate) fn segment(&self, link: &Link) -> Segment {
        Segment::new(self.nodes[link.ends[0]].at, self.nodes[link.ends[1]].at)
    }

    pub(crate) fn segments(&self) -> Vec<Segment> {
        self.links.iter().map(|link| self.segment(link)).collect()
    }

    /// The indices of the links at each node that has any.
    pub(crate) fn links_by_node(&self) -> BTreeMap<usize, Vec<usize>> {
        let mut found = BTreeMap::<usize, Vec<usize>>::new();
        for (index, link) in self.links.iter().enumerate() {
            link.ends.iter().for_each(|end| found.entry(*end).or_default().push(index));
        }
        found
    }

    /// Makes two nodes one: the first, unless only the second is a place or in a car. Call [`Self::tidy`] afterwards.
    pub(crate) fn merge(&mut self, mut pair: [usize; 2], remarks: &mut Remarks) {
        pair.sort_by_key(|node| (!self.cars.contains_key(node), self.nodes[*node].kind.is_none()));
        let [kept, gone] = pair;
        if kept == gone {
            return;
        }
        let Vertex { name, mutex, .. } = std::mem::take(&mut self.nodes[gone]);
        name.iter().for_each(|it| remarks.leave_out("names of vertices that lie on another", it));
        self.nodes[kept].mutex = self.nodes[kept].mutex.take().or(mutex);
        let ends = self.links.iter_mut().flat_map(|link| &mut link.ends);
        ends.filter(|end| **end == gone).for_each(|end| *end = kept);
    }

    /// Drops links that lead nowhere, and makes those between the same nodes one, with the stricter rules.
    pub(crate) fn tidy(&mut self) {
        let mut unique = BTreeMap::<[usize; 2], Link>::new();
        for link in self.links.drain(..).filter(|link| link.ends[0] != link.ends[1]) {
            let link = link.starting_at(link.ends[0].min(link.ends[1]));
            let known = unique.entry(link.ends).or_insert_with(|| link.clone());
            known.leaves = [0, 1].map(|end| known.leaves[end] || link.leaves[end]);
            known.graphs.extend(link.graphs);
            let limits = known.rules.speed_limit.into_iter().chain(link.rules.speed_limit);
            known.rules = Rules {
                speed_limit: limits.reduce(f64::min),
                mutex: known.rules.mutex.take().or(link.rules.mutex),
            };
        }
        self.links = unique.into_values().collect();
    }

    /// The nodes in a car at which lanes end, the nearest to its middle first.
    pub(crate) fn nodes_in(&self, car: &Car) -> Vec<usize> {
        let ends = self.links.iter().flat_map(|link| link.ends);
        let inside = BTreeSet::from_iter(ends.filter(|node| car.holds(self.nodes[*node].at)));
        let off_m = |node: &usize| self.nodes[*node].at.distance(car.pose.position());
        let mut inside = Vec::from_iter(inside);
        inside.sort_by(|a, b| off_m(a).total_cmp(&off_m(b)));
        inside
    }

    /// Whether a lane leads from outside into a car.
    pub(crate) fn reaches(&self, car: &Car) -> bool {
        let is_inside = |node: usize| car.holds(self.nodes[node].at);
        self.links.iter().any(|link| is_inside(link.ends[0]) != is_inside(link.ends[1]))
    }

    /// Leaves one node in a lift's car, or with `None` none, so that no robot drives into a shaft.
    pub(crate) fn set_car(&mut self, car: &Car, lift: Option<&Name>, remarks: &mut Remarks) {
        let mut inside = self.nodes_in(car);
        inside.retain(|node| !self.cars.contains_key(node));
        for node in &inside {
            let name = self.nodes[*node].name.take();
            name.iter().for_each(|it| remarks.leave_out("names of vertices in lifts", it));
            self.nodes[*node].kind = None;
        }
        match lift.zip(inside.first()) {
            Some((lift, first)) => {
                self.cars.insert(*first, lift.clone());
                inside.iter().for_each(|node| self.merge([*first, *node], remarks));
                self.tidy();
            }
            None => self.links.retain(|link| link.ends.iter().all(|end| !inside.contains(end))),
        }
    }

    /// Leaves each charger one link, since a dock is entered from one side. Its other links are moved to the start
    /// of its run-up. Returns the chargers that had several.
    pub(crate) fn give_docks_one_way_in(&mut self) -> Vec<usize> {
        let is_charger = |node: &usize| self.nodes[*node].kind == Some(PlaceKind::Charger);
        let mut all = self.links_by_node();
        all.retain(|node, links| is_charger(node) && links.len() > 1);
        for (&dock, links) in &all {
            let way = |link: &usize| self.segment(&self.links[*link].starting_at(dock));
            let direction = |link: &usize| (way(link).to - way(link).from).normalize_or_zero();
            let usual = links.iter().map(direction).sum();
            let best = links
                .iter()
                .max_by(|a, b| direction(a).dot(usual).total_cmp(&direction(b).dot(usual)));
            let Some(&best) = best else { continue };
            let at = way(&best).at((RUN_UP_M / way(&best).length()).min(0.5));
            let approach = self.nodes.len();
            self.nodes.push(Vertex { at, ..Vertex::default() });
            for link in links {
                self.links[*link].ends =
                    self.links[*link].ends.map(|it| if it == dock { approach } else { it });
            }
            self.links.push(Link {
                ends: [dock, approach],
                leaves: [true; 2],
                ..self.links[best].clone()
            });
        }
        all.into_keys().collect()
    }
}
