//! Keeping the network and the roadmap true to the site, its largest robot and its closed ways.

use std::collections::BTreeSet;
use std::sync::Arc;

use layout::{Network, Sizes};
use model::{Millis, OffRouteTask, PlaceKind, Profile};
use traffic::{EdgeId, Roadmap, RobotKey};

use super::{Revision, SiteDraft};
use crate::Certainty;
use crate::fleet::Fleet;
use crate::motion::{halting, plans, space};
use crate::robot::{Motion, make_room};

/// The site is laid out for robots of this radius, or of the largest that it has.
const USUAL_RADIUS_M: f64 = 0.3;
/// Everyone keeps away for this long from a spot where a robot has given up on an obstacle.
const BLOCKAGE: Millis = 120_000;
/// An obstacle that has stopped a robot is this many nodes on, and closes those within this distance.
const OBSTACLE_NODES: usize = 3;
const OBSTACLE_RADIUS_M: f64 = 0.5;
/// Another route is looked for within each of these distances in turn. Beyond the last, no robot on it could touch.
const NEARBY_M: [f64; 3] = [0.5, 1.0, 2.0];

#[derive(Debug)]
pub(crate) struct SiteGraph {
    /// Of the largest robots that there have been.
    sizes: Sizes,
    /// What has been laid out for the change that is about to be made.
    prepared: Option<Revision>,
    /// The edges into each spot where a robot gave up on an obstacle, and when they open again.
    blockages: Vec<(BTreeSet<EdgeId>, Millis)>,
    /// The edges through doors and lifts that robots keep off.
    barred: BTreeSet<EdgeId>,
}

impl SiteGraph {
    pub(crate) fn new() -> Self {
        let sizes = Sizes::round(USUAL_RADIUS_M);
        Self { sizes, prepared: None, blockages: Vec::new(), barred: BTreeSet::new() }
    }

    pub(crate) fn draft(&self, fleet: &Fleet) -> SiteDraft {
        SiteDraft::new(fleet.state(), fleet.network.clone(), self.sizes.clone())
    }

    /// A draft that also has room for a robot, unless the site has that already.
    pub(crate) fn draft_for(&self, fleet: &Fleet, profile: &Profile) -> Option<SiteDraft> {
        let mut sizes = self.sizes.clone();
        make_room(&mut sizes, profile, None);
        (sizes != self.sizes).then(|| SiteDraft::new(fleet.state(), fleet.network.clone(), sizes))
    }

    pub(crate) fn set_prepared(&mut self, revision: Option<Revision>) {
        self.prepared = revision;
    }

    /// Goes on to the next graph if the site has changed, and says whether it has. Robots whose plans the change
    /// does not touch drive on.
    pub(crate) fn follow_site(&mut self, fleet: &mut Fleet) -> bool {
        let resized = fleet.ledger.take_resized();
        for robot in resized.iter().filter_map(|name| fleet.state().robots.get(name)) {
            make_room(&mut self.sizes, &robot.profile, robot.load.as_ref());
        }
        let (edits, sizes) = (fleet.ledger.take_graph_edits(), &self.sizes);
        if edits.is_empty() && fleet.network.sizes() == sizes {
            return false;
        }
        let Revision { network, roadmap, .. } = match self.prepared.take() {
            Some(prepared) if prepared.fits(&fleet.network, &edits, sizes) => prepared,
            _ => Revision::new(fleet.network.clone(), edits, &fleet.state().site, sizes),
        };
        // The spot that a robot set off from may have gone with its route.
        let unplaced = fleet.robots().filter(|robot| robot.spot().is_none()).map(|robot| robot.key);
        for key in Vec::from_iter(fleet.traffic.stranded_by(&roadmap).into_iter().chain(unplaced)) {
            halting::halt_trip(fleet, key);
        }
        fleet
            .keys()
            .into_iter()
            .for_each(|key| move_off_removed_route(fleet, (&network, &roadmap), key));
        let clashing = fleet.traffic.apply(fleet.now(), roadmap);
        let old = std::mem::replace(&mut fleet.network, Arc::new(network));
        for edges in self.blockages.iter_mut().map(|(edges, _)| edges).chain([&mut self.barred]) {
            edges.retain(|edge| fleet.traffic.roadmap().has_edge(*edge));
        }
        for key in fleet.keys() {
            fleet.roster[key].wake.keep_if_all(|node| fleet.traffic.roadmap().has_node(node));
        }
        self.close_edges(fleet);
        clashing.into_iter().for_each(|key| halting::halt_trip(fleet, key));
        fleet.keys().into_iter().for_each(|key| carry_over(fleet, &old, key));
        true
    }

