//! The moves of a roadmap: along routes, across junctions, and round onto a pair's other half.

use model::Stretch;
use traffic::{Edge, EdgeId, Node, Roadmap, Time};

use super::{Network, least};
use crate::{Route, Site, pairing};

/// What it takes to find a route and get going, and to come to rest at a place.
const SETTING_OFF: Time = 3000;
const ARRIVING: Time = 1500;
/// Changing routes at a junction means a stop. Turning round on the way could also fail where there is
/// little to see, so it counts for far more than it takes.
const SWITCHING: Time = 4000;
const TURNING_ROUND: Time = 40_000;

pub(super) struct Builder<'a> {
    pub(super) network: &'a mut Network,
    pub(super) roadmap: &'a mut Roadmap,
    /// The speed limit at each node.
    pub(super) limits: Vec<Option<f64>>,
}

impl Builder<'_> {
    pub(super) fn add_edges(&mut self, site: &Site) {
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
            needs: route.needs(),
            track,
        }))
    }
}
