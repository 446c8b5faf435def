//! A site as a roadmap for traffic, and the way back from nodes and edges to places and routes.

mod edges;
mod ids;
mod passages;
mod turns;

use std::borrow::Cow;
use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use geometry::{Point, wrap_angle};
use model::{Guidance, Leg, Name, PlaceKind, RouteId, RoutePosition, SpeedLimit, Stretch};
use rustc_hash::FxHashMap;
use traffic::{EdgeId, Node, Roadmap, Stay, Time, Track, Vehicle};

use self::edges::Edges;
use self::ids::Ids;
pub use self::passages::Barrier;
use self::passages::Passages;
use crate::patches::Patches;
use crate::squares::Squares;
use crate::{Area, Layout, Renaming, Rule, Site, Sizes, Spot};

/// Times are in milliseconds. One robot is planned to follow another by this much.
const HEADWAY: Time = 1500;
/// How far a robot that makes way would rather drive on than stay at such a spot.
const REST_AT_STOP: Time = 15_000;
const REST_ON_ROUTE: Time = 40_000;
const REST_AT_CHARGER: Time = 120_000;
/// Another route is in a zone where it comes this close to the zone's own.
const ZONE_WIDTH_M: f64 = 0.7;

/// What a node stands for, whatever else the site comes to have.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
enum NodeKey {
    Place(Name),
    /// With its index along the route.
    Station(RouteId, usize),
}

/// How far-reaching a change to a site is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Edit {
    /// Every route lies as it did, so the layout stands.
    PlacesAndZones,
    /// Routes or their ties have changed.
    Routes,
}

/// What a roadmap's nodes and edges stand for, in one revision of a site.
#[derive(Debug, Default)]
pub struct Network {
    layout: Arc<Layout>,
    patches: Arc<Patches>,
    sizes: Sizes,
    node_ids: Ids<NodeKey>,
    /// Of each station. All the stations at a place are one node.
    nodes: Vec<Node>,
    spots: FxHashMap<Node, Spot>,
    places: BTreeMap<Name, Node>,
    kinds: FxHashMap<Node, PlaceKind>,
    /// The places' nodes, by the number of their kind.
    by_kind: BTreeMap<u8, BTreeSet<Node>>,
    /// The place's node for each of its twins.
    originals: BTreeMap<Node, Node>,
    /// For the place of a station: the place at the end of each lane to that station, with the lane's types.
    stations: BTreeMap<Node, Vec<(Node, Vec<traffic::Kind>)>>,
    edges: Edges,
    passages: Passages,
    /// The nodes in zones that are ways out.
    ways_out: BTreeSet<Node>,
    /// Those in zones that are closed, each with its zone.
    closed: BTreeMap<Node, Name>,
}

impl Network {
    /// What every route but a lane needs, beside the bits of [`Self::lacks`].
    pub const OFF_LANES: u8 = 1 << Guidance::ALL.len();

    /// Lays a site out for robots up to a size.
    pub fn new(site: &Site, largest_radius_m: f64) -> (Self, Roadmap) {
        Self::default().revise(site, Edit::Routes, &[], &Sizes::round(largest_radius_m))
    }

    /// The next revision, in which each node and edge that is still there has the id that it has in this one. That
    /// holds for places that have been renamed too.
    pub fn revise(
        &self,
        site: &Site,
        edit: Edit,
        renamed: &[Renaming],
        sizes: &Sizes,
    ) -> (Self, Roadmap) {
        // The first revision follows an empty network, whatever the edit.
        let has_same_layout = edit == Edit::PlacesAndZones && !self.layout.stations.is_empty();
        let layout = if has_same_layout { self.layout.clone() } else { Layout::new(site).into() };
        let patches = match has_same_layout && *sizes == self.sizes {
            true => self.patches.clone(),
            false => Patches::new(site, &layout, sizes).into(),
        };
        let mut roadmap = Roadmap::on(patches.cells.clone(), HEADWAY);
        let mut next = Self { layout, patches, sizes: sizes.clone(), ..Self::default() };
        let mut node_ids = Cow::Borrowed(&self.node_ids);
        for &Renaming { old, new } in renamed {
            node_ids.to_mut().rekey(&NodeKey::Place(old.clone()), NodeKey::Place(new.clone()));
        }
        next.add_nodes(site, &node_ids, &mut roadmap);
        next.add_stations(site);
        let limits = next.add_zones(site, &mut roadmap);
        let mut passages = Passages::new(site, &next, &mut roadmap);
        let edges = self.edges.revise(site, &next, &limits, &mut passages, &mut roadmap);
        roadmap.finish_passages();
        (Self { edges, passages, ..next }, roadmap)
    }

    /// The robots that it is laid out for.
    pub fn sizes(&self) -> &Sizes {
        &self.sizes
    }

