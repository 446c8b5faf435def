//! A site as a roadmap for traffic, and the way back from nodes and edges to places and routes.

mod edges;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use geometry::{Point, wrap_angle};
use model::{Guidance, Leg, Name, PlaceKind, RouteId, RoutePosition, SpeedLimit, Stretch};
use traffic::{EdgeId, Node, Roadmap, Time, Traffic};

use self::edges::Builder;
use crate::gaps::StationIndex;
use crate::{Area, Layout, Rule, Site, Spot};

/// Times are in milliseconds. One robot is planned to follow another by this much.
const HEADWAY: Time = 1500;
/// How far a robot that makes way would rather drive on than stay at such a spot.
const REST_AT_STOP: Time = 15_000;
const REST_ON_ROUTE: Time = 40_000;
const REST_AT_CHARGER: Time = 120_000;
/// Another route is in a zone where it comes this close to the zone's own.
const ZONE_WIDTH_M: f64 = 0.7;

/// What a roadmap's nodes and edges stand for.
#[derive(Debug, Default)]
pub struct Network {
    layout: Arc<Layout>,
    /// Of each station. All the stations at a place are one node.
    nodes: Vec<Node>,
    /// Of each node.
    spots: Vec<Spot>,
    stations: Vec<Vec<usize>>,
    places: BTreeMap<Name, Node>,
    /// Of the first nodes, which are the places.
    kinds: Vec<PlaceKind>,
    /// Of each edge, with its speed limit.
    stretches: Vec<(Stretch, Option<f64>)>,
    /// The edges by which each route is joined.
    entrances: BTreeMap<RouteId, Vec<EdgeId>>,
}

impl Network {
    /// Lays a site out for robots up to a size.
    pub fn new(site: &Site, largest_radius_m: f64) -> (Self, Roadmap) {
        let mut network = Self { layout: Layout::new(site).into(), ..Self::default() };
        let mut roadmap = Roadmap::new(HEADWAY);
        network.add_nodes(site, &mut roadmap);

        let gaps = network.layout.gaps(2.0 * (largest_radius_m + Traffic::MAX_ASIDE_M));
        let gaps: Vec<_> = gaps
            .into_iter()
            .map(|(a, b, gap_m)| (network.nodes[a], network.nodes[b], gap_m as f32))
            .collect();
        let mut limits: Vec<Option<f64>> = vec![None; roadmap.node_count()];
        for zone in site.zones.values() {
            let nodes = network.nodes_in(&zone.area);
            match zone.rule {
                Rule::OneRobot => roadmap.add_zone(&nodes),
                Rule::Slow(speed) => nodes
                    .into_iter()
                    .for_each(|node| limits[node] = least(limits[node], Some(speed))),
            }
        }
        roadmap.add_gaps(gaps);
        Builder { network: &mut network, roadmap: &mut roadmap, limits }.add_edges(site);
        (network, roadmap)
    }

    /// What traffic takes a robot to lack, from the kinds of guidance that it has: a bit for each other kind.
    pub fn lacks(has: impl Fn(Guidance) -> bool) -> u8 {
        Guidance::ALL.into_iter().map(|guidance| u8::from(!has(guidance)) << guidance as u8).sum()
    }

    /// The nodes that are within some metres of a spot of the site's map.
    pub fn nodes_near(&self, at: Point, radius_m: f64) -> impl Iterator<Item = Node> {
        let frame = self.layout.map_frame();
        let stations = self.layout.stations.iter().zip(&self.nodes).filter(move |(station, _)| {
            Some(station.frame) == frame && station.pose.position().distance(at) < radius_m
        });
        stations.map(|(_, node)| *node)
    }

    /// Where the routes lie.
    pub fn layout(&self) -> &Arc<Layout> {
        &self.layout
    }

    /// The node of a place.
    pub fn place(&self, name: &Name) -> Option<Node> {
        self.places.get(name).copied()
    }

    /// What kind of place a node is, if it is one.
    pub fn kind(&self, node: Node) -> Option<PlaceKind> {
        self.kinds.get(node).copied()
    }

    /// The nodes of all places of a kind.
    pub fn places_of_kind(&self, kind: PlaceKind) -> impl Iterator<Item = Node> {
        (0..self.kinds.len()).filter(move |node| self.kinds[*node] == kind)
    }

    /// The node that is nearest to a spot.
    pub fn node(&self, spot: &Spot) -> Option<Node> {
        match spot {
            Spot::At(place) => self.place(place),
            Spot::On(position) => Some(self.nodes[self.layout.station(*position)?]),
        }
    }

    /// Where a node is.
    pub fn spot(&self, node: Node) -> &Spot {
        &self.spots[node]
    }

