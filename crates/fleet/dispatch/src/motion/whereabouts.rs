//! Where robots are believed to be, and how that belief is gained and lost.

use layout::Spot;
use model::{Activity, Name, Plan, Purpose, Report};
use traffic::{Node, RobotKey, Stay};

use super::{by_hand, halting, plans, space};
use crate::fleet::{Fleet, RobotView};
use crate::{Certainty, Event, Session, Whereabouts, loads};

/// A robot still finds its route after being driven this far by hand.
const NUDGE_M: f64 = 0.3;
/// Others are kept at least this much further off than a robot has been driven by hand, or than where
/// it lost its way.
const WIDE_BERTH_M: f64 = 1.0;

/// Notes that a robot is surely at a spot, which ends its plan.
pub(crate) fn place(fleet: &mut Fleet, key: RobotKey, spot: Spot) {
    let &Report { by_hand_m, hand_odometry, .. } = fleet.robot(key).report();
    fleet.locate(key, |it| {
        *it = Whereabouts {
            spot: Some(spot),
            certainty: Certainty::Sure,
            reserved_m: 0.0,
            by_hand_m,
            hand_origin: hand_odometry,
            placement: it.placement + 1,
            zone_m: None,
        }
    });
    fleet.end_plan(key);
    fleet.roster[key].contact.handle_placement();
    fleet.roster[key].roams_at = None;
    halting::clear_space_for(fleet, key);
}

/// Ends a robot's plan, at the end of the way or else where it says that it is.
pub(crate) fn come_to_rest(fleet: &mut Fleet, key: RobotKey, has_arrived: bool) {
    let robot = fleet.robot(key);
    let (report, legs) =
        (robot.report(), robot.stored.plan.as_ref().map_or(&[][..], |plan| &plan.legs));
    let position =
        if has_arrived { legs.last().map(|leg| leg.stretch.end()) } else { report.position };
    let node = position.and_then(|position| fleet.network.node(&Spot::On(position)));
    let used_m = report.off_route.away_m.unwrap_or(0.0).max(0.0);
    if let Some(old) = robot.spot() {
        let spot = node.map_or(old, |node| fleet.network.spot(node)).clone();
        fleet.locate(key, |it| (it.spot, it.reserved_m) = (Some(spot), 0.0));
    }
    // It gives up the part of any zone that it never went to.
    fleet.locate(key, |it| it.resize_zone(used_m));
    fleet.end_plan(key);
    space::reserve(fleet, key);
}

/// An agent that restarts on the way has forgotten how far it came, and where its zone lies.
pub(crate) fn handle_restart(fleet: &mut Fleet, key: RobotKey, is_new: bool) {
    halting::halt_trip(fleet, key);
    forget_way_back(fleet, key);
    // An agent has forgotten how its action went, and would begin it again. An adapter has a note of that.
    let robot = fleet.robot(key);
    if robot.motion().is_in_zone() || (loads::is_acting(robot) && robot.stored.adapter.is_none()) {
        plans::give(fleet, key, Plan::halt());
    }
    let robot = fleet.robot(key).stored;
    let (way_m, reserved_m) =
        (robot.plan.as_ref().map_or(0.0, Plan::length_m), robot.whereabouts.reserved_m);
    if is_new {
        plans::give(fleet, key, Plan::halt());
    } else if way_m > 0.0 {
        doubt(fleet, key, Certainty::Unsure, reserved_m + way_m);
    } else {
        space::reserve(fleet, key);
    }
}

/// Sends a robot to find itself that may have gone anywhere since the state was stored.
pub(crate) fn lose_track_of(fleet: &mut Fleet, key: RobotKey) {
    halting::halt_trip(fleet, key);
    fleet.locate(key, |it| *it = Whereabouts { placement: it.placement, ..Whereabouts::default() });
    forget_floor(fleet, key);
    plans::give(fleet, key, Plan::new(Purpose::Locate));
    halting::clear_space_for(fleet, key);
}

