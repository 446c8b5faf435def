//! A robot and the one that follows it by sight, as one vehicle.
//!
//! The leader is planned as usual, and the two never wait for each other. The follower holds the nodes that the
//! leader has just passed, so nobody gets between them. While it has lost sight of the leader, it holds a zone.

use model::Activity;
use traffic::{Node, RobotKey};

use super::zones::LEADER_ZONE_M;
use super::{halting, space};
use crate::fleet::Fleet;
use crate::roster::Wake;

/// Moves what each follower holds on with its leader.
pub(crate) fn advance(fleet: &mut Fleet) {
    for key in fleet.keys_where(|it| it.convoy().is_some() || !it.live.wake.is_empty()) {
        let convoy = fleet.robot(key).convoy();
        if let Some((leader, _)) = convoy {
            fleet.roster[leader].wake.set_follower(key);
        }
        let robot = fleet.robot(key);
        let (report, wake) = (robot.report(), &robot.live.wake);
        // One that is stopped or driven by hand stays behind, whatever it sees.
        let is_keeping_up = report.off_route.leader_at.is_some()
            && report.activity == Activity::Following
            && robot.is_heard();
        let in_sight = convoy.filter(|_| is_keeping_up);
        match in_sight.and_then(|(leader, gap_m)| Some((fleet.robot(leader).node()?, gap_m))) {
            Some((node, _)) if wake.begins_at(node) => {}
            Some((node, gap_m)) => extend_wake(fleet, key, node, gap_m),
            None if !wake.is_empty() => drop_wake(fleet, key, convoy.is_some()),
            None if in_sight.is_some() => note_leader_off_the_routes(fleet, key),
            None => {}
        }
    }
}

/// The journal has the zone that the follower would need if it lost sight of its leader now.
fn extend_wake(fleet: &mut Fleet, key: RobotKey, node: Node, gap_m: f64) {
    let followed_m = fleet.robot(key).report().progress_m();
    let (behind, beyond_m) = fleet.roster[key].wake.extend(node, gap_m, followed_m);
    let spot = fleet.network.spot(behind).clone();
    fleet.locate(key, |it| {
        (it.spot, it.reserved_m) = (Some(spot), LEADER_ZONE_M + Wake::UNCERTAINTY_M + beyond_m)
    });
    halting::clear_space_for(fleet, key);
}

/// Stops those who are heading for a follower that has no wake any more. The robot that it followed is just as
/// near, but is driving away.
fn drop_wake(fleet: &mut Fleet, key: RobotKey, is_still_following: bool) {
    fleet.roster[key].wake.clear();
    if !is_still_following && fleet.robot(key).spot().is_none() {
        fleet.locate(key, |it| it.reserved_m = Wake::UNCERTAINTY_M);
    }
    space::reserve(fleet, key);
    for other in fleet.traffic.heading_into(key) {
        if fleet.roster[other].wake.last_follower() != Some(key) {
            halting::halt_trip(fleet, other);
        }
    }
}

/// A leader that is off the routes has no wake, so its follower may be as far off as it has driven.
fn note_leader_off_the_routes(fleet: &mut Fleet, key: RobotKey) {
    let robot = fleet.robot(key);
    let driven_m = robot.live.wake.driven_since_m(robot.report().progress_m());
    let (old, reserved_m) =
        (&robot.stored.whereabouts, (driven_m + LEADER_ZONE_M + Wake::UNCERTAINTY_M).ceil());
    if reserved_m > old.reserved_m && old.spot.is_some() {
        fleet.locate(key, |it| it.reserved_m = reserved_m);
        halting::clear_space_for(fleet, key);
    }
}
