//! What robots carry, and the actions that change that.
//!
//! An action is not safe to repeat. It is journalled as begun, runs to its end through a pause or an alarm, and fails its
//! mission if the robot is then told anything else before it has said how that went.

use model::{Action, Load, Plan, Purpose};
use traffic::RobotKey;

use crate::Event;
use crate::fleet::{Fleet, RobotView};
use crate::missions::life;
use crate::motion::{halting, plans};
use crate::robot::Motion;

/// Has a robot do its mission's action, unless that has been begun before.
pub(crate) fn begin(fleet: &mut Fleet, key: RobotKey, action: Action) {
    let Some(mission) = fleet.robot(key).mission() else { return };
    let id = mission.id;
    if mission.is_action_begun {
        let (robot, name) = (fleet.name(key), action.name);
        let failure = format!(
            "it is not known whether \"{robot}\" has done \"{name}\", so that is not repeated"
        );
        return life::fail(fleet, id, failure);
    }
    fleet.record(Event::ActionBegun { id });
    plans::give(fleet, key, Plan::new(Purpose::Action(action)));
}

/// Ends the step of an action that a robot has done.
pub(crate) fn finish(fleet: &mut Fleet, key: RobotKey, action: &Action) {
    let robot = fleet.robot(key);
    let is_its_step = robot.mission().is_some_and(|mission| mission.is_action_begun);
    let told = robot.report().load.clone().flatten().and_then(|load| load.outline);
    let load = action.load_after(robot.stored.load.clone());
    set(fleet, key, load.map(|load| Load { outline: told.or(load.outline), ..load }));
    if is_its_step {
        life::finish_step(fleet, key);
    }
}

/// Whether a robot is at an action that is to run to its end.
pub(crate) fn is_acting(robot: RobotView) -> bool {
    robot.stored.plan.as_ref().is_some_and(|plan| matches!(plan.purpose, Purpose::Action(_)))
}

/// Takes a robot's word on its load when that changes, or is first heard. Some say that they have none whatever they do.
pub(crate) fn note_report(fleet: &mut Fleet, key: RobotKey, before: Option<&Option<Load>>) {
    let robot = fleet.robot(key);
    let Some(told) = robot.report().load.as_ref().filter(|told| Some(*told) != before) else {
        return;
    };
    let known = robot.stored.load.as_ref().and_then(|load| load.kind.clone());
    set(fleet, key, told.clone().map(|load| Load { kind: load.kind.or(known), ..load }));
}

pub(crate) fn set(fleet: &mut Fleet, key: RobotKey, load: Option<Load>) {
    if fleet.robot(key).stored.load == load {
        return;
    }
    fleet.record(Event::RobotLoaded { robot: fleet.name(key), load });
    match fleet.robot(key).motion() {
        Motion::Travelling => halting::halt_trip(fleet, key),
        _ => halting::clear_space_for(fleet, key),
    }
}
