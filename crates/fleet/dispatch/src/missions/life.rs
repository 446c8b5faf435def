//! Moving an accepted mission on: finishing a step, pausing it, handing it to another robot, and ending it.

use layout::Spot;
use model::{AlertKind, Name, Plan, Step};
use traffic::RobotKey;

use super::{fallbacks, parcels};
use crate::fleet::Fleet;
use crate::motion::{halting, plans};
use crate::{Ending, Event, Mission, MissionId, MissionState, Refusal, UnseenArrival, loads};

pub(crate) fn finish_step(fleet: &mut Fleet, key: RobotKey) {
    let Some(id) = fleet.robot(key).stored.mission else { return };
    fleet.record(Event::StepDone { id, at: fleet.wall() });
    fleet.start_afresh(key);
    end_if_no_step_is_left(fleet, id);
}

pub(super) fn end_if_no_step_is_left(fleet: &mut Fleet, id: MissionId) {
    let mission = &fleet.state().missions[&id];
    if mission.step().is_some() {
        return;
    }
    let succeeded = Ending { state: MissionState::Succeeded, failure: None };
    let Ending { state, mut failure } = mission.notes().ending.clone().unwrap_or(succeeded);
    if let Some(place) = mission.last_goal().filter(|_| mission.has_returned()) {
        failure =
            failure.map(|failure| format!("{failure}; the delivery was taken back to \"{place}\""));
    }
    end(fleet, id, state, failure);
}

/// Fails a mission, whatever its fallbacks say.
pub(crate) fn fail(fleet: &mut Fleet, id: MissionId, failure: String) {
    end(fleet, id, MissionState::Failed, Some(failure));
}

pub(crate) fn cancel(fleet: &mut Fleet, id: MissionId) -> Result<(), Refusal> {
    if fleet.state().mission(id)?.state != MissionState::Cancelled {
        fleet.state().open_mission(id)?;
        end(fleet, id, MissionState::Cancelled, None);
    }
    Ok(())
}

pub(crate) fn pause(fleet: &mut Fleet, id: MissionId, is_paused: bool) -> Result<(), Refusal> {
    if (fleet.state().open_mission(id)?.state == MissionState::Paused) != is_paused {
        stop_work_on(fleet, id);
        fleet.record(Event::MissionPaused { id, is_paused, at: fleet.wall() });
    }
    Ok(())
}

pub(crate) fn signal(fleet: &mut Fleet, signal: &Name) -> Vec<MissionId> {
    let waiting = fleet
        .robots()
        .filter(|it| matches!(it.step(), Some(Step::Signal { name, .. }) if name == signal));
    let waiting =
        Vec::from_iter(waiting.filter_map(|robot| Some((robot.key, robot.stored.mission?))));
    waiting.iter().for_each(|(key, _)| finish_step(fleet, *key));
    waiting.into_iter().map(|(_, id)| id).collect()
}

/// Puts a robot's mission back in the queue, if it has not begun and another robot may do it.
pub(crate) fn hand_over(fleet: &mut Fleet, key: RobotKey) -> bool {
    let may_be_taken_over = |mission: &&Mission| {
        let mut others = fleet.robots().filter(|other| other.key != key);
        !mission.has_begun() && others.any(|other| other.suits(&mission.request))
    };
    let Some(&Mission { id, .. }) = fleet.robot(key).mission().filter(may_be_taken_over) else {
        return false;
    };
    stop_work_on(fleet, id);
    fleet.record(Event::MissionRequeued { id, at: fleet.wall() });
    true
}

/// Hands over the mission of a robot that cannot go on, or else fails its step.
pub(crate) fn abandon(fleet: &mut Fleet, key: RobotKey, failure: String) {
    if !hand_over(fleet, key)
        && let Some(id) = fleet.robot(key).stored.mission
    {
        fallbacks::fail_step(fleet, id, failure);
    }
}

/// Ends a trip that cannot go on. A robot that has no mission to fail is left alone for a while.
pub(crate) fn give_up_trip(fleet: &mut Fleet, key: RobotKey, failure: String) {
    let now = fleet.now();
    halting::halt(fleet, key);
    match fleet.robot(key).stored.mission {
        Some(id) => fallbacks::fail_step(fleet, id, failure),
        None => fleet.roster[key].attempt.note_failure_to_move(now),
    }
}

/// Notes that a robot's trip has ended at a place that it did not see. A stop on the way to somewhere else is no arrival.
pub(crate) fn note_unseen_arrival(fleet: &mut Fleet, key: RobotKey, uncertainty_m: f64) {
    let robot = fleet.robot(key);
    let (Some(mission), Some(Spot::At(place))) = (robot.mission(), robot.spot()) else { return };
    if !matches!(mission.step(), Some(Step::Go(goal)) if goal != place) {
        let arrival =
            UnseenArrival { step: mission.steps_done, place: place.clone(), uncertainty_m };
        fleet.record(Event::ArrivedUnseen { id: mission.id, arrival });
    }
}

fn end(fleet: &mut Fleet, id: MissionId, state: MissionState, failure: Option<String>) {
    break_off(fleet, id);
    let news = failure.as_ref().map(|failure| format!("mission {id} has failed: {failure}"));
    fleet.record(Event::MissionEnded { id, state, failure, at: fleet.wall() });
    if let Some(message) = news {
        fleet.record(Event::AlertRaised {
            alert: fleet.alert_for_mission(id, AlertKind::Failed, message),
        });
    }
    parcels::report_if_left_loaded(fleet, id);
}

/// Stops the robot that has a mission, even in the middle of an action.
pub(super) fn break_off(fleet: &mut Fleet, id: MissionId) {
    let robot = fleet.state().missions[&id].robot.as_ref().and_then(|name| fleet.named(name));
    if let Some(key) = robot.filter(|robot| loads::is_acting(*robot)).map(|robot| robot.key) {
        plans::give(fleet, key, Plan::halt());
    }
    stop_work_on(fleet, id);
}

/// Stops the robot that has a mission, if one has.
fn stop_work_on(fleet: &mut Fleet, id: MissionId) {
    let robot = fleet.state().missions[&id].robot.as_ref();
    if let Some(key) = robot.and_then(|name| fleet.roster.key(name).ok()) {
        halting::halt(fleet, key);
        fleet.start_afresh(key);
    }
}
