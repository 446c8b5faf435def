//! The moves of a roadmap: along routes, across junctions, and round onto a pair's other half.

use std::collections::BTreeMap;

use model::{RouteId, Stretch};
use rustc_hash::FxHashMap;
use traffic::{Edge, EdgeId, Node, Roadmap, Time, Track};

use super::ids::{Ids, Renewal};
use crate::{Layout, Route, Site, pairing};

/// What it takes to find a route and get going, and to come to rest at a place.
const SETTING_OFF: Time = 3000;
const ARRIVING: Time = 1500;
/// Changing routes at a junction means a stop. Turning round on the way could also fail where there is
/// little to see, so it counts for far more than it takes.
const SWITCHING: Time = 4000;
const TURNING_ROUND: Time = 40_000;

/// What an edge stands for, whatever else the site comes to have.
#[derive(Debug, PartialEq, Eq, Hash)]
struct EdgeKey {
    from: Node,
    onto: RouteId,
    /// The bits of the metres along that route at which it begins.
    onto_m: u64,
    /// What tells a switch from the route's own edge.
    extra: Time,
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
    /// Adds the edges of the next revision to its roadmap, given each station's node and each node's speed limit.
    pub(super) fn revise(
        &self,
        site: &Site,
        layout: &Layout,
        nodes: &[Node],
        limits: &[Option<f64>],
        roadmap: &mut Roadmap,
    ) -> Self {
        let mut builder = Builder {
            layout,
            nodes,
            limits,
            roadmap,
            ids: self.ids.renew(),
            edges: Self::default(),
        };
        builder.add_edges(site);
        Self { ids: builder.ids.finish(), ..builder.edges }
    }

    pub(super) fn stretch(&self, edge: EdgeId) -> Stretch {
        self.stretches[&edge].0
    }

    pub(super) fn speed_limit(&self, edge: EdgeId) -> Option<f64> {
        self.stretches.get(&edge)?.1
    }

    pub(super) fn entrances(&self, route: RouteId) -> &[EdgeId] {
        self.entrances.get(&route).map_or(&[], Vec::as_slice)
    }
}

struct Builder<'a> {
    layout: &'a Layout,
    nodes: &'a [Node],
    limits: &'a [Option<f64>],
    roadmap: &'a mut Roadmap,
    ids: Renewal<'a, EdgeKey>,
    edges: Edges,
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
                    Some(route.id.0),
                );
                self.edges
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
        self.nodes[self.layout.routes[&route.id].start + station]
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
        self.edges.entrances.entry(onto.id).or_default().extend(edge);
    }

    /// From a node, along a route from a spot to the first station that is clearly beyond it.
    fn add_edge(
        &mut self,
        from: Node,
        route: &Route,
        from_m: f64,
        extra: Time,
        track: Option<Track>,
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
        let id = self.ids.add(EdgeKey { from, onto: route.id, onto_m: from_m.to_bits(), extra })?;
        self.edges.stretches.insert(id, (stretch, limit));
        let room_m = shape.room_m.unwrap_or(f64::INFINITY);
        self.roadmap.set_edge(
            id,
            Edge {
                from,
                to,
                duration,
                length_m: stretch.length_m(),
                room_m,
                needs: route.needs(),
                track,
            },
        );
        Some(id)
    }
}
