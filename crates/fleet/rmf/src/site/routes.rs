//! The places, routes and zones that the graphs of a building's levels come to.

use std::collections::{BTreeMap, BTreeSet};

use geometry::{Pose, Segment};
use layout::{Area, Route, Rule, Shape, Site, Zone};
use model::{Name, PlaceKind, RouteId};

use crate::chains::{Chain, chains};
use crate::graph::Graph;
use crate::names::Names;
use crate::remarks::Remarks;
use crate::{file, line, walls};

/// What a robot needs between its shell and a wall that is drawn as a line.
const SIDE_MARGIN_M: f64 = 0.08;
/// A route with less room than a small robot's radius gets a note, and more room than this makes no difference.
const SMALL_ROBOT_M: f64 = 0.2;
const AMPLE_M: f64 = 5.0;
/// What a slow zone allows, in centimetres a second.
const LIMITS: [f64; 2] = [5.0, 200.0];

pub(super) struct Routes {
    places: Names,
    routes: Names,
    next_id: RouteId,
    /// By centimetres a second.
    slow: BTreeMap<u32, BTreeSet<RouteId>>,
    mutexes: BTreeMap<Name, (BTreeSet<RouteId>, BTreeSet<Name>)>,
}

impl Routes {
    pub(super) fn new(places: Names, next_id: RouteId) -> Self {
        let (routes, slow, mutexes) = Default::default();
        Self { places, routes, next_id, slow, mutexes }
    }

    /// Adds one level's. `solid` is all that robots cannot pass.
    pub(super) fn add(
        &mut self,
        level: &file::Level,
        graph: &Graph,
        solid: &[Segment],
        site: &mut Site,
        remarks: &mut Remarks,
    ) {
        let chains = chains(graph);
        let links = graph.links_by_node();
        let mut places = BTreeMap::new();
        for node in BTreeSet::from_iter(chains.iter().flat_map(Chain::ends)) {
            let (name, vertex) = (self.name(level, graph, node, site, remarks), &graph.nodes[node]);
            // A robot faces as it does on arriving by the place's first lane, which at a charger is the only one.
            let way = graph.segment(&graph.links[links[&node][0]].starting_at(node));
            let pose = Pose::new(vertex.at.x, vertex.at.y, (way.from - way.to).to_angle());
            site.places.insert(name.clone(), vertex.kind.unwrap_or(PlaceKind::Waypoint));
            site.pins.insert(name.clone(), pose);
            site.building.set_floor_of(name.clone(), level.name.clone());
            if let Some(mutex) = &vertex.mutex {
                self.mutexes.entry(mutex.clone()).or_default().1.insert(name.clone());
            }
            places.insert(node, name);
        }
        let unreached =
            graph.nodes.iter().enumerate().filter(|(node, _)| !places.contains_key(node));
        for name in unreached.filter_map(|(_, vertex)| vertex.name.as_ref()) {
            remarks.leave_out("named vertices that no lane reaches", name);
        }
        for chain in &chains {
            let ends = chain.ends().map(|node| places[&node].clone());
            let room_m = room_m(graph, chain, solid);
            if room_m < SMALL_ROBOT_M {
                let [from, to] = &ends;
                remarks.note(format!("the way between \"{from}\" and \"{to}\" is too near a wall for a robot {} m wide", 2.0 * SMALL_ROBOT_M));
            }
            self.add_chain(graph, chain, ends, room_m, site);
        }
    }

    fn name(
        &mut self,
        level: &file::Level,
        graph: &Graph,
        node: usize,
        site: &Site,
        remarks: &mut Remarks,
    ) -> Name {
        if let Some(lift) = graph.cars.get(&node).and_then(|lift| site.building.lifts.get(lift)) {
            return lift.landings[&level.name].car.clone();
        }
        let Some(own) = &graph.nodes[node].name else {
            return self.places.make(&format!("{}#{node}", level.name));
        };
        let name = self.places.give(own);
        if name != *own {
            let path = &level.path;
            remarks.note(format!(
                "{path}.vertices[{node}] is now \"{name}\", since another place is \"{own}\""
            ));
        }
        name
    }

    fn add_chain(
        &mut self,
        graph: &Graph,
        chain: &Chain,
        mut ends: [Name; 2],
        room_m: f64,
        site: &mut Site,
    ) {
        let mut corners = Vec::from_iter(chain.nodes.iter().map(|node| graph.nodes[*node].at));
        let mut pair = None;
        for is_driven in chain.link.leaves {
            if is_driven {
                let (id, [from, to]) = (self.next_id, &ends);
                self.next_id = RouteId(id.0.wrapping_add(1));
                let poses = line::through(&corners, site.places[from] == PlaceKind::Charger);
                let name = self.routes.make(&format!("{from}-to-{to}"));
                let route = Route::new(id, name, ends.clone(), Shape::drawn(&poses, room_m));
                site.routes.insert(id, Route { pair: pair.replace(id), ..route });
                if let Some(speed) = chain.link.rules.speed_limit {
                    let limit = (100.0 * speed + 1e-6).clamp(LIMITS[0], LIMITS[1]) as u32;
                    self.slow.entry(limit).or_default().insert(id);
                }
                if let Some(mutex) = &chain.link.rules.mutex {
                    self.mutexes.entry(mutex.clone()).or_default().0.insert(id);
                }
            }
            corners.reverse();
            ends.reverse();
        }
    }

    pub(super) fn into_zones(self) -> BTreeMap<Name, Zone> {
        let mut names = Names::reserving(self.mutexes.keys());
        let slow = self.slow.into_iter().map(|(limit, routes)| {
            let (speed, area) =
                (f64::from(limit) / 100.0, Area::Group { routes, places: BTreeSet::new() });
            (names.make(&format!("limit-{speed}")), Zone { rule: Rule::Slow(speed), area })
        });
        let mutexes = self.mutexes.into_iter().map(|(name, (routes, places))| {
            (name, Zone { rule: Rule::OneRobot, area: Area::Group { routes, places } })
        });
        slow.chain(mutexes).collect()
    }
}

/// The radius of the largest robot that fits along a chain.
fn room_m(graph: &Graph, chain: &Chain, solid: &[Segment]) -> f64 {
    let ways = chain
        .nodes
        .array_windows()
        .map(|[a, b]| Segment::new(graph.nodes[*a].at, graph.nodes[*b].at));
    let gaps_m = ways.flat_map(|way| solid.iter().map(move |wall| walls::gap_m(way, *wall)));
    (gaps_m.fold(AMPLE_M, f64::min) - SIDE_MARGIN_M).max(0.0)
}
