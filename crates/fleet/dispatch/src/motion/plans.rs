//! Itineraries as robots are told of them, and robots' progress as traffic is.

use layout::{Network, Route};
use model::{Berth, Grant, Plan, Profile, Purpose};
use traffic::{Itinerary, RobotKey, Visit};

use crate::Event;
use crate::fleet::{Fleet, RobotView};
use crate::robot::Motion;

/// A leader keeps to this share of its follower's top speed, which lets that catch up.
const LEADER_PACE: f64 = 0.75;

/// Gives a plan its id and its guidance, and a robot the plan.
pub(crate) fn give(fleet: &mut Fleet, key: RobotKey, mut plan: Plan) {
    let (state, robot) = (fleet.state(), fleet.robot(key).stored);
    let routes = &state.site.routes;
    for leg in &mut plan.legs {
        let offered = routes.get(&leg.stretch.route).map_or(&[][..], Route::guidance);
        leg.guidance = offered.iter().copied().find(|it| robot.can_follow(*it)).unwrap_or_default();
    }
    let goal =
        plan.legs.last().and_then(|leg| routes.get(&leg.stretch.route)).map(|route| &route.to);
    let dock = goal.filter(|_| plan.purpose == Purpose::Dock && robot.profile.has(Profile::CAMERA));
    let photo =
        dock.and_then(|dock| state.photos.values().find(|photo| photo.dock.as_ref() == Some(dock)));
    let plan = Plan {
        id: fleet.plan_ids.next(state),
        placement: robot.whereabouts.placement,
        dock_photo: photo.map(|photo| photo.id),
        ..plan
    };
    fleet.record(Event::PlanGiven { robot: fleet.name(key), plan });
}

/// Tells a robot of the way that traffic now has for it, if that is not the rest of its plan.
pub(crate) fn give_itinerary(fleet: &mut Fleet, key: RobotKey) {
    let (robot, network) = (fleet.robot(key), &fleet.network);
    let Some(own) = robot.itinerary() else { return };
    // A plan ends in a lift's car, and the next begins on the other floor.
    let is_driven = |visit: &&Visit| visit.via.is_some_and(|edge| !network.is_ride(edge));
    let driven = own.visits().skip(1).take_while(is_driven);
    let end_m = driven.clone().last().unwrap_or(own.first()).odometer_m;
    let edges = Vec::from_iter(driven.filter_map(|visit| visit.via));
    let purpose = robot.live.course.purpose_of(own).filter(|_| !goes_on_by_lift_from(network, own));
    let purpose = purpose.cloned().unwrap_or(Purpose::Travel);
    let is_known = match &robot.stored.plan {
        Some(plan) if plan.purpose.is_a_trip() => {
            plan.purpose == purpose && robot.live.course.ends_as(plan, end_m, &edges)
        }
        Some(_) => true,
        None => own.visits().count() == 1,
    };
    if is_known {
        return;
    }
    // On the way, the robot faces as the edge that it came by ends.
    let came_by = own.first().via.and_then(|edge| network.legs(None, &[edge]).pop());
    let heading = came_by.map(|leg| leg.stretch.end()).or(robot.report().position);
    let origin_m = own.first().odometer_m;
    let plan = Plan {
        legs: network.legs(heading, &edges),
        inherited_m: own.grant_end().odometer_m - origin_m,
        speed_limits: network.speed_limits(&edges),
        doors_m: network.doors_m(&edges),
        ..Plan::new(purpose)
    };
    // A plan with no legs does not say where the robot is.
    if plan.legs.is_empty() {
        note_last_node(fleet, key, 0.0);
    }
    give(fleet, key, plan);
    fleet.roster[key].course.handle_plan(edges, origin_m);
}

/// Gives a robot on a trip a new plan for it, even if its way is the same.
pub(crate) fn give_itinerary_anew(fleet: &mut Fleet, key: RobotKey) {
    fleet.roster[key].course.forget_plan();
    give_itinerary(fleet, key);
}

/// Whether a robot's plan is only the part of its trip up to a lift.
pub(crate) fn goes_on_by_lift(robot: RobotView) -> bool {
    robot.trip().is_some_and(|own| goes_on_by_lift_from(&robot.fleet.network, own))
}

fn goes_on_by_lift_from(network: &Network, own: &Itinerary) -> bool {
    own.ungranted().filter_map(|visit| visit.via).any(|edge| network.is_ride(edge))
}

/// Journals the node that a robot last reached, and how far from there it may be.
pub(crate) fn note_last_node(fleet: &mut Fleet, key: RobotKey, reserved_m: f64) {
    let spot = fleet.traffic.itinerary(key).map(|own| fleet.network.spot(own.first().node).clone());
    fleet.locate(key, |it| (it.spot, it.reserved_m) = (spot, reserved_m));
}

/// Frees what a robot says that it has left behind.
pub(crate) fn note_progress(fleet: &mut Fleet, key: RobotKey) {
    let robot = fleet.robot(key);
    if robot.motion() == Motion::Travelling && robot.knows_its_plan() {
        let (before, odometer_m) =
            (robot.node(), robot.live.course.odometer_m(robot.report().progress_m()));
        fleet.traffic.handle_progress(fleet.now(), key, odometer_m);
        if before != fleet.robot(key).node() {
            fleet.note_headway(key);
        }
    }
}

/// The grant of a robot that is on a trip.
pub(crate) fn grant(robot: RobotView) -> Option<Grant> {
    let (own, course) = (robot.trip()?, &robot.live.course);
    let berth = |visit: &Visit| Berth {
        at_m: course.along_plan_m(visit.odometer_m),
        aside_m: visit.aside_m,
    };
    Some(Grant {
        until_m: course.along_plan_m(own.grant_end().odometer_m),
        detour: robot.report().detour,
        berths: own.grant().filter(|visit| visit.aside_m > 0.0).map(berth).collect(),
        zone_m: 0.0,
        max_speed: robot.follower().map(|follower| LEADER_PACE * follower.stored.profile.max_speed),
    })
}
