//! The moves of a roadmap: along routes, across junctions, round onto a pair's other half, and by lift.

use std::collections::BTreeMap;

use geometry::wrap_angle;
use model::{Name, RouteId, Stretch};
use rustc_hash::FxHashMap;
use traffic::{Edge, EdgeId, Node, Permit, Roadmap, Stay, Time, Track};

use super::Network;
use super::ids::{Ids, Renewal};
use super::passages::Passages;
use super::turns;
use crate::lane::{STRAIGHT_RAD, Turn};
use crate::{Lift, Route, Site, pairing};

/// What it takes to find a route and get going, and to come to rest at a place.
const SETTING_OFF: Time = 3000;
const ARRIVING: Time = 1500;
/// Changing routes at a junction means a stop. Turning round on the way could also fail where there is
/// little to see, so it counts for far more than it takes.
const SWITCHING: Time = 4000;
const TURNING_ROUND: Time = 40_000;
/// A robot turns round in a doorway only if it has no other way out.
const TURNING_IN_A_DOORWAY: Time = 300_000;
/// A ride takes this long for the doors to close and open, and this long for each metre up or down.
const RIDING: Time = 12_000;
const RIDING_A_METRE: f64 = 1000.0;

/// What an edge stands for, whatever else the site comes to have.
#[derive(Debug, PartialEq, Eq, Hash)]
enum EdgeKey {
    Drive {
        from: Node,
        onto: RouteId,
        /// The bits of the metres along that route at which it begins.
        onto_m: u64,
        /// What tells a switch from the route's own edge.
        extra: Time,
    },
    Ride {
        from: Node,
        to: Node,
    },
}

/// What a roadmap's edges stand for.
#[derive(Debug, Default)]
pub(super) struct Edges {
    ids: Ids<EdgeKey>,
    /// Of each edge, with its speed limit.
    stretches: FxHashMap<EdgeId, (Stretch, Option<f64>)>,
    /// The edges by which each route is joined.
    entrances: BTreeMap<RouteId, Vec<EdgeId>>,
}

impl Edges {
    /// Adds the edges of the next revision to its roadmap, given the network with its nodes, and each node's speed limit.
    pub(super) fn revise(
        &self,
        site: &Site,
        network: &Network,
        limits: &[Option<f64>],
        passages: &mut Passages,
        roadmap: &mut Roadmap,
    ) -> Self {
        let (ids, edges) = (self.ids.renew(), Self::default());
        let mut builder = Builder { network, limits, passages, roadmap, ids, edges };
        builder.add_edges(site);
        site.building.lifts.iter().for_each(|(name, lift)| builder.add_rides(site, name, lift));
        Self { ids: builder.ids.finish(), ..builder.edges }
    }

    /// `None` for a ride.
    pub(super) fn stretch(&self, edge: EdgeId) -> Option<Stretch> {
        Some(self.stretches.get(&edge)?.0)
    }

    pub(super) fn speed_limit(&self, edge: EdgeId) -> Option<f64> {
        self.stretches.get(&edge)?.1
    }

    pub(super) fn entrances(&self, route: RouteId) -> &[EdgeId] {
        self.entrances.get(&route).map_or(&[], Vec::as_slice)
    }
}

/// Who may take an edge.
#[derive(Clone, Copy, Default)]
struct Terms {
    track: Option<Track>,
    permits: Option<usize>,
    /// Whether a robot turns on the spot as it sets off.
    begins_with_a_turn: bool,
}

struct Builder<'a> {
    network: &'a Network,
    limits: &'a [Option<f64>],
    passages: &'a mut Passages,
    roadmap: &'a mut Roadmap,
    ids: Renewal<'a, EdgeKey>,
    edges: Edges,
}