/// Moves the space of a robot that has been driven away from its spot, and keeps up with what it is being taught.
pub(crate) fn note_driving_by_hand(fleet: &mut Fleet, key: RobotKey) {
    let robot = fleet.robot(key);
    let (whereabouts, strayed_m) = (&robot.stored.whereabouts, by_hand::strayed_m(robot));
    let away_m =
        by_hand::ring(robot).map_or(strayed_m, |ring| strayed_m.min(ring.radius_m + ring.error_m));
    let is_widened =
        whereabouts.certainty == Certainty::Sure || away_m + WIDE_BERTH_M > whereabouts.reserved_m;
    if strayed_m > NUDGE_M && whereabouts.spot.is_some() && is_widened {
        let may_have_changed_floor = robot.ride().is_some() || may_be_in_a_car(robot, strayed_m);
        // One that was still on its way set off from somewhere along that.
        let has_a_way = robot.stored.plan.as_ref().is_some_and(|plan| !plan.legs.is_empty());
        let origin = whereabouts.hand_origin.filter(|_| !has_a_way && whereabouts.zone_m.is_none());
        let reserved_m = whereabouts.reserved_m.max((away_m + WIDE_BERTH_M).ceil());
        halting::halt_trip(fleet, key);
        fleet.locate(key, |it| {
            (it.certainty, it.reserved_m, it.hand_origin) = (Certainty::Unsure, reserved_m, origin)
        });
        halting::clear_space_for(fleet, key);
        if may_have_changed_floor {
            forget_floor(fleet, key);
        }
    } else if matches!(robot.report().activity, Activity::Manual | Activity::Teaching)
        && robot.spot().is_none()
        && space::is_out_of_date(robot)
    {
        halting::clear_space_for(fleet, key);
    }
    note_lesson(fleet, key);
}

fn note_lesson(fleet: &mut Fleet, key: RobotKey) {
    let report = fleet.robot(key).report();
    let progress = report.taught_m.zip(report.taught_pose);
    fleet.roster[key].lesson.handle_progress(progress);
    if let Some((_, pose)) = progress {
        let agreed = by_hand::agreed(fleet.robot(key));
        let is_proven = by_hand::is_proven(fleet.robot(key), &agreed);
        fleet.roster[key].lesson.handle_recognitions(&agreed, pose, is_proven);
    }
}

/// Takes an operator's word on which floor a robot is, and has it find out where.
pub(crate) fn put_on_floor(fleet: &mut Fleet, key: RobotKey, floor: Name) {
    let by_hand_m = fleet.robot(key).report().by_hand_m;
    halting::halt_trip(fleet, key);
    end_ride(fleet, key);
    fleet.locate(key, |it| {
        *it = Whereabouts { placement: it.placement + 1, by_hand_m, ..Whereabouts::default() }
    });
    fleet.set_floor(key, Some(floor));
    fleet.roster[key].roams_at = None;
    plans::give(fleet, key, Plan::halt());
    space::reserve(fleet, key);
}

/// Notes that a robot is not where a lift was taking it.
pub(crate) fn end_ride(fleet: &mut Fleet, key: RobotKey) {
    if let Some((lift, _)) = fleet.robot(key).ride() {
        fleet.record(Event::SessionSet { lift: lift.clone(), session: None });
    }
}

fn forget_floor(fleet: &mut Fleet, key: RobotKey) {
    end_ride(fleet, key);
    fleet.set_floor(key, None);
}

/// Whether a robot may have been driven into a lift that is not held for it. Whoever teaches it says where that ends.
fn may_be_in_a_car(robot: RobotView, strayed_m: f64) -> bool {
    let (fleet, sessions) = (robot.fleet, &robot.fleet.state().sessions);
    let is_unheld_car = |node: Node| {
        let is_held =
            |lift| sessions.get(lift).is_some_and(|it: &Session| it.robot == *robot.name());
        fleet.traffic.roadmap().stay(node) == Stay::Passing
            && !fleet.network.lift_at(node).is_some_and(is_held)
    };
    let node = robot.stored.whereabouts.spot.as_ref().and_then(|spot| fleet.network.node(spot));
    robot.report().activity != Activity::Teaching
        && node.is_some_and(|it| {
            fleet.network.nodes_around(it, strayed_m).into_iter().any(is_unheld_car)
        })
}

/// Ends the plan of a robot that has looked round in vain, and keeps others well away from it.
pub(crate) fn note_not_found(fleet: &mut Fleet, key: RobotKey, certainty: Certainty) {
    fleet.end_plan(key);
    let reserved_m = fleet.robot(key).stored.whereabouts.reserved_m.max(WIDE_BERTH_M);
    doubt(fleet, key, certainty, reserved_m);
}

/// Lets a lost robot look round again, since someone may have carried it to a route.
pub(crate) fn allow_another_search(fleet: &mut Fleet, key: RobotKey) {
    if fleet.robot(key).stored.whereabouts.certainty == Certainty::Lost {
        fleet.locate(key, |it| it.certainty = Certainty::Unsure);
        fleet.roster[key].attempt.forget_searches();
    }
}

/// Notes that a robot no longer knows the way back to where it left the routes.
pub(crate) fn forget_way_back(fleet: &mut Fleet, key: RobotKey) {
    fleet.locate(key, |it| it.zone_m = None);
}

fn doubt(fleet: &mut Fleet, key: RobotKey, certainty: Certainty, reserved_m: f64) {
    halting::halt_trip(fleet, key);
    fleet.locate(key, |it| {
        (it.certainty, it.reserved_m, it.hand_origin) = (certainty, reserved_m, None)
    });
    halting::clear_space_for(fleet, key);
}
