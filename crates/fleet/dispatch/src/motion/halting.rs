//! Taking plans back. A robot that is told to halt keeps all the space that it may be in, until it says where it stands.

use layout::Spot;
use model::{Leg, Plan};
use traffic::{RobotKey, Stay, Visit};

use super::{plans, space};
use crate::fleet::Fleet;
use crate::loads;
use crate::robot::Motion;

/// Takes back whatever a robot was told, but for finding out where it is and for an action. In a doorway, it first drives clear.
pub(crate) fn halt(fleet: &mut Fleet, key: RobotKey) {
    match fleet.robot(key).motion() {
        Motion::Travelling if is_passing_through(fleet, key) => fleet.traffic.cut(fleet.now(), key),
        Motion::Travelling => halt_trip(fleet, key),
        Motion::Performing if loads::is_acting(fleet.robot(key)) => {}
        Motion::Performing | Motion::Roaming | Motion::InZone(_) => {
            plans::give(fleet, key, Plan::halt())
        }
        Motion::Standing | Motion::Halting | Motion::Locating => {}
    }
}

/// Stops a robot if it is on a trip.
pub(crate) fn halt_trip(fleet: &mut Fleet, key: RobotKey) {
    let Some(own) = fleet.robot(key).trip() else { return };
    let edges: Vec<_> = own.grant().skip(1).filter_map(|visit| visit.via).collect();
    let aside_m = own.grant().map(|visit| visit.aside_m).fold(0.0, f64::max);
    plans::note_last_node(fleet, key, aside_m);
    plans::give(fleet, key, Plan { legs: fleet.network.legs(None, &edges), ..Plan::halt() });
    space::reserve(fleet, key);
}

/// Stops a robot that may be anywhere on some legs.
pub(crate) fn halt_somewhere_on(fleet: &mut Fleet, key: RobotKey, legs: Vec<Leg>) {
    let start = legs.first().and_then(|leg| fleet.network.node(&Spot::On(leg.stretch.start())));
    if let Some(spot) = start.map(|node| fleet.network.spot(node).clone()) {
        fleet.locate(key, |it| it.spot = Some(spot));
    }
    plans::give(fleet, key, Plan { legs, ..Plan::halt() });
}

/// Reserves the space of a robot that may be outside what it was granted, and stops those who are heading there.
pub(crate) fn clear_space_for(fleet: &mut Fleet, key: RobotKey) {
    space::reserve(fleet, key);
    for other in fleet.traffic.heading_into(key) {
        halt_trip(fleet, other);
    }
}

/// Whether a robot is in a doorway, or too near one to stop before it.
fn is_passing_through(fleet: &Fleet, key: RobotKey) -> bool {
    let Some(own) = fleet.traffic.itinerary(key) else { return false };
    let stay = |visit: &Visit| fleet.traffic.roadmap().stay(visit.node);
    let is_about_to = own.grant().nth(1).map(stay) == Some(Stay::Never)
        && stay(own.grant_end()) == Stay::Unlimited;
    stay(own.first()) == Stay::Never || is_about_to
}