    /// What traffic takes a robot to lack, from the kinds of guidance that it has: a bit for each other kind.
    pub fn lacks(has: impl Fn(Guidance) -> bool) -> u8 {
        Guidance::ALL.into_iter().map(|guidance| u8::from(!has(guidance)) << guidance as u8).sum()
    }

    /// The nodes that are within some metres of a spot of a floor's map.
    pub fn nodes_near(&self, floor: &Name, at: Point, radius_m: f64) -> impl Iterator<Item = Node> {
        let frame = self.layout.map_frame(floor);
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
        self.kinds.get(&self.original(node)).copied()
    }

    /// The node of the place that a twin stands for. Any other node stands for itself.
    pub fn original(&self, node: Node) -> Node {
        self.originals.get(&node).copied().unwrap_or(node)
    }

    /// Where a robot goes that is sent to a place. A station may be served from another node for each type of vehicle.
    pub fn goal(&self, place: &Name, vehicle: Vehicle) -> Option<Node> {
        let own = self.place(place)?;
        let mut ends = self.stations.get(&own).into_iter().flatten();
        let served = ends.find(|(_, kinds)| vehicle.kind.is_some_and(|kind| kinds.contains(&kind)));
        Some(served.map_or(own, |(node, _)| *node))
    }

    /// Whether a node is in a zone that is a way out.
    pub fn is_way_out(&self, node: Node) -> bool {
        self.ways_out.contains(&node)
    }

    /// The nodes in zones that are closed, each with its zone.
    pub fn closed_nodes(&self) -> &BTreeMap<Node, Name> {
        &self.closed
    }

    /// The nodes that may be within some metres of a point of a frame.
    pub fn nodes_about(
        &self,
        frame: usize,
        at: Point,
        radius_m: f64,
    ) -> impl Iterator<Item = Node> {
        self.layout.within_of(frame, at, radius_m).into_iter().map(|station| self.nodes[station])
    }

    /// The nodes of all places of a kind.
    pub fn places_of_kind(&self, kind: PlaceKind) -> impl Iterator<Item = Node> {
        self.by_kind.get(&(kind as u8)).into_iter().flatten().copied()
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
        &self.spots[&node]
    }

    /// The track of a route's own edges.
    pub fn track(&self, route: RouteId) -> Option<Track> {
        self.layout.routes.contains_key(&route).then_some(route.0)
    }

    /// The edges by which a robot gets onto a route.
    pub fn entrances(&self, route: RouteId) -> &[EdgeId] {
        self.edges.entrances(route)
    }

    /// The most metres a second along an edge, if it is there and in a slow zone.
    pub fn speed_limit(&self, edge: EdgeId) -> Option<f64> {
        self.edges.speed_limit(edge)
    }

    /// The nodes of a stretch, from the nearest to its start to the nearest to its end.
    pub fn nodes_along(&self, stretch: Stretch) -> impl Iterator<Item = Node> {
        self.stations_along(stretch).map(|station| self.nodes[station])
    }

    /// The nodes that may be within some metres of one, itself included.
    pub fn nodes_around(&self, node: Node, radius_m: f64) -> BTreeSet<Node> {
        let station = match self.spot(node) {
            Spot::At(place) => self.layout.places.get(place).and_then(|ends| ends.first().copied()),
            Spot::On(position) => self.layout.station(*position),
        };
        let stations = station.map(|station| self.layout.within(station, radius_m));
        stations.into_iter().flatten().map(|station| self.nodes[station]).chain([node]).collect()
    }

