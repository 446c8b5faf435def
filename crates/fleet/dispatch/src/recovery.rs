//! Getting a robot that is unsure of its spot back onto the routes, or giving it up as lost.

use std::collections::BTreeSet;

use layout::Spot;
use model::{
    AlertKind, Guidance, Name, OffRouteTask, Outcome, Plan, Purpose, RoutePosition, Sighting,
};
use traffic::RobotKey;

use crate::aim::{ChargeNeed, aim};
use crate::estimate::time_for_rest_of_mission;
use crate::fleet::{Fleet, RobotView};
use crate::missions::life;
use crate::motion::{halting, plans, roaming, space, whereabouts, zones};
use crate::robot::Motion;
use crate::step::Aim;
use crate::{Certainty, Whereabouts, sightings};

/// A robot that has found itself is taken to be at least this far short of its route's goal, so that it
/// drives up to that by sight.
const RUN_UP_M: f64 = 0.4;

/// Has a robot find out where it is, unless it knows or has just tried.
pub(crate) fn locate(fleet: &mut Fleet, key: RobotKey, need: ChargeNeed) {
    let robot = fleet.robot(key);
    let is_due = robot.stored.whereabouts.certainty == Certainty::Unsure
        && !robot.stored.is_companion()
        && !robot.stored.profile.build.locates_itself
        && robot.motion() == Motion::Standing
        && robot.is_ready()
        && robot.ride().is_none();
    let has_work_in_its_zone = robot.stored.whereabouts.zone_m.is_some()
        && matches!(aim(robot, need), Aim::Stay | Aim::Perform(_));
    if !is_due
        || has_work_in_its_zone
        || (prefers_the_map(robot) && roaming::join_a_route(fleet, key))
    {
        return;
    }
    let robot = fleet.robot(key);
    let Whereabouts { spot, zone_m, .. } = &robot.stored.whereabouts;
    if spot.is_some() && zone_m.is_some() {
        zones::set_out(fleet, key, OffRouteTask::Return);
    } else if may_seek_tape(robot) && prefers_tape(robot) {
        zones::set_out(fleet, key, OffRouteTask::Tape);
    } else {
        whereabouts::forget_way_back(fleet, key);
        plans::give(fleet, key, Plan::new(Purpose::Locate));
    }
}

/// Carries on from where a robot that has looked round has found itself, or else asks for help.
pub(crate) fn handle_sightings(fleet: &mut Fleet, key: RobotKey, sightings: &[Sighting]) {
    halting::halt_trip(fleet, key);
    let robot = fleet.robot(key);
    let floors = possible_floors(robot);
    let is_possible = |seen: &&Sighting| {
        fleet.network.layout().floor(seen.position.route).is_some_and(|it| floors.contains(it))
    };
    let sightings = &Vec::from_iter(sightings.iter().filter(is_possible).copied());
    let why = match best_position(robot, sightings) {
        Some(_) if !robot.live.attempt.may_search() => "it keeps losing its way",
        Some(position) => {
            fleet.roster[key].attempt.note_search();
            return whereabouts::place(fleet, key, Spot::On(position));
        }
        None if robot.floor().is_none() => "it is not known which floor it is on",
        None if sightings.is_empty() => "it recognises nothing around it",
        None => "it could be in several spots that look alike",
    };
    if roaming::join_a_route(fleet, key) {
        return;
    }
    if may_seek_tape(fleet.robot(key)) {
        // It may have to wait for a zone, and must not be taken to be on its way meanwhile.
        whereabouts::note_not_found(fleet, key, Certainty::Unsure);
        return zones::set_out(fleet, key, OffRouteTask::Tape);
    }
    give_up(fleet, key, why);
}

/// Places a robot that has come as near to a route as it could.
pub(crate) fn handle_joined(fleet: &mut Fleet, key: RobotKey, outcome: &Outcome) {
    if let Outcome::Failed(reason) = outcome {
        give_up(fleet, key, reason);
    } else if !roaming::join_a_route(fleet, key) {
        give_up(fleet, key, "it cannot get onto a route");
    }
}

