//! A site as a roadmap for traffic, and the way back from nodes and edges to places and routes.

use std::collections::{BTreeMap, BTreeSet};

use geometry::wrap_angle;
use model::{Leg, Name, PlaceKind, RouteId, RoutePosition, SpeedLimit, Stretch};
use traffic::{Edge, EdgeId, Neighbour, Node, Roadmap, Time, Traffic};

use crate::gaps::StationIndex;
use crate::{Area, Layout, Route, Rule, Site, Spot, pairing};

/// Times are in milliseconds. One robot is planned to follow another by this much.
const HEADWAY: Time = 1500;
/// What it takes to find a route and get going, and to come to rest at a place.
const SETTING_OFF: Time = 3000;
const ARRIVING: Time = 1500;
/// Changing routes at a junction means a stop. Turning round on the way could also fail where there is
/// little to see, so it counts for far more than it takes.
const SWITCHING: Time = 4000;
const TURNING_ROUND: Time = 40_000;
/// How far a robot that makes way would rather drive on than stay at such a spot.
const REST_AT_STOP: Time = 15_000;
const REST_ON_ROUTE: Time = 40_000;
const REST_AT_CHARGER: Time = 120_000;
/// Another route is in a zone where it comes this close to the zone's own.
const ZONE_WIDTH_M: f64 = 0.7;

/// What a roadmap's nodes and edges stand for.
#[derive(Debug, Default)]
pub struct Network {
    layout: Layout,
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
        let mut network = Self { layout: Layout::new(site), ..Self::default() };
        let mut roadmap = Roadmap::new(HEADWAY);
        network.add_nodes(site, &mut roadmap);

        let gaps = network.layout.gaps(2.0 * (largest_radius_m + Traffic::MAX_ASIDE_M));
        let mut gaps: Vec<_> = gaps
            .into_iter()
            .map(|(a, b, gap_m)| (network.nodes[a], network.nodes[b], gap_m as f32))
            .collect();
        let mut limits: Vec<Option<f64>> = vec![None; roadmap.node_count()];
        for zone in site.zones.values() {
            let nodes = network.nodes_in(&zone.area);
            match zone.rule {
                Rule::OneRobot => gaps.extend(
                    nodes
                        .iter()
                        .flat_map(|&a| nodes.range(..a).map(move |&b| (a, b, Neighbour::NO_GAP))),
                ),
                Rule::Slow(speed) => nodes
                    .into_iter()
                    .for_each(|node| limits[node] = least(limits[node], Some(speed))),
            }
        }
        roadmap.add_gaps(gaps);
        Builder { network: &mut network, roadmap: &mut roadmap, limits }.add_edges(site);
        (network, roadmap)
    }

    /// Where the routes lie.
    pub fn layout(&self) -> &Layout {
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

struct Builder<'a> {
    network: &'a mut Network,
    roadmap: &'a mut Roadmap,
    /// The speed limit at each node.
    limits: Vec<Option<f64>>,
}

impl Builder<'_> {
    fn add_edges(&mut self, site: &Site) {
        for route in site.routes.values() {
            for station in 0..route.shape.last() {
                let extra = if station == 0 { SETTING_OFF } else { 0 };
                let edge = self.add_edge(
                    self.node(route, station),
                    route,
                    route.shape.along_m(station),
                    extra,
                    self.network.track(route.id),
                );
                self.network
                    .entrances
                    .entry(route.id)
                    .or_default()
                    .extend(edge.filter(|_| station == 0));
            }
            let Some(out) = route.pair.and_then(|pair| site.routes.get(&pair)) else { continue };
            for (route, other) in [(route, out), (out, route)] {
                for station in 1..route.shape.last() {
                    self.add_switch(
                        route,
                        station,
                        other,
                        pairing::opposite_m(route, route.shape.along_m(station), other),
                        TURNING_ROUND,
                    );
                }
            }
        }
        for tie in site.junctions.values().flat_map(|junction| junction.switches()) {
            for [from, to] in [tie.ends, [tie.ends[1], tie.ends[0]]] {
                let (Some(route), Some(other)) =
                    (site.routes.get(&from.route), site.routes.get(&to.route))
                else {
                    continue;
                };
                let station = route.shape.nearest(from.along_m);
                self.add_switch(
                    route,
                    station,
                    other,
                    to.along_m + route.shape.along_m(station) - from.along_m,
                    SWITCHING,
                );
            }
        }
    }

    fn node(&self, route: &Route, station: usize) -> Node {
        self.network.nodes[self.network.layout.routes[&route.id].start + station]
    }

    fn add_switch(
        &mut self,
        route: &Route,
        station: usize,
        onto: &Route,
        onto_m: f64,
        extra: Time,
    ) {
        let edge = self.add_edge(self.node(route, station), onto, onto_m.max(0.0), extra, None);
        self.network.entrances.entry(onto.id).or_default().extend(edge);
    }

    /// From a node, along a route from a spot to the first station that is clearly beyond it.
    fn add_edge(
        &mut self,
        from: Node,
        route: &Route,
        from_m: f64,
        extra: Time,
        track: Option<usize>,
    ) -> Option<EdgeId> {
        let shape = &route.shape;
        let station = Some(shape.nearest(from_m) + 1).filter(|station| *station <= shape.last())?;
        let (to, stretch) = (
            self.node(route, station),
            Stretch { route: route.id, from_m, to_m: shape.along_m(station) },
        );
        let limit = least(self.limits[from], self.limits[to]);
        let driving = (1000.0 * stretch.length_m()
            / limit.map_or(shape.speed, |limit| limit.min(shape.speed)))
            as Time;
        let duration = driving.max(1) + extra + if station == shape.last() { ARRIVING } else { 0 };
        self.network.stretches.push((stretch, limit));
        let room_m = shape.room_m.unwrap_or(f64::INFINITY);
        Some(self.roadmap.add_edge(Edge {
            from,
            to,
            duration,
            length_m: stretch.length_m(),
            room_m,
            track,
        }))
    }
}

fn least(a: Option<f64>, b: Option<f64>) -> Option<f64> {
    a.into_iter().chain(b).reduce(f64::min)
}
