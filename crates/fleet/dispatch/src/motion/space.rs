//! The nodes that are kept for a robot which traffic does not steer, because it stands or may be anywhere about.

use std::collections::BTreeSet;

use layout::Site;
use model::{OffRouteTask, Stretch};
use traffic::{Node, RobotKey};

use super::by_hand;
use crate::Whereabouts;
use crate::fleet::{Fleet, RobotView};
use crate::robot::Motion;

/// A robot that stops further than this beside its route keeps that room.
const OFF_LANE_M: f64 = 0.3;
/// Space is kept this far around a robot that knows only where it is on the map.
const ROAMING_RADIUS_M: f64 = 1.5;

/// Tells traffic where a robot may be, whatever it was granted.
pub(crate) fn reserve(fleet: &mut Fleet, key: RobotKey) {
    let (robot, now) = (fleet.robot(key), fleet.now());
    let (held, vehicle, leader) = (held_nodes(robot), robot.stored.vehicle(), robot.leader());
    let aside_m = Some(robot.report().aside_m).filter(|it| *it > OFF_LANE_M).unwrap_or(0.0);
    let is_standing = robot.spot().is_some()
        && robot.stored.plan.as_ref().is_none_or(|plan| plan.legs.is_empty());
    match held.first().filter(|_| is_standing && held.len() == 1) {
        Some(&node) => fleet.traffic.stand(now, key, vehicle, node, aside_m),
        None => fleet.traffic.pin(now, key, vehicle, &Vec::from_iter(held), leader),
    }
    fleet.roster[key].course.drop_own_trip();
}

pub(crate) fn held_nodes(robot: RobotView) -> BTreeSet<Node> {
    let fleet = robot.fleet;
    if let Motion::InZone(task) = robot.motion() {
        let wake =
            robot.convoy().and_then(|(_, gap_m)| robot.live.wake.held_nodes(&fleet.network, gap_m));
        return wake.unwrap_or_else(|| zone_nodes(fleet, &robot.stored.whereabouts, task));
    }
    let roams_at = robot.live.roams_at.filter(|_| robot.spot().is_none());
    let vehicle = robot.stored.vehicle();
    let radius_m = ROAMING_RADIUS_M + vehicle.turning_radius_m - vehicle.radius_m;
    let near = |(at, floor)| fleet.network.nodes_near(floor, at, radius_m).collect();
    match roams_at.and_then(|at| Some((at, robot.floor()?))).map(near) {
        Some(roamed) if is_all_on_the_map(&fleet.state().site) => roamed,
        roamed => &by_hand::narrow(robot, journalled_nodes(robot)) | &roamed.unwrap_or_default(),
    }
}

/// Whether traffic has a robot at other nodes than it may be at.
pub(crate) fn is_out_of_date(robot: RobotView) -> bool {
    let held = robot.itinerary().into_iter().flat_map(|own| own.grant().map(|visit| visit.node));
    held_nodes(robot) != held.collect()
}

/// A robot that looks for tape from nowhere in particular may turn up on any street.
pub(crate) fn zone_nodes(
    fleet: &Fleet,
    whereabouts: &Whereabouts,
    task: OffRouteTask,
) -> BTreeSet<Node> {
    let network = &fleet.network;
    match whereabouts.spot.as_ref().and_then(|spot| network.node(spot)) {
        Some(node) => network.nodes_around(node, whereabouts.reserved_m),
        None if task == OffRouteTask::Tape => {
            streets(&fleet.state().site).flat_map(|street| network.nodes_along(street)).collect()
        }
        None => BTreeSet::new(),
    }
}

/// The others that hold some nodes and may be moving, but for the robot's own leader or follower.
pub(crate) fn movers_in(
    robot: RobotView<'_>,
    nodes: impl IntoIterator<Item = Node>,
) -> impl Iterator<Item = RobotView<'_>> {
    let partners = [Some(robot.key), robot.named_leader(), robot.follower().map(|it| it.key)];
    // Without its link, a robot soon reaches the end of a trip's grant, but searches on in a zone.
    let is_moving = move |other: &RobotView| {
        let has_a_way = other.stored.plan.as_ref().is_some_and(|plan| !plan.legs.is_empty());
        !partners.contains(&Some(other.key))
            && (other.motion().is_in_zone() || (other.is_heard() && has_a_way))
    };
    let holders = nodes.into_iter().flat_map(move |node| robot.fleet.traffic.holders(node));
    holders.map(move |key| robot.fleet.robot(key)).filter(is_moving)
}

/// Whether a robot's pose on the map says how it lies to every route.
pub(crate) fn is_all_on_the_map(site: &Site) -> bool {
    site.routes.values().all(|route| !route.shape.line.is_empty())
}

/// The routes that are floor tape.
pub(crate) fn streets(site: &Site) -> impl Iterator<Item = Stretch> {
    let taped = site.routes.values().filter(|route| route.shape.is_tape);
    taped.map(|route| Stretch { route: route.id, from_m: 0.0, to_m: route.shape.length_m })
}

/// Its last known spot, the way of its plan, and all that is within its reserved distance of those.
fn journalled_nodes(robot: RobotView) -> BTreeSet<Node> {
    let (network, Whereabouts { spot, reserved_m, .. }) =
        (&robot.fleet.network, &robot.stored.whereabouts);
    let legs = robot.stored.plan.iter().flat_map(|plan| &plan.legs);
    let mut held: BTreeSet<Node> = legs.flat_map(|leg| network.nodes_along(leg.stretch)).collect();
    held.extend(spot.as_ref().and_then(|spot| network.node(spot)));
    match *reserved_m > 0.0 {
        true => held.iter().flat_map(|node| network.nodes_around(*node, *reserved_m)).collect(),
        false => held,
    }
}