    /// Edges as a robot is told of them. It was last seen facing along its route at `heading`.
    pub fn legs(&self, mut heading: Option<RoutePosition>, edges: &[EdgeId]) -> Vec<Leg> {
        let mut legs: Vec<Leg> = Vec::new();
        for stretch in edges.iter().filter_map(|edge| self.edges.stretch(*edge)) {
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
        for (stretch, speed) in
            edges.iter().filter_map(|&it| Some((self.edges.stretch(it)?, self.speed_limit(it))))
        {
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

    fn add_nodes(&mut self, site: &Site, old_ids: &Ids<NodeKey>, roadmap: &mut Roadmap) {
        let (mut ids, mut place_nodes) = (old_ids.renew(), BTreeMap::new());
        for (name, kind) in &site.places {
            let Some(node) = ids.add(NodeKey::Place(name.clone())) else { continue };
            let stations = self.layout.places.get(name).map_or(&[][..], Vec::as_slice);
            let cell = stations
                .first()
                .map_or_else(|| roadmap.cells_mut().add(), |end| self.patches.station_cells[*end]);
            let rest_cost = match kind {
                PlaceKind::Parking => 0,
                PlaceKind::Stop => REST_AT_STOP,
                PlaceKind::Charger => REST_AT_CHARGER,
                PlaceKind::Waypoint => REST_ON_ROUTE,
            };
            roadmap.set_node(node, cell, rest_cost);
            roadmap.set_place(node);
            place_nodes.extend(stations.iter().map(|station| (*station, node)));
            self.places.insert(name.clone(), node);
            self.kinds.insert(node, *kind);
            self.by_kind.entry(*kind as u8).or_default().insert(node);
            self.spots.insert(node, Spot::At(name.clone()));
        }
        for (route, stations) in &self.layout.routes {
            let is_a_lane = site.routes[route].lane.is_some();
            let has_a_twin =
                turns::needs_a_twin(site, &self.layout, &self.sizes, &site.routes[route]);
            for (index, station) in stations.clone().enumerate() {
                let place = place_nodes.get(&station).copied();
                let is_the_twin = has_a_twin && station + 1 == stations.end;
                self.nodes.extend(place.filter(|_| !is_the_twin).or_else(|| {
                    let node = ids.add(NodeKey::Station(*route, index))?;
                    if let Some(place) = place {
                        roadmap.set_twin(node, place);
                        self.originals.insert(node, place);
                    } else {
                        roadmap.set_node(node, self.patches.station_cells[station], REST_ON_ROUTE);
                        roadmap.set_stay(
                            node,
                            if is_a_lane { Stay::Stopped } else { Stay::Unlimited },
                        );
                    }
                    self.spots.insert(node, Spot::On(self.layout.stations[station].position));
                    Some(node)
                }));
            }
        }
        self.node_ids = ids.finish();
    }

    fn add_stations(&mut self, site: &Site) {
        let mut by_station = BTreeMap::<_, Vec<_>>::new();
        for (route, lane) in site.lanes() {
            let kinds =
                Vec::from_iter(lane.rules.iter().map(|it| crate::kind_of(&it.vehicle_type_id)));
            for (station, node) in lane.ends[1].stations.iter().zip(self.place(&route.to)) {
                let ends = by_station.entry((&lane.ends[1].layout, &station.id)).or_default();
                ends.push((station.rank, node, kinds.clone()));
            }
        }
        for mut ends in by_station.into_values() {
            ends.sort();
            self.stations.insert(
                ends[0].1,
                ends.into_iter().map(|(_, node, kinds)| (node, kinds)).collect(),
            );
        }
    }

    /// Tells the roadmap of the one-robot zones, and returns the speed limit at each node.
    fn add_zones(&mut self, site: &Site, roadmap: &mut Roadmap) -> Vec<Option<f64>> {
        let mut limits: Vec<Option<f64>> = vec![None; roadmap.node_count()];
        let stations = &self.layout.stations;
        let squares = LazyCell::new(|| {
            let mut squares = Squares::new(ZONE_WIDTH_M);
            for (index, station) in stations.iter().enumerate() {
                squares.add(station.frame, station.pose.position(), index);
            }
            squares
        });
        let beside = |index: usize| {
            let own = stations[index];
            let near = squares.around(own.frame, own.pose.position());
            near.filter(move |other| stations[*other].pose.distance(own.pose) <= ZONE_WIDTH_M)
        };
        let (mut ways_out, mut closed) = (BTreeSet::new(), BTreeMap::new());
        for (name, zone) in &site.zones {
            let nodes: BTreeSet<Node> = match &zone.area {
                Area::Around(place, radius_m) => self
                    .place(place)
                    .map(|node| self.nodes_around(node, *radius_m))
                    .unwrap_or_default(),
                Area::Along(stretch) => {
                    let near = self.stations_along(*stretch).flat_map(beside);
                    near.map(|station| self.nodes[station]).collect()
                }
                Area::Group { routes, places } => {
                    let ranges = routes.iter().filter_map(|route| self.layout.routes.get(route));
                    let inner =
                        ranges.flat_map(|range| &self.nodes[range.start + 1..range.end - 1]);
                    inner.copied().chain(places.iter().filter_map(|it| self.place(it))).collect()
                }
            };
            match zone.rule {
                Rule::OneRobot => {
                    let cells = nodes.into_iter().map(|node| roadmap.cell(node)).collect();
                    roadmap.cells_mut().add_zone(&cells);
                }
                Rule::Slow(speed) => nodes.into_iter().for_each(|node| {
                    limits[node] = Some(limits[node].map_or(speed, |it| it.min(speed)))
                }),
                Rule::WayOut => ways_out.extend(nodes),
                Rule::Closed(_) => {
                    closed.extend(nodes.into_iter().map(|node| (node, name.clone())))
                }
            }
        }
        (self.ways_out, self.closed) = (ways_out, closed);
        limits
    }
}