    /// The track of a route's own edges.
    pub fn track(&self, route: RouteId) -> Option<usize> {
        self.layout.routes.get(&route).map(|stations| stations.start)
    }

    /// The edges by which a robot gets onto a route.
    pub fn entrances(&self, route: RouteId) -> &[EdgeId] {
        self.entrances.get(&route).map_or(&[], Vec::as_slice)
    }

    /// The nodes of a stretch, from the nearest to its start to the nearest to its end.
    pub fn nodes_along(&self, stretch: Stretch) -> impl Iterator<Item = Node> {
        self.stations_along(stretch).map(|station| self.nodes[station])
    }

    /// The nodes that may be within some metres of one, itself included.
    pub fn nodes_around(&self, node: Node, radius_m: f64) -> BTreeSet<Node> {
        let stations =
            self.stations[node].first().map(|station| self.layout.within(*station, radius_m));
        stations.into_iter().flatten().map(|station| self.nodes[station]).chain([node]).collect()
    }

    /// Edges as a robot is told of them. It was last seen facing along its route at `heading`.
    pub fn legs(&self, mut heading: Option<RoutePosition>, edges: &[EdgeId]) -> Vec<Leg> {
        let mut legs: Vec<Leg> = Vec::new();
        for &(stretch, _) in edges.iter().map(|edge| &self.stretches[*edge]) {
            match legs.last_mut().filter(|last| last.stretch.end() == stretch.start()) {
                Some(last) => last.stretch.to_m = stretch.to_m,
                None => legs.push(Leg {
                    stretch,
                    guidance: Guidance::Views,
                    turn_rad: heading.and_then(|from| self.turn_rad(from, stretch.start())),
                }),
            }
            heading = Some(stretch.end());
        }
        legs
    }

    /// The slow zones on some edges, in metres from the start of the first.
    pub fn speed_limits(&self, edges: &[EdgeId]) -> Vec<SpeedLimit> {
        let (mut limits, mut to_m) = (Vec::<SpeedLimit>::new(), 0.0);
        for &(stretch, speed) in edges.iter().map(|edge| &self.stretches[*edge]) {
            let from_m = to_m;
            to_m += stretch.length_m();
            match (
                limits.last_mut().filter(|last| last.to_m == from_m && Some(last.speed) == speed),
                speed,
            ) {
                (Some(last), _) => last.to_m = to_m,
                (None, speed) => {
                    limits.extend(speed.map(|speed| SpeedLimit { from_m, to_m, speed }))
                }
            }
        }
        limits
    }

    fn turn_rad(&self, from: RoutePosition, to: RoutePosition) -> Option<f64> {
        let [from, to] = [self.layout.station(from)?, self.layout.station(to)?]
            .map(|at| self.layout.stations[at]);
        (from.frame == to.frame).then(|| wrap_angle(to.pose.yaw - from.pose.yaw))
    }

    fn stations_along(&self, stretch: Stretch) -> impl Iterator<Item = usize> {
        let ends = self.layout.station(stretch.start()).zip(self.layout.station(stretch.end()));
        ends.into_iter().flat_map(|(first, last)| first..=last)
    }

    fn nodes_in(&self, area: &Area) -> BTreeSet<Node> {
        match area {
            Area::Around(place, radius_m) => {
                self.place(place).map(|node| self.nodes_around(node, *radius_m)).unwrap_or_default()
            }
            Area::Along(stretch) => {
                let index = StationIndex::new(&self.layout, ZONE_WIDTH_M);
                self.stations_along(*stretch)
                    .flat_map(|station| index.around(station))
                    .map(|(near, _)| self.nodes[near])
                    .collect()
            }
        }
    }

    fn add_nodes(&mut self, site: &Site, roadmap: &mut Roadmap) {
        let mut place_nodes = BTreeMap::new();
        for (name, kind) in &site.places {
            let node = roadmap.add_node(match kind {
                PlaceKind::Parking => 0,
                PlaceKind::Stop => REST_AT_STOP,
                PlaceKind::Charger => REST_AT_CHARGER,
            });
            let stations = self.layout.places.get(name).cloned().unwrap_or_default();
            place_nodes.extend(stations.iter().map(|station| (*station, node)));
            self.places.insert(name.clone(), node);
            self.kinds.push(*kind);
            self.spots.push(Spot::At(name.clone()));
            self.stations.push(stations);
        }
        for (index, station) in self.layout.stations.iter().enumerate() {
            self.nodes.push(place_nodes.get(&index).copied().unwrap_or_else(|| {
                self.spots.push(Spot::On(station.position));
                self.stations.push(vec![index]);
                roadmap.add_node(REST_ON_ROUTE)
            }));
        }
    }
}

fn least(a: Option<f64>, b: Option<f64>) -> Option<f64> {
    a.into_iter().chain(b).reduce(f64::min)
}