impl Builder<'_> {
    fn add_edges(&mut self, site: &Site) {
        for route in site.routes.values() {
            let permits = route.lane.as_ref().map(|lane| {
                self.roadmap.add_permits(lane.rules.iter().map(|rules| rules.permit()).collect())
            });
            self.add_ways_on(site, route);
            self.add_ways_back(site, route);
            for station in 0..route.shape.last() {
                // A vehicle passes from lane to lane without a stop.
                let sets_off = station == 0 && permits.is_none();
                let extra = if sets_off { SETTING_OFF } else { 0 };
                let terms =
                    Terms { track: Some(route.id.0), permits, begins_with_a_turn: sets_off };
                let edge = self.add_edge(
                    self.node(route, station),
                    route,
                    route.shape.along_m(station),
                    extra,
                    terms,
                );
                let is_a_way_on =
                    station == 0 || self.network.kind(self.node(route, station)).is_some();
                self.edges
                    .entrances
                    .entry(route.id)
                    .or_default()
                    .extend(edge.filter(|_| is_a_way_on));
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

    /// The edges out of the twin at a lane's end, if it has one.
    fn add_ways_on(&mut self, site: &Site, arriving: &Route) {
        let twin = self.node(arriving, arriving.shape.last());
        if self.network.original(twin) == twin {
            return;
        }
        let mut allowed = BTreeMap::<(RouteId, bool), Vec<Permit>>::new();
        for (leaving, index, turn) in turns::ways_on(site, &self.network.layout, arriving) {
            let rules =
                leaving.lane.iter().filter(|_| turn != Turn::Forbidden).map(|it| &it.rules[index]);
            allowed
                .entry((leaving.id, turn == Turn::OnTheSpot))
                .or_default()
                .extend(rules.map(|it| it.permit()));
        }
        for ((id, begins_with_a_turn), permits) in
            allowed.into_iter().filter(|(_, it)| !it.is_empty())
        {
            let permits = Some(self.roadmap.add_permits(permits));
            let extra = if begins_with_a_turn { SETTING_OFF } else { 0 };
            let edge = self.add_edge(
                twin,
                &site.routes[&id],
                0.0,
                extra,
                Terms { track: None, permits, begins_with_a_turn },
            );
            self.edges.entrances.entry(id).or_default().extend(edge);
        }
    }

    /// A vehicle that has stopped on its way into a lift may reverse, if the lane out of it has it do that anyway.
    fn add_ways_back(&mut self, site: &Site, way_in: &Route) {
        for (way_out, permit) in turns::ways_back(site, &self.network.layout, way_in) {
            let terms =
                Terms { permits: Some(self.roadmap.add_permits(permit)), ..Terms::default() };
            for station in 1..way_in.shape.last() {
                let onto_m = (way_out.shape.length_m - way_in.shape.along_m(station)).max(0.0);
                let edge = self.add_edge(
                    self.node(way_in, station),
                    way_out,
                    onto_m,
                    TURNING_ROUND,
                    terms,
                );
                self.edges.entrances.entry(way_out.id).or_default().extend(edge);
            }
        }
    }

    fn node(&self, route: &Route, station: usize) -> Node {
        self.network.nodes[self.network.layout.routes[&route.id].start + station]
    }

    fn add_rides(&mut self, site: &Site, name: &Name, lift: &Lift) {
        let stops = Vec::from_iter(lift.landings.iter().filter_map(|(floor, landing)| {
            Some((self.network.place(&landing.car)?, site.building.elevation_m(floor)))
        }));
        let pairs = stops.iter().flat_map(|a| stops.iter().map(move |b| (*a, *b)));
        for ((from, from_m), (to, to_m)) in pairs.filter(|(a, b)| a.0 != b.0) {
            let Some(id) = self.ids.add(EdgeKey::Ride { from, to }) else { continue };
            let duration = RIDING + (RIDING_A_METRE * (to_m - from_m).abs()) as Time;
            let ride = Edge { from, to, duration, room_m: f64::INFINITY, ..Edge::default() };
            self.roadmap.set_edge(id, ride);
            self.passages.add_ride(id, name);
        }
    }

    fn add_switch(
        &mut self,
        route: &Route,
        station: usize,
        onto: &Route,
        onto_m: f64,
        extra: Time,
    ) {
        if route.lane.is_some() || onto.lane.is_some() {
            return;
        }
        let terms = Terms { begins_with_a_turn: extra == TURNING_ROUND, ..Terms::default() };
        let edge = self.add_edge(self.node(route, station), onto, onto_m.max(0.0), extra, terms);
        self.edges.entrances.entry(onto.id).or_default().extend(edge);
    }

    /// From a node, along a route from a spot to the first station that is clearly beyond it.
    fn add_edge(
        &mut self,
        from: Node,
        route: &Route,
        from_m: f64,
        extra: Time,
        Terms { track, permits, begins_with_a_turn }: Terms,
    ) -> Option<EdgeId> {
        let shape = &route.shape;
        let station = Some(shape.nearest(from_m) + 1).filter(|station| *station <= shape.last())?;
        let (to, stretch) = (
            self.node(route, station),
            Stretch { route: route.id, from_m, to_m: shape.along_m(station) },
        );
        let limit = self.limits[from].into_iter().chain(self.limits[to]).reduce(f64::min);
        let driving = (1000.0 * stretch.length_m()
            / limit.map_or(shape.speed, |limit| limit.min(shape.speed)))
            as Time;
        let duration = driving.max(1) + extra + if station == shape.last() { ARRIVING } else { 0 };
        let key = EdgeKey::Drive { from, onto: route.id, onto_m: from_m.to_bits(), extra };
        let id = self.ids.add(key)?;
        let turns_in_a_doorway = extra == TURNING_ROUND && self.roadmap.stay(from) == Stay::Never;
        let duration = duration
            + self.passages.add_edge(id, stretch, extra == SWITCHING)
            + if turns_in_a_doorway { TURNING_IN_A_DOORWAY } else { 0 };
        self.edges.stretches.insert(id, (stretch, limit));
        let room_m = shape.room_m.unwrap_or(f64::INFINITY);
        let bends = wrap_angle(shape.stations[station].yaw - shape.stations[station - 1].yaw).abs()
            > STRAIGHT_RAD;
        let turning_at =
            [(begins_with_a_turn || bends).then_some(station - 1), bends.then_some(station)];
        let turning_room_m =
            turning_at.into_iter().filter_map(|at| shape.turning_room_m(at?)).reduce(f64::min);
        self.roadmap.set_edge(
            id,
            Edge {
                from,
                to,
                duration,
                length_m: stretch.length_m(),
                room_m,
                turning_room_m,
                permits,
                needs: route.needs(),
                track,
                turns_round: extra == TURNING_ROUND,
            },
        );
        Some(id)
    }
}
