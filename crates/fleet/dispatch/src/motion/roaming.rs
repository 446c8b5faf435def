//! Laser robots off the routes: exploring, and finding their way back onto one.
//!
//! Traffic does not steer them. Once they know where they are on the site's map, it keeps others away from there.

use geometry::Point;
use layout::{Route, Spot};
use model::{Plan, Purpose, RoutePosition};
use traffic::{RobotKey, Stay};

use super::{halting, plans, whereabouts};
use crate::Whereabouts;
use crate::estimate::time_for_rest_of_mission;
use crate::fleet::{Fleet, RobotView};

/// The space around a roaming robot is moved on when it has gone this far.
const MOVED_M: f64 = 0.4;
/// A robot this close to a station is at it.
const AT_STATION_M: f64 = 0.35;
/// It is offered this many stations, none of them this close to another robot.
const MAX_ENTRANCES: usize = 100;
const TAKEN_M: f64 = 1.2;

/// Keeps space around a robot that has no spot on a route, but knows where it is.
pub(crate) fn note_position(fleet: &mut Fleet, key: RobotKey) {
    let robot = fleet.robot(key);
    let at = robot.live.contact.on_map().filter(|_| robot.spot().is_none());
    if robot.stored.is_off_the_routes() && robot.report().waiting_for.is_none() {
        fleet.note_headway(key);
    }
    let Some(at) = at else { return };
    if fleet.roster[key].roams_at.is_none_or(|last| last.distance(at) > MOVED_M) {
        fleet.roster[key].roams_at = Some(at);
        if !fleet.robot(key).stored.profile.build.locates_itself {
            whereabouts::allow_another_search(fleet, key);
        }
        halting::clear_space_for(fleet, key);
    }
}

/// Sends a robot off the routes.
pub(crate) fn roam(fleet: &mut Fleet, key: RobotKey, purpose: Purpose) {
    fleet.locate(key, |it| {
        *it = Whereabouts {
            placement: it.placement + 1,
            by_hand_m: it.by_hand_m,
            ..Whereabouts::default()
        }
    });
    plans::give(fleet, key, Plan::new(purpose));
    fleet.roster[key].roams_at = fleet.roster[key].contact.on_map();
    halting::clear_space_for(fleet, key);
}

/// Places a robot on the route where the map has it, or sends it to one. Returns whether it could.
pub(crate) fn join_a_route(fleet: &mut Fleet, key: RobotKey) -> bool {
    let robot = fleet.robot(key);
    let Some(here) = robot.live.contact.on_map().filter(|_| robot.live.attempt.may_search()) else {
        return false;
    };
    let mut stations = stations_for(robot);
    stations.sort_by(|a, b| a.1.distance(here).total_cmp(&b.1.distance(here)));
    let leads_on = |&(position, _): &(RoutePosition, Point)| {
        let node = fleet.network.node(&Spot::On(position));
        node.is_some_and(|node| time_for_rest_of_mission(robot, node).is_some())
    };
    let others = fleet.robots().filter(|other| other.key != key && other.floor() == robot.floor());
    let others = Vec::from_iter(others.filter_map(point_on_map));
    let mut useful = stations.into_iter().filter(leads_on).peekable();
    let beside = useful.next_if(|(_, at)| at.distance(here) < AT_STATION_M);
    let free = useful
        .filter(|(position, _)| may_stay_at(fleet, *position))
        .map(|(_, at)| at)
        .filter(|at| others.iter().all(|other| other.distance(*at) > TAKEN_M));
    let entrances = Vec::from_iter(free.take(MAX_ENTRANCES));
    match beside {
        Some((position, _)) => whereabouts::place(fleet, key, Spot::On(position)),
        None if entrances.is_empty() => return false,
        None => roam(fleet, key, Purpose::Join(entrances)),
    }
    fleet.roster[key].attempt.note_search();
    true
}

fn may_stay_at(fleet: &Fleet, position: RoutePosition) -> bool {
    let node = fleet.network.node(&Spot::On(position));
    node.is_some_and(|node| fleet.traffic.roadmap().stay(node) == Stay::Unlimited)
}

fn stations_for(robot: RobotView) -> Vec<(RoutePosition, Point)> {
    let vehicle = robot.stored.vehicle();
    let (site, floor) = (&robot.fleet.state().site, robot.floor());
    let open = |route: &&Route| {
        !route.is_closed && route.admits(vehicle) && Some(site.floor_of(route)) == floor
    };
    let stations = site.routes.values().filter(open).flat_map(|route| {
        let station = |along_m| Some((route.at(along_m), route.shape.on_map(along_m)?.position()));
        route.shape.stations_m().filter_map(station)
    });
    stations.collect()
}

fn point_on_map(robot: RobotView) -> Option<Point> {
    let layout = robot.fleet.network.layout();
    let by_spot = robot.spot().and_then(|spot| layout.locate(spot));
    let by_spot = by_spot.filter(|(frame, _)| {
        Some(*frame) == robot.floor().and_then(|floor| layout.map_frame(floor))
    });
    robot.live.contact.on_map().or(by_spot.map(|(_, pose)| pose.position()))
}