    /// Tells traffic of the closed routes and the blockages.
    pub(crate) fn close_edges(&self, fleet: &mut Fleet) {
        fleet.traffic.set_closed(fleet.now(), self.closed_edges(fleet));
        fleet.ledger.note_news();
    }

    pub(crate) fn set_barred(&mut self, fleet: &mut Fleet, barred: BTreeSet<EdgeId>) {
        if barred != self.barred {
            self.barred = barred;
            self.close_edges(fleet);
        }
    }

    /// Closes the way ahead of a robot that an obstacle holds up, if it has another way to its goal or to any place of
    /// a kind that would do as well, or is to find another refuge.
    pub(crate) fn block_way_ahead(
        &mut self,
        fleet: &mut Fleet,
        key: RobotKey,
        as_good: Option<PlaceKind>,
    ) {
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
        let others = as_good.into_iter().flat_map(|kind| fleet.network.places_of_kind(kind));
        let has_way = |goal| {
            fleet.traffic.has_way_without(robot.stored.vehicle(), own.first().node, goal, &closed)
        };
        let may_go_on = [own.last().node].into_iter().chain(others).any(has_way);
        if robot.is_in_alarm() || may_go_on {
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
        let blocked = self.blockages.iter().flat_map(|(edges, _)| edges);
        // A robot that is in a closed zone may leave it.
        let (zoned, roadmap) = (fleet.network.closed_nodes(), fleet.traffic.roadmap());
        let into_zones = zoned.keys().flat_map(|node| roadmap.entering(*node));
        let into_zones =
            into_zones.filter(|edge| !zoned.contains_key(&roadmap.edges()[**edge].from));
        entrances.chain(blocked).chain(into_zones).chain(&self.barred).copied().collect()
    }
}

/// A robot whose route has gone still stands in the corridor, so its space is kept around a route that runs nearby.
fn move_off_removed_route(
    fleet: &mut Fleet,
    (next_network, next): (&Network, &Roadmap),
    key: RobotKey,
) {
    let (robot, network) = (fleet.robot(key), &fleet.network);
    // Only the next network knows a place by its new name.
    let node_of = |spot| network.node(spot).or_else(|| next_network.node(spot));
    let spot_node = robot.stored.whereabouts.spot.as_ref().and_then(node_of);
    // These hold space without a spot.
    let needs_no_spot =
        robot.live.roams_at.is_some() || robot.motion() == Motion::InZone(OffRouteTask::Tape);
    if needs_no_spot || spot_node.is_some_and(|node| next.has_node(node)) {
        return;
    }
    let Some(node) = spot_node.or(robot.itinerary().map(|own| own.first().node)) else { return };
    let within = |radius_m: f64| {
        let near =
            network.nodes_around(node, radius_m).into_iter().find(|near| next.has_node(*near))?;
        Some((network.spot(near).clone(), radius_m))
    };
    if let Some((spot, radius_m)) = NEARBY_M.into_iter().find_map(within) {
        // Any node that it held may have been taken for its own, so it may be twice as far from that.
        fleet.locate(key, |it| {
            (it.spot, it.certainty) = (Some(spot), Certainty::Unsure);
            (it.reserved_m, it.hand_origin) = (2.0 * it.reserved_m + radius_m, None);
        });
    }
}

/// Brings what a robot holds, and the speed limits of its plan, up to date with a new network.
fn carry_over(fleet: &mut Fleet, old: &Network, key: RobotKey) {
    let robot = fleet.robot(key);
    if let Some(own) = robot.trip() {
        let has_new_limit = |edge| old.speed_limit(edge) != fleet.network.speed_limit(edge);
        if own.visits().skip(1).filter_map(|visit| visit.via).any(has_new_limit) {
            plans::give_itinerary_anew(fleet, key);
        }
        return;
    }
    if let Some(plan) = robot.stored.plan.as_ref().filter(|_| robot.motion() == Motion::Travelling)
    {
        // This is a restart, and how much of the plan was granted is not known.
        halting::halt_somewhere_on(fleet, key, plan.legs.clone());
    }
    if space::is_out_of_date(fleet.robot(key)) {
        halting::clear_space_for(fleet, key);
    }
}
