//! Laser robots off the routes: exploring, and finding their way back onto one.
//!
//! Traffic does not steer them. Once they know where they are on the site's map, it keeps others away from there.

use std::collections::BTreeSet;

use geometry::Point;
use layout::{Route, Spot};
use model::{Guidance, Plan, Purpose, RoutePosition};
use traffic::{Node, RobotKey};

use super::Dispatcher;
use super::whereabouts::MAX_SEARCHES;
use crate::{Certainty, Whereabouts};

/// Space is kept this far around a roaming robot, and moved on when it has gone this far.
const BERTH_M: f64 = 1.5;
const MOVED_M: f64 = 0.4;
/// A robot this close to a station is at it.
const AT_STATION_M: f64 = 0.35;
/// It is offered this many stations, none of them this close to another robot.
const MAX_ENTRANCES: usize = 100;
const TAKEN_M: f64 = 1.2;

impl Dispatcher {
    /// Keeps space around a robot that has no spot on a route, but knows where it is.
    pub(super) fn note_roaming(&mut self, key: RobotKey) {
        if self.stored(key).is_roaming() && self.members[key].report.waiting_for.is_none() {
            self.members[key].note_headway(self.now);
        }
        let member = &self.members[key];
        let Some(at) = member.on_map().filter(|_| self.stored(key).spot().is_none()) else {
            return;
        };
        if member.roams_at.is_none_or(|last| last.distance(at) > MOVED_M) {
            self.members[key].roams_at = Some(at);
            self.forgive(key);
            self.turn_up(key);
        }
    }

    /// The nodes that are kept for such a robot.
    pub(super) fn roamed_nodes(&self, key: RobotKey) -> Option<BTreeSet<Node>> {
        let at = self.members[key].roams_at.filter(|_| self.stored(key).spot().is_none())?;
        Some(self.network.nodes_near(at, BERTH_M).collect())
    }

    /// Whether a robot's pose on the map says how it lies to every route.
    pub(super) fn is_all_on_the_map(&self) -> bool {
        self.state.site.routes.values().all(|route| !route.shape.line.is_empty())
    }

    /// Sends a robot off the routes.
    pub(super) fn roam(&mut self, key: RobotKey, purpose: Purpose) {
        let old = &self.stored(key).whereabouts;
        let new = Whereabouts {
            placement: old.placement + 1,
            by_hand_m: old.by_hand_m,
            ..Whereabouts::default()
        };
        self.locate(key, new);
        self.give(key, Plan { purpose, ..Plan::default() });
        self.members[key].roams_at = self.members[key].on_map();
        self.turn_up(key);
    }

    /// Whether a robot can find a route by the map at least as well as by looking round.
    pub(super) fn prefers_the_map(&self, key: RobotKey) -> bool {
        !self.stored(key).can_follow(Guidance::Views) || self.is_all_on_the_map()
    }

    /// Places a robot on the route where the map has it, or sends it to one. Returns whether it could.
    pub(super) fn join(&mut self, key: RobotKey) -> bool {
        let member = &self.members[key];
        let Some(here) = member.on_map().filter(|_| member.searches < MAX_SEARCHES) else {
            return false;
        };
        let mut stations = self.stations_for(key);
        stations.sort_by(|a, b| a.1.distance(here).total_cmp(&b.1.distance(here)));
        let leads_on = |&(position, _): &(RoutePosition, Point)| {
            let node = self.network.node(&Spot::On(position));
            node.is_some_and(|node| self.time_for_rest_of_mission(key, node).is_some())
        };
        let others = Vec::from_iter(
            self.keys
                .values()
                .filter(|other| **other != key)
                .filter_map(|other| self.spot_on_map(*other)),
        );
        let mut useful = stations.into_iter().filter(leads_on).peekable();
        let beside = useful.next_if(|(_, at)| at.distance(here) < AT_STATION_M);
        let free = useful
            .map(|(_, at)| at)
            .filter(|at| others.iter().all(|other| other.distance(*at) > TAKEN_M));
        match (beside, Vec::from_iter(free.take(MAX_ENTRANCES))) {
            (Some((position, _)), _) => self.place(key, Spot::On(position)),
            (None, entrances) if entrances.is_empty() => return false,
            (None, entrances) => self.roam(key, Purpose::Join(entrances)),
        }
        self.members[key].searches += 1;
        true
    }

    /// For a robot that has come as near to a route as it could.
    pub(super) fn handle_joined(&mut self, key: RobotKey, failure: Option<&str>) {
        if failure.is_some() || !self.join(key) {
            self.give_up_as_lost(key, failure.unwrap_or("it cannot get onto a route"));
        }
    }

    fn stations_for(&self, key: RobotKey) -> Vec<(RoutePosition, Point)> {
        let vehicle = self.stored(key).vehicle();
        let open = |route: &&Route| !route.is_closed && route.admits(vehicle);
        let stations = self.state.site.routes.values().filter(open).flat_map(|route| {
            let station =
                |along_m| Some((route.at(along_m), route.shape.on_map(along_m)?.position()));
            route.shape.stations_m().filter_map(station)
        });
        stations.collect()
    }

    fn spot_on_map(&self, key: RobotKey) -> Option<Point> {
        let Whereabouts { spot, certainty, .. } = &self.stored(key).whereabouts;
        let layout = self.network.layout();
        let laid = spot
            .as_ref()
            .filter(|_| *certainty == Certainty::Sure)
            .and_then(|spot| layout.locate(spot));
        let laid = laid
            .filter(|(frame, _)| Some(*frame) == layout.map_frame())
            .map(|(_, pose)| pose.position());
        self.members[key].on_map().or(laid)
    }
}
