//! What follows when a step fails: another try, the next step, other steps, or the end of the mission.

use model::{Fallback, Instruction, Millis, Otherwise, Step};

use super::life;
use crate::fleet::Fleet;
use crate::{Ending, Event, Mission, MissionId, MissionState, Setback};

/// A trip that has failed is not tried again sooner than this.
const PAUSE: Millis = 5000;

/// Ends the present try at the step of a mission that has a robot.
pub(crate) fn fail_step(fleet: &mut Fleet, id: MissionId, failure: String) {
    let mission = &fleet.state().missions[&id];
    let Fallback { retries, otherwise } = fallback(mission);
    let next = mission.steps_done + 1;
    match otherwise {
        _ if mission.retries() < retries as usize => note_setback(fleet, id, failure, true),
        Otherwise::Fail => {
            let first = mission.notes().ending.as_ref().and_then(|ending| ending.failure.as_ref());
            life::fail(
                fleet,
                id,
                first.map(|first| format!("{first}; and then {failure}")).unwrap_or(failure),
            );
        }
        Otherwise::Skip => note_setback(fleet, id, failure, false),
        Otherwise::Instead(steps) => {
            let rest = mission.request.instructions().into_iter().skip(next);
            let steps = steps.into_iter().map(Instruction::from).chain(rest).collect();
            fleet.record(Event::StepsChanged { id, from: next, steps });
            note_setback(fleet, id, failure, false);
        }
        Otherwise::GiveUp(steps) => {
            let ending = Ending { state: MissionState::Failed, failure: Some(failure.clone()) };
            give_up(fleet, id, ending, steps, failure);
        }
    }
}

/// Breaks off a mission's present step, and has it do some last ones in place of the rest.
pub(super) fn give_up(
    fleet: &mut Fleet,
    id: MissionId,
    ending: Ending,
    steps: Vec<Step>,
    why: String,
) {
    let from = fleet.state().missions[&id].steps_done + 1;
    fleet.record(Event::StepsChanged {
        id,
        from,
        steps: steps.into_iter().map(Instruction::from).collect(),
    });
    fleet.record(Event::MissionGaveUp { id, ending });
    note_setback(fleet, id, why, false);
}

/// The step's own, or else the mission's. The mission's retries hold for every step but an action, which may not be safe to
/// repeat, and a confirmation, whose time limit would mean nothing then.
fn fallback(mission: &Mission) -> Fallback {
    let (own, general) =
        (mission.request.fallbacks.get(&mission.steps_done), mission.request.fallback.as_deref());
    let may_repeat = !matches!(mission.step(), Some(Step::Action(_) | Step::Confirm { .. }));
    let retries = own.into_iter().chain(general.filter(|_| may_repeat)).map(|it| it.retries).max();
    let otherwise =
        own.or(general).filter(|_| mission.notes().ending.is_none()).map(|it| it.otherwise.clone());
    Fallback { retries: retries.unwrap_or(0), otherwise: otherwise.unwrap_or_default() }
}

fn note_setback(fleet: &mut Fleet, id: MissionId, failure: String, is_retried: bool) {
    life::break_off(fleet, id);
    let mission = &fleet.state().missions[&id];
    let key = mission.robot.as_ref().and_then(|name| fleet.roster.key(name).ok());
    let (setback, now) =
        (Setback { step: mission.steps_done, failure, at: fleet.wall(), is_retried }, fleet.now());
    fleet.record(Event::StepFailed { id, setback });
    if let Some(key) = key.filter(|_| is_retried) {
        fleet.roster[key].attempt.set_retry_at(now + PAUSE);
    }
    life::end_if_no_step_is_left(fleet, id);
}
