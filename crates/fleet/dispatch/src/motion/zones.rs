//! Robots that search off the routes, each in a zone that is kept clear of traffic.
//!
//! A zone is a disc around the spot where its robot left the routes. It is journalled as part of the space that is
//! reserved for that robot, so it outlives a restart, and a robot that loses the network keeps it.

use model::{Grant, Millis, OffRouteTask, Plan, Purpose, Step};
use traffic::{Hindrance, RobotKey};

use super::{halting, plans, space};
use crate::fleet::{Fleet, RobotView};
use crate::{Certainty, Whereabouts};

/// Others are kept this much further off than a zone reaches, for its robot's size and drift.
const MARGIN_M: f64 = 1.0;
/// However many photos a robot looks for in a row, it goes no further from where it left the routes.
const FURTHEST_M: f64 = 30.0;
/// The radii of the zones in which tape is sought, and a leader.
const TAPE_ZONE_M: f64 = 10.0;
pub(crate) const LEADER_ZONE_M: f64 = 4.0;
/// A robot lets traffic leave its zone for this long. Then it stops what is still there, and sets out.
const COURTESY: Millis = 30_000;
/// One that follows another may drive this much further than it last said, should its link break.
const LEASH_M: f64 = 3.0;

/// Gives a robot a zone and sends it off, once nobody else is moving there.
pub(crate) fn set_out(fleet: &mut Fleet, key: RobotKey, task: OffRouteTask) {
    let robot = fleet.robot(key);
    let (new, leader) = (with_zone(robot, task), robot.named_leader());
    let is_patient = fleet.now() < robot.live.attempt.last_headway() + COURTESY;
    let rival = space::movers_in(robot, space::zone_nodes(fleet, &new, task))
        .find(|other| is_patient || other.motion().is_in_zone())
        .or_else(|| fleet.robot(leader?).follower())
        .map(|other| other.key);
    fleet.roster[key].attempt.set_hindrance(rival.map(Hindrance::InTheWay));
    if rival.is_some() {
        return;
    }
    if task == OffRouteTask::Tape {
        fleet.roster[key].attempt.note_search();
    }
    if let Some(leader) = leader {
        fleet.roster[leader].wake.set_follower(key);
    }
    fleet.roster[key].wake.restart_count();
    fleet.locate(key, |it| *it = new);
    plans::give(fleet, key, Plan::new(Purpose::OffRoute(task)));
    halting::clear_space_for(fleet, key);
}

/// A zone is void until the robots that were driving through it have stopped.
pub(crate) fn grant(robot: RobotView, task: OffRouteTask) -> Grant {
    let held = robot.itinerary().into_iter().flat_map(|own| own.grant().map(|visit| visit.node));
    let is_void = robot.live.wake.is_empty()
        && space::movers_in(robot, held).any(|other| !other.motion().is_in_zone());
    let journalled_m = robot.stored.whereabouts.zone_m.unwrap_or(0.0);
    let zone_m = match task {
        _ if is_void => 0.0,
        OffRouteTask::Photo(_) => journalled_m,
        OffRouteTask::Return => journalled_m + MARGIN_M / 2.0,
        OffRouteTask::Tape => TAPE_ZONE_M,
        OffRouteTask::Follow { .. } => LEADER_ZONE_M,
    };
    let driven_m = if robot.knows_its_plan() { robot.report().progress_m() } else { 0.0 };
    Grant { zone_m, until_m: LEASH_M + driven_m, ..Grant::default() }
}

/// Widens the zone of a robot that has been driven beyond it by hand.
pub(crate) fn note_straying(fleet: &mut Fleet, key: RobotKey) {
    let robot = fleet.robot(key);
    if let Some((zone_m, used_m)) =
        robot.stored.whereabouts.zone_m.zip(robot.report().off_route.away_m)
        && (robot.stored.plan.is_none() || robot.knows_its_plan())
        && used_m > zone_m + MARGIN_M / 2.0
    {
        fleet.locate(key, |it| it.resize_zone(used_m.ceil()));
        halting::clear_space_for(fleet, key);
    }
}

/// Whether a robot that is in a zone was sure of its spot when it left the routes.
pub(crate) fn left_from_a_sure_spot(whereabouts: &Whereabouts) -> bool {
    whereabouts.zone_m.is_some_and(|zone_m| whereabouts.reserved_m - zone_m < MARGIN_M + 1e-6)
}

/// A robot's whereabouts once it has the zone for some work.
fn with_zone(robot: RobotView, task: OffRouteTask) -> Whereabouts {
    let old = robot.stored.whereabouts.clone();
    let margin_m = if old.zone_m.is_some() { 0.0 } else { MARGIN_M };
    let (grown_m, zone_m) = match (task, robot.step()) {
        (OffRouteTask::Photo(_), Some(Step::Photo { within_m, .. })) => {
            let zone_m = old.zone_m.unwrap_or(0.0);
            let grown_m =
                within_m.unwrap_or(Step::USUAL_WITHIN_M).min(FURTHEST_M - zone_m).max(0.0);
            (grown_m, Some(zone_m + grown_m))
        }
        (OffRouteTask::Photo(_) | OffRouteTask::Return, _) => (0.0, old.zone_m),
        (OffRouteTask::Tape, _) => (TAPE_ZONE_M, None),
        (OffRouteTask::Follow { .. }, _) => (LEADER_ZONE_M, None),
    };
    Whereabouts {
        certainty: Certainty::Unsure,
        reserved_m: old.reserved_m + margin_m + grown_m,
        zone_m,
        ..old
    }
}
