//! Which robot does which mission.
//!
//! Missions whose deadlines press go first, and the rest strictly by rank. Each goes to the free robot that would finish it soonest.
//! No free robot is held back for a mission that a busy one might do better.

use traffic::RobotKey;

use super::deadlines;
use crate::charging::{self, Charging};
use crate::estimate::Estimator;
use crate::fleet::{Fleet, RobotView};
use crate::{Alarm, Certainty, Event, Mission, MissionId, recovery};

/// What a robot is to do about a mission.
enum Choice {
    Start,
    /// It could do it, with this much charge.
    Charge(f64),
    /// It might do it, if it knew where it was.
    Locate,
}

/// Starts the missions that can be started. True if there were any.
pub(crate) fn allocate(fleet: &mut Fleet, charging: &mut Charging) -> bool {
    let mut has_started = false;
    for (id, key, choice) in choose_all(fleet, charging) {
        match choice {
            Choice::Start => {
                fleet.record(Event::MissionStarted {
                    id,
                    robot: fleet.name(key),
                    at: fleet.wall(),
                });
                fleet.start_afresh(key);
                charging.release_charger(key);
                has_started = true;
            }
            Choice::Charge(level) => charging.charge_for(key, id, level),
            Choice::Locate => recovery::locate(fleet, key, charging.need(key)),
        }
    }
    has_started
}

/// Whether a robot could be given a mission now.
pub(crate) fn is_free(robot: RobotView, charging: &Charging) -> bool {
    robot.stored.mission.is_none()
        && !robot.stored.is_drained
        && robot.is_ready()
        && !robot.live.contact.awaits_battery(robot.fleet.now())
        && !robot.is_in_alarm()
        && !robot.fleet.state().alarm.as_ref().is_some_and(Alarm::is_everywhere)
        && !robot.live.attempt.is_resting(robot.fleet.now())
        && charging.need(robot.key).level.is_none()
}

fn choose_all(fleet: &Fleet, charging: &Charging) -> Vec<(MissionId, RobotKey, Choice)> {
    let mut free = Vec::from_iter(fleet.robots().filter(|robot| is_free(*robot, charging)));
    let mut choices = Vec::new();
    let pressing = if free.is_empty() { Vec::new() } else { deadlines::pressing(fleet) };
    let (wall, queue) = (fleet.wall(), || fleet.state().due_missions(fleet.wall()));
    let urgent = queue().take_while(|it| it.is_urgent(wall));
    let others = queue().filter(|it| !deadlines::is_pressing(it, wall));
    let rest = pressing.into_iter().chain(others).filter(|it| !it.is_urgent(wall));
    for mission in urgent.chain(rest) {
        if free.is_empty() {
            break;
        }
        if let Some((key, choice)) = choose(mission, &free, charging) {
            free.retain(|other| other.key != key);
            choices.push((mission.id, key, choice));
        }
    }
    choices
}

fn choose<'a>(
    mission: &Mission,
    free: &[RobotView<'a>],
    charging: &Charging,
) -> Option<(RobotKey, Choice)> {
    let (request, steps) = (&mission.request, &mission.request.steps);
    let able = || {
        free.iter()
            .copied()
            .filter(|robot| robot.suits(request) && robot.stored.has_room_for(request))
    };
    let by_battery = |a: &RobotView, b: &RobotView| a.battery().total_cmp(&b.battery());
    if request.needs_no_route() {
        return able().max_by(by_battery).map(|robot| (robot.key, Choice::Start));
    }
    let offer = |robot: RobotView<'a>| {
        let from = robot.spot().and(robot.itinerary())?.grant_end().node;
        let (time, _) = Estimator::on_open_routes(robot).steps(from, steps).ok()?;
        Some((time, robot, from))
    };
    let mut offers = Vec::from_iter(able().filter_map(offer));
    offers.sort_unstable_by_key(|(time, robot, _)| (*time, robot.key));
    let needs = || {
        offers.iter().map(|&(_, robot, from)| (robot, charging::level_needed(robot, from, steps)))
    };
    if let Some((robot, _)) = needs().find(|(robot, level)| robot.has_charged(*level)) {
        return Some((robot.key, Choice::Start));
    }
    // One robot charges for it, or a long mission would be passed over for short ones for ever.
    let is_provided_for = charging.is_charging_for(mission.id);
    let fullest = needs().filter(|_| !is_provided_for).max_by(|a, b| by_battery(&a.0, &b.0));
    let unplaced = || able().find(|robot| robot.stored.whereabouts.certainty == Certainty::Unsure);
    fullest
        .filter(|(robot, _)| charging::can_reach_a_charger(*robot))
        .map(|(robot, level)| (robot.key, Choice::Charge(level)))
        .or_else(|| unplaced().map(|robot| (robot.key, Choice::Locate)))
}
