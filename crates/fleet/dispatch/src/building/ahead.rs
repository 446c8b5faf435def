//! The doors and lifts on a robot's itinerary.

use layout::Barrier;
use traffic::{Itinerary, Node, Stay};

use crate::fleet::RobotView;

/// One barrier of an edge that a robot has yet to pass.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ahead<'a> {
    pub(super) barrier: &'a Barrier,
    /// The node where the edge begins, and how far that is from the last node that the robot has reached.
    pub(super) from: Node,
    pub(super) distance_m: f64,
    /// How many visits come before the edge.
    pub(super) visits_before: usize,
    pub(super) is_granted: bool,
}

/// The barriers of a robot's trip in order, up to its first ride.
pub(super) fn barriers(robot: RobotView<'_>) -> impl Iterator<Item = Ahead<'_>> {
    let network = &robot.fleet.network;
    let all = robot.trip().into_iter().flat_map(move |own| {
        let granted = own.grant().count();
        let edges = (1..).zip(own.visits().zip(own.visits().skip(1)));
        edges.flat_map(move |(visits_before, (from, to))| {
            let barriers = to.via.map_or(&[][..], |edge| network.barriers(edge));
            barriers.iter().map(move |barrier| Ahead {
                barrier,
                from: from.node,
                distance_m: from.odometer_m - own.first().odometer_m,
                visits_before,
                is_granted: visits_before < granted,
            })
        })
    });
    let mut has_ridden = false;
    all.take_while(move |ahead| {
        !std::mem::replace(&mut has_ridden, matches!(ahead.barrier, Barrier::Ride(_)))
    })
}

/// The metres from the last node that a robot has reached to where it must wait if it may not go on from one of its
/// visits. On a lane that is where the lane begins. A robot that needs a longer grant than usual counts as that much nearer.
pub(super) fn metres_to_wait(robot: RobotView, own: &Itinerary, index: usize) -> f64 {
    let stay = |node| robot.fleet.traffic.roadmap().stay(node);
    let has_lanes = robot.stored.profile.build.vehicle_type.is_some();
    let before =
        own.visits().take(index + 1).filter(|it| !has_lanes || stay(it.node) == Stay::Unlimited);
    before.last().map_or(0.0, |visit| visit.odometer_m - own.first().odometer_m)
        - robot.report().lookahead_m
}

/// Whether a robot could reach its goal without the edges that have certain barriers.
pub(super) fn has_another_way(robot: RobotView, is_avoided: impl Fn(&Barrier) -> bool) -> bool {
    let (traffic, network) = (&robot.fleet.traffic, &robot.fleet.network);
    let Some(own) = robot.trip().filter(|own| own.trip.is_some_and(|it| it.track.is_none())) else {
        return false;
    };
    let avoided = network.all_barriers().filter(|(_, barrier)| is_avoided(barrier));
    let avoided = avoided.map(|(edge, _)| edge);
    let closed = avoided.chain(traffic.roadmap().closed().iter().copied()).collect();
    traffic.has_way_without(robot.stored.vehicle(), own.grant_end().node, own.last().node, &closed)
}
