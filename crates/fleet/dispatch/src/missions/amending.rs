//! Adding steps to a mission, and running one again.

use model::{Deadline, Instruction, MissionRequest, Name, Step};

use super::admission;
use crate::estimate::Estimator;
use crate::fleet::Fleet;
use crate::{Cause, Event, Mission, MissionId, MissionState, Parcel, Refusal, alerts};

/// Steps that are to join a mission.
#[derive(Debug, Clone)]
pub struct Addition {
    /// The steps.
    pub steps: Vec<Instruction>,
    /// Whether they follow its present step, and not its last.
    pub is_next: bool,
    /// How many steps it must have before. With that, repeating the request is harmless.
    pub step_count: Option<usize>,
}

pub(crate) fn add_steps(
    fleet: &mut Fleet,
    id: MissionId,
    addition: Addition,
) -> Result<(), Refusal> {
    let (mission, Addition { steps, is_next, step_count }) = (fleet.state().mission(id)?, addition);
    let mut all = mission.request.instructions();
    if steps.is_empty() {
        return Err(Refusal::Invalid("there is no step to add".to_owned()));
    }
    match step_count.filter(|count| *count != all.len()) {
        Some(count)
            if count + steps.len() == all.len()
                && all.windows(steps.len()).any(|it| it == steps) =>
        {
            return Ok(());
        }
        Some(count) => {
            return Err(Refusal::NotNow(format!(
                "mission {id} has {} steps, not {count}",
                all.len()
            )));
        }
        None => {}
    }
    if fleet.state().open_mission(id)?.notes().ending.is_some() {
        return Err(Refusal::NotNow(format!("mission {id} has given up, and only winds up")));
    }
    let (from, added) = (if is_next { mission.steps_done + 1 } else { all.len() }, steps.len());
    all.splice(from..from, steps);
    let whole = mission.request.clone().with_instructions(all.clone());
    whole.check()?;
    check_rest(fleet, mission, whole).map_err(|refusal| match refusal {
        Refusal::InStep(index, cause) => {
            let index = (mission.steps_done + index).saturating_sub(from).min(added - 1);
            Refusal::InStep(index, cause)
        }
        other => other,
    })?;
    fleet.record(Event::StepsChanged { id, from, steps: all.split_off(from) });
    Ok(())
}

/// Checks what a mission would have left to do. A step's index counts from the present one.
fn check_rest(fleet: &Fleet, mission: &Mission, whole: MissionRequest) -> Result<(), Refusal> {
    let Some(robot) = mission.robot.as_ref().and_then(|name| fleet.named(name)) else {
        return admission::check_doable(fleet, &whole).map(drop);
    };
    let left = whole.instructions().split_off(mission.steps_done);
    let rest = MissionRequest { pinned: mission.robot.clone(), ..whole.with_instructions(left) };
    admission::check_names(fleet.state(), &rest)?;
    if !robot.suits(&rest) {
        return Err(admission::incapable(fleet.state(), &rest));
    }
    match robot
        .node()
        .map(|node| Estimator::on_all_routes(fleet, Some(robot.stored)).steps(node, &rest.steps))
    {
        Some(Err(stuck)) => Err(admission::unreachable(&rest, stuck)),
        _ => Ok(()),
    }
}

/// Submits a mission that has ended once more. If its robot still has its parcel, that goes on with the delivery.
pub(crate) fn rerun(
    fleet: &mut Fleet,
    of: MissionId,
    resumes: bool,
    request_id: Option<Name>,
) -> Result<MissionId, Refusal> {
    let state = fleet.state();
    if let Some(known) = request_id.as_ref().and_then(|it| state.mission_requested_as(it)) {
        return (known.notes().rerun_of == Some(of))
            .then_some(known.id)
            .ok_or(Refusal::RequestIdReused(known.id));
    }
    let old = state.mission(of)?;
    if !old.state.has_ended() {
        return Err(Refusal::NotNow(format!("mission {of} has not ended")));
    }
    let (parcel, robot) = (state.parcel_of(old).cloned(), old.robot_or_pinned().cloned());
    if let Some(other) = parcel.as_ref().and(state.mission_to_unload(robot.as_ref())) {
        return Err(Refusal::NotNow(format!(
            "mission {other} is to take the parcel off the robot"
        )));
    }
    let is_loaded = parcel.is_some()
        || robot.as_ref().and_then(|it| state.robots.get(it)).is_some_and(|it| it.load.is_some());
    let rest = rest_of(old);
    // What a mission that gave up has left is only its winding up.
    let resumes = resumes && old.notes().ending.is_none();
    let request = match (resumes || parcel.is_some(), rest.unloads_first()) {
        (_, true) if is_loaded => MissionRequest { pinned: robot.clone(), ..rest },
        (true, false) if parcel.is_none() && old.state != MissionState::Succeeded => rest,
        (true, _) => {
            let why = format!(
                "mission {of} cannot go on from where it ended\nhelp: unload its robot if need be, and run it from the start"
            );
            return Err(Refusal::NotNow(why));
        }
        (false, _) => old.original().clone(),
    };
    let deadline =
        old.deadline().map(|it| Deadline::Within(it.saturating_sub(old.due()) as f64 / 1000.0));
    let id =
        admission::submit(fleet, MissionRequest { start: None, request_id, deadline, ..request })?;
    fleet.record(Event::MissionRerun { id, of });
    if let Some((robot, parcel)) = robot.zip(parcel) {
        fleet.record(Event::ParcelSet { robot, parcel: Some(Parcel { mission: id, ..parcel }) });
    }
    alerts::resolve_all(fleet, |alert| {
        alert.mission == Some(of) && alert.cause == Some(Cause::Failure)
    });
    Ok(id)
}

/// What a mission has left undone, with the way to where that was to be done.
fn rest_of(mission: &Mission) -> MissionRequest {
    let mut left = mission.request.instructions().split_off(mission.steps_done);
    if let Some(place) =
        mission.last_goal().filter(|_| !matches!(mission.step(), Some(Step::Go(_)) | None))
    {
        left.insert(0, Step::Go(place.clone()).into());
    }
    mission.request.clone().with_instructions(left)
}