/// Places a robot that has come back to where it left the routes.
pub(crate) fn handle_returned(fleet: &mut Fleet, key: RobotKey, outcome: &Outcome) {
    let old = &fleet.robot(key).stored.whereabouts;
    match old
        .spot
        .clone()
        .filter(|_| *outcome == Outcome::Done && zones::left_from_a_sure_spot(old))
    {
        Some(spot) => whereabouts::place(fleet, key, spot),
        None => whereabouts::forget_way_back(fleet, key),
    }
}

/// Places a robot that has followed tape to a square.
pub(crate) fn handle_square_found(fleet: &mut Fleet, key: RobotKey, outcome: &Outcome) {
    let square = fleet.robot(key).report().off_route.square;
    match (outcome, square.and_then(|square| fleet.state().site.place_of(square)).cloned()) {
        (Outcome::Failed(reason), _) => give_up(fleet, key, reason),
        (_, Some(place)) => whereabouts::place(fleet, key, Spot::At(place)),
        (_, None) => {
            let number = square.map(|square| format!(" {square}")).unwrap_or_default();
            give_up(fleet, key, &format!("it stands on square{number}, which marks no place"));
        }
    }
}

/// The floors on which a robot may be without having taken a lift: its own, and any that a ramp within its reach leads to.
/// Floors often look the same, so nothing that it sees adds to them.
pub(crate) fn possible_floors(robot: RobotView<'_>) -> BTreeSet<&Name> {
    let Some(own) = robot.floor() else { return BTreeSet::new() };
    let held = space::held_nodes(robot).into_iter();
    held.filter_map(|node| robot.fleet.floor_of_node(node)).chain([own]).collect()
}

/// Of the positions that its sightings agree on, the one from which a robot's mission is soonest done.
fn best_position(robot: RobotView, sightings: &[Sighting]) -> Option<RoutePosition> {
    let (network, site) = (&robot.fleet.network, &robot.fleet.state().site);
    // A robot that merely lost count of its own motion is still within the space kept for it.
    let held =
        if robot.motion() == Motion::Locating { space::held_nodes(robot) } else { BTreeSet::new() };
    let node = |position| network.node(&Spot::On(position));
    let is_held = |seen: &Sighting| node(seen.position).is_some_and(|node| held.contains(&node));
    let near = Vec::from_iter(sightings.iter().copied().filter(is_held));
    let likely = if near.is_empty() { sightings } else { &near };
    let short_of_goal = |RoutePosition { route, along_m }| {
        let length_m = site.routes.get(&route).map_or(0.0, |route| route.shape.length_m);
        RoutePosition { route, along_m: along_m.min(length_m - RUN_UP_M).max(0.0) }
    };
    let time_left = |at: &RoutePosition| {
        node(*at).and_then(|node| time_for_rest_of_mission(robot, node)).unwrap_or(u64::MAX)
    };
    let agreed = sightings::agreed(site, likely, |spots| network.layout().apart_m(spots));
    agreed.into_iter().map(short_of_goal).min_by_key(time_left)
}

fn give_up(fleet: &mut Fleet, key: RobotKey, why: &str) {
    whereabouts::note_not_found(fleet, key, Certainty::Lost);
    let advice =
        "take it to a place, and put it there in the dashboard or with `cicerone robot put`";
    fleet.raise(Some(key), AlertKind::Lost, format!("{why}; {advice}"));
    life::abandon(fleet, key, format!("\"{}\" is lost: {why}", fleet.name(key)));
}

/// Whether a robot can find a route by the map at least as well as by looking round.
fn prefers_the_map(robot: RobotView) -> bool {
    !robot.stored.can_follow(Guidance::Views) || space::is_all_on_the_map(&robot.fleet.state().site)
}

/// Whether looking for tape may tell a robot where it is.
fn may_seek_tape(robot: RobotView) -> bool {
    robot.stored.can_follow(Guidance::Tape)
        && robot.live.attempt.may_search()
        && space::streets(&robot.fleet.state().site).next().is_some()
}

/// Whether a robot is likelier to find tape than to recognise a view.
fn prefers_tape(robot: RobotView) -> bool {
    let site = &robot.fleet.state().site;
    match &robot.stored.whereabouts.spot {
        Some(Spot::At(place)) if site.squares.contains_key(place) => true,
        Some(Spot::On(on)) if space::streets(site).any(|street| street.route == on.route) => true,
        _ => !site.routes.values().any(|route| route.shape.has_views()),
    }
}
