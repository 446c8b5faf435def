//! Where a robot goes that must get out of people's way: in an alarm, or from a doorway or a lift's car.

use layout::Spot;
use model::PlaceKind;
use traffic::{Node, RobotKey, Stay};

use crate::fleet::RobotView;

/// A robot that is told to halt stands at one of so many nodes, from the one that it last reached.
const STOPPING_NODES: usize = 3;

/// Whether a robot is to end up where it may not stay.
pub(crate) fn ends_in_the_way(robot: RobotView) -> bool {
    robot.spot().and(robot.itinerary()).is_some_and(|own| !may_stay(robot, own.last().node))
}

/// Whether a robot is still clear in an alarm, and can stop so, though its grant leads it into people's way.
pub(crate) fn is_better_off_halting(robot: RobotView) -> bool {
    let mut next = robot.trip().into_iter().flat_map(|own| own.grant().take(STOPPING_NODES));
    robot.is_in_alarm() && robot.trip().is_some() && next.all(|visit| may_stay(robot, visit.node))
}

/// Whether a robot is at a refuge or in a dock, or on its way to one.
pub(crate) fn is_sheltered(robot: RobotView) -> bool {
    let Some(node) = robot.itinerary().map(|own| own.last().node) else { return false };
    let is_good =
        matches!(robot.fleet.network.kind(node), Some(PlaceKind::Parking | PlaceKind::Charger));
    is_marked(robot, node) || (is_good && is_clear(robot, node))
}

/// The nearest free refuge that nobody stands in the way of, or else such a parking place.
pub(crate) fn nearest_refuge(robot: RobotView) -> Option<Node> {
    let (traffic, network) = (&robot.fleet.traffic, &robot.fleet.network);
    let is_bay = |node| network.kind(node) == Some(PlaceKind::Parking) && is_clear(robot, node);
    let has_marks = !robot.fleet.state().site.building.refuges.is_empty();
    let marked = || traffic.nearest_around(robot.key, |node| is_marked(robot, node), |_| true);
    has_marks.then(marked).flatten().or_else(|| traffic.nearest_around(robot.key, is_bay, |_| true))
}

/// The nearest spot where a robot may stay. Others are to make way only if it is shut in.
pub(crate) fn nearest_clear(robot: RobotView, may_move: impl Fn(RobotKey) -> bool) -> Option<Node> {
    let (traffic, is_wanted) = (&robot.fleet.traffic, |node| is_clear(robot, node));
    let unhindered = traffic.nearest_around(robot.key, is_wanted, |_| true);
    unhindered.or_else(|| traffic.nearest_around(robot.key, is_wanted, |other| !may_move(other)))
}

fn is_marked(robot: RobotView, node: Node) -> bool {
    let refuges = &robot.fleet.state().site.building.refuges;
    matches!(robot.fleet.network.spot(robot.fleet.network.original(node)), Spot::At(place) if refuges.contains(place))
}

fn is_clear(robot: RobotView, node: Node) -> bool {
    robot.fleet.traffic.roadmap().stay(node) == Stay::Unlimited && may_stay(robot, node)
}

fn may_stay(robot: RobotView, node: Node) -> bool {
    let is_in_way_out = || robot.is_in_alarm() && robot.fleet.network.is_way_out(node);
    matches!(robot.fleet.traffic.roadmap().stay(node), Stay::Unlimited | Stay::Stopped)
        && (!is_in_way_out() || is_marked(robot, node))
}
