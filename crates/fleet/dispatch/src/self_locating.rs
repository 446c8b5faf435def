//! Robots that know where they are by their own means. Their word counts for more than an operator's.

use layout::Spot;
use model::{AlertKind, Report, RoutePosition};
use traffic::RobotKey;

use crate::fleet::{Fleet, RobotView};
use crate::missions::life;
use crate::motion::{halting, whereabouts};
use crate::robot::Motion;
use crate::{Certainty, Whereabouts};

/// A robot that is further than this from its spot has been moved. Stations are half a metre apart.
const MOVED_M: f64 = 0.7;
/// It keeps more room beside its route once it is further off than it was by this much.
const WIDER_M: f64 = 0.3;

/// In a lift, the dispatcher knows of a new floor before the robot does. What that says of its position then does not count.
pub(crate) fn believable(robot: RobotView, report: Report) -> Report {
    let network = &robot.fleet.network;
    let node = || robot.spot().and_then(|spot| network.node(spot));
    let is_in_a_car = || node().is_some_and(|node| network.lift_at(node).is_some());
    let is_behind =
        report.floor.as_ref().is_some_and(|told| is_in_a_car() && robot.floor() != Some(told));
    if is_behind { Report { position: None, on_map: None, floor: None, ..report } } else { report }
}

/// Keeps the spot of a robot that has no plan true to what it reports.
pub(crate) fn note_report(fleet: &mut Fleet, key: RobotKey) {
    let robot = fleet.robot(key);
    let (report, is_standing) = (robot.report(), robot.motion() == Motion::Standing);
    let knows_better = is_standing && robot.stored.profile.build.locates_itself;
    let Some(floor) = report.floor.clone().filter(|_| knows_better && robot.ride().is_none())
    else {
        return;
    };
    let (position, aside_m) = (report.position, report.aside_m);
    if robot.spot().is_some() && position.is_some_and(|it| is_at(robot, it)) {
        return keep_room(fleet, key, aside_m);
    }
    if robot.stored.whereabouts.spot.is_some() {
        fleet.locate(key, |it| {
            *it = Whereabouts { placement: it.placement, ..Whereabouts::default() }
        });
        fleet.roster[key].roams_at = fleet.roster[key].contact.on_map();
        fleet.set_floor(key, Some(floor));
        return halting::clear_space_for(fleet, key);
    }
    fleet.set_floor(key, Some(floor));
    let robot = fleet.robot(key);
    match position.and_then(|it| fleet.network.node(&Spot::On(it))) {
        _ if !robot.is_ready() => {}
        Some(node) => {
            whereabouts::place(fleet, key, fleet.network.spot(node).clone());
            keep_room(fleet, key, aside_m);
            fleet.ledger.note_news();
        }
        None if robot.stored.whereabouts.certainty == Certainty::Lost => {}
        None => give_up(fleet, key),
    }
}

fn is_at(robot: RobotView, position: RoutePosition) -> bool {
    let layout = robot.fleet.network.layout();
    let both =
        robot.spot().and_then(|spot| layout.locate(spot)).zip(layout.locate(&Spot::On(position)));
    robot.fleet.network.node(&Spot::On(position)) == robot.node()
        || both.is_some_and(|(own, told)| own.0 == told.0 && own.1.distance(told.1) < MOVED_M)
}

fn keep_room(fleet: &mut Fleet, key: RobotKey, aside_m: f64) {
    let robot = fleet.robot(key);
    if let Some(visit) =
        robot.itinerary().map(|own| *own.first()).filter(|it| aside_m > it.aside_m + WIDER_M)
    {
        let (now, vehicle) = (fleet.now(), robot.stored.vehicle());
        fleet.traffic.stand(now, key, vehicle, visit.node, aside_m);
    }
}

fn give_up(fleet: &mut Fleet, key: RobotKey) {
    let why = "it stands on no route that it may take";
    fleet.locate(key, |it| it.certainty = Certainty::Lost);
    fleet.raise(Some(key), AlertKind::Lost, format!("{why}; drive it onto one by hand"));
    life::abandon(fleet, key, format!("\"{}\" is lost: {why}", fleet.name(key)));
}
