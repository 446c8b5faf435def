//! Keeping the network and the roadmap true to the site, its largest robot and its closed ways.

use std::collections::BTreeSet;

use layout::Network;
use model::Millis;
use traffic::{EdgeId, RobotKey, Traffic};

use crate::fleet::Fleet;
use crate::motion::{halting, space};

/// The site is laid out for robots of this radius, or of the largest that it has.
const USUAL_RADIUS_M: f64 = 0.3;
/// Everyone keeps away for this long from a spot where a robot has given up on an obstacle.
const BLOCKAGE: Millis = 120_000;
/// An obstacle that has stopped a robot is this many nodes on, and closes those within this distance.
const OBSTACLE_NODES: usize = 3;
const OBSTACLE_RADIUS_M: f64 = 0.5;

#[derive(Debug, Default)]
pub(crate) struct SiteGraph {
    /// The radius that the network was laid out for, unless a larger robot has come since.
    radius_m: Option<f64>,
    /// The edges into each spot where a robot gave up on an obstacle, and when they open again.
    blockages: Vec<(BTreeSet<EdgeId>, Millis)>,
}

impl SiteGraph {
    pub(crate) fn handle_robot(&mut self, radius_m: f64) {
        self.radius_m.take_if(|laid_out_m| *laid_out_m < radius_m);
    }

    /// Builds the network anew if the site has changed. Grants on the old one mean nothing on it, so every robot
    /// stops first. True if it has.
    pub(crate) fn follow_site(&mut self, fleet: &mut Fleet) -> bool {
        if !fleet.ledger.take_reshaped() && self.radius_m.is_some() {
            return false;
        }
        fleet.keys().into_iter().for_each(|key| halting::halt_trip(fleet, key));
        let ground = fleet.state().robots.values().filter(|robot| !robot.is_companion());
        let radius_m = ground.map(|robot| robot.profile.radius_m).fold(USUAL_RADIUS_M, f64::max);
        let (network, roadmap) = Network::new(&fleet.state().site, radius_m);
        (fleet.network, fleet.traffic, self.radius_m) =
            (network, Traffic::new(roadmap), Some(radius_m));
        self.blockages.clear();
        self.close_edges(fleet);
        for key in fleet.keys() {
            // This is a restart, and how much of the plan was granted is not known.
            if let Some(plan) =
                fleet.robot(key).stored.plan.clone().filter(|plan| plan.purpose.is_a_trip())
            {
                halting::halt_somewhere_on(fleet, key, plan.legs);
            }
            fleet.roster[key].wake.clear();
            space::reserve(fleet, key);
            fleet.roster[key].attempt.forget_hindrance();
        }
        true
    }

    /// Tells traffic of the closed routes and the blockages.
    pub(crate) fn close_edges(&self, fleet: &mut Fleet) {
        fleet.traffic.set_closed(fleet.now(), self.closed_edges(fleet));
        fleet.ledger.note_news();
    }

    /// Closes the way ahead of a robot that an obstacle holds up, if it has another.
    pub(crate) fn block_way_ahead(&mut self, fleet: &mut Fleet, key: RobotKey) {
        let robot = fleet.robot(key);
        let may_choose =
            |own: &&traffic::Itinerary| own.trip.is_some_and(|trip| trip.track.is_none());
        let Some(own) = robot.trip().filter(may_choose) else { return };
        let Some(obstacle) = own.visits().nth(OBSTACLE_NODES) else { return };
        let nodes = fleet.network.nodes_around(obstacle.node, OBSTACLE_RADIUS_M);
        let edges = BTreeSet::from_iter(
            nodes.into_iter().flat_map(|node| fleet.traffic.roadmap().entering(node)).copied(),
        );
        let closed = &self.closed_edges(fleet) | &edges;
        if fleet.traffic.has_way_without(
            robot.stored.vehicle(),
            own.first().node,
            own.last().node,
            &closed,
        ) {
            halting::halt_trip(fleet, key);
            self.blockages.push((edges, fleet.now() + BLOCKAGE));
            self.close_edges(fleet);
        }
    }

    pub(crate) fn expire_blockages(&mut self, fleet: &mut Fleet) {
        let before = self.blockages.len();
        self.blockages.retain(|(_, until)| *until > fleet.now());
        if self.blockages.len() < before {
            self.close_edges(fleet);
        }
    }

    fn closed_edges(&self, fleet: &Fleet) -> BTreeSet<EdgeId> {
        let closed = fleet.state().site.routes.values().filter(|route| route.is_closed);
        let entrances = closed.flat_map(|route| fleet.network.entrances(route.id));
        entrances.chain(self.blockages.iter().flat_map(|(edges, _)| edges)).copied().collect()
    }
}
