//! A robot's part in a ride: standing in the car, and coming out on another floor.

use layout::Spot;
use model::{Name, Outcome, Plan};
use traffic::{RobotKey, Stay};

use crate::fleet::{Fleet, RobotView};
use crate::motion::{plans, whereabouts};

/// Whether a robot is known to stand in a lift's car, clear of its doors.
pub(super) fn is_in_car(robot: RobotView, lift: &Name) -> bool {
    let (fleet, Some(node)) = (robot.fleet, robot.node()) else { return false };
    let is_car = fleet.network.lift_at(node) == Some(lift)
        && fleet.traffic.roadmap().stay(node) == Stay::Passing;
    let has_stopped = robot.stored.plan.as_ref().is_none_or(|plan| plan.legs.is_empty())
        || (robot.knows_its_plan() && robot.report().outcome() == Some(&Outcome::Done));
    is_car && has_stopped && robot.itinerary().is_some_and(|own| own.grant().count() == 1)
}

/// Whether any of the space that a robot holds is in a lift's car or doorway.
pub(super) fn may_be_in(robot: RobotView, lift: &Name) -> bool {
    let mut held = robot.itinerary().into_iter().flat_map(|own| own.grant());
    held.any(|visit| robot.fleet.network.lift_at(visit.node) == Some(lift))
}

/// The floor to which a robot's trip goes on by lift, from the end of its grant.
pub(super) fn destination(robot: RobotView<'_>) -> Option<&Name> {
    let next = robot.trip()?.ungranted().next()?;
    next.via.filter(|edge| robot.fleet.network.is_ride(*edge))?;
    robot.fleet.floor_of_node(next.node)
}

/// Journals that a robot is in the car, so that no restart takes it to be on its way there.
pub(super) fn board(fleet: &mut Fleet, key: RobotKey) {
    plans::note_last_node(fleet, key, 0.0);
    plans::give_itinerary_anew(fleet, key);
}

/// Moves a robot to the car's place on the floor where it has arrived. False if it must first wait for its turn there.
pub(super) fn arrive(fleet: &mut Fleet, key: RobotKey, floor: &Name, car: &Name) -> bool {
    let spot = Spot::At(car.clone());
    if destination(fleet.robot(key)) != Some(floor) {
        whereabouts::place(fleet, key, spot);
        plans::give(fleet, key, Plan::halt());
    } else if fleet.traffic.handle_carried(fleet.now(), key) {
        fleet.locate(key, |it| (it.spot, it.placement) = (Some(spot), it.placement + 1));
        plans::give_itinerary_anew(fleet, key);
    } else {
        return false;
    }
    fleet.note_headway(key);
    true
}
