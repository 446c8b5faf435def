//! Missions, and what happens to them.

use dispatch::{
    Change, Dispatcher, Doing, Mission, MissionNotice, MissionState, Proof, Receipt, Saved, Setback,
};
use model::{Name, Step};
use proto::v1::{self, MissionChange};
use wire::ToWire;

pub(crate) fn mission_state(state: MissionState) -> v1::MissionState {
    match state {
        MissionState::Queued => v1::MissionState::Queued,
        MissionState::Running => v1::MissionState::Running,
        MissionState::Paused => v1::MissionState::Paused,
        MissionState::Succeeded => v1::MissionState::Succeeded,
        MissionState::Failed => v1::MissionState::Failed,
        MissionState::Cancelled => v1::MissionState::Cancelled,
    }
}

pub(crate) fn mission(dispatcher: &Dispatcher, mission: &Mission) -> v1::Mission {
    v1::Mission {
        waiting_for: dispatcher.waiting_for(mission),
        progress: dispatcher.progress(mission),
        loaded: dispatcher.state().parcel_of(mission).is_some(),
        ..mission_as_stored(mission)
    }
}

/// Without what only the dispatcher knows, which of a mission in the archive is nothing.
pub(crate) fn mission_as_stored(mission: &Mission) -> v1::Mission {
    let (notes, is_at_work) =
        (mission.notes(), mission.robot.is_some() && !mission.state.has_ended());
    v1::Mission {
        id: mission.id,
        request: Some(mission.request.to_wire()),
        state: mission_state(mission.state).into(),
        robot: mission.robot_or_pinned().map(Name::to_string),
        waiting_for: None,
        failure: mission.failure.clone(),
        progress: None,
        submitted_ms: mission.submitted,
        started_ms: mission.started,
        ended_ms: mission.ended,
        steps_done: mission.steps_done as u32,
        laps: mission.laps,
        picture_count: mission.pictures.len() as u32,
        map_count: mission.surveys.len() as u32,
        unseen_arrivals: Vec::from_iter(mission.unseen_arrivals.iter().map(|arrival| {
            v1::UnseenArrival {
                step: arrival.step as u32,
                place: arrival.place.to_string(),
                uncertainty_m: arrival.uncertainty_m,
            }
        })),
        by: mission.request.by.as_ref().map(Name::to_string),
        trace_id: mission
            .traceparent
            .as_ref()
            .and_then(|text| text.split('-').nth(1))
            .map(str::to_owned),
        timeline: Vec::new(),
        deadline_ms: mission.deadline(),
        setbacks: notes.setbacks.iter().map(setback).collect(),
        receipts: notes.receipts.iter().map(receipt).collect(),
        loaded: false,
        gave_up: notes.ending.is_some(),
        returned: mission.has_returned(),
        taker: mission.taker().filter(|_| is_at_work).map(Name::to_string),
        tries_left: mission.tries_left().filter(|_| is_at_work).map(|tries| tries as u32),
        rerun_of: notes.rerun_of,
        codes: Vec::new(),
    }
}

pub(crate) fn saved(dispatcher: &Dispatcher, name: &Name, saved: &Saved) -> v1::SavedMission {
    v1::SavedMission {
        name: name.to_string(),
        request: Some(saved.request_at(dispatcher.wall(), dispatcher.time_zone()).to_wire()),
        repeat: saved.repeat.as_ref().map(ToString::to_string),
        next_run_ms: dispatcher.next_run(saved),
        for_visitors: saved.is_for_visitors,
        replaced: None,
        paused: saved.is_paused,
    }
}

pub(crate) fn timeline(dispatcher: &Dispatcher, mission: &Mission) -> Vec<v1::Phase> {
    let phase = |dispatch::Phase { from, to, step, doing, reason }| {
        let doing = match doing {
            Doing::Queued => v1::Doing::Queued,
            Doing::Driving => v1::Doing::Driving,
            Doing::Waiting => v1::Doing::Waiting,
            Doing::Charging => v1::Doing::Charging,
            Doing::Confirming => v1::Doing::Confirming,
            Doing::Working => v1::Doing::Working,
            Doing::Paused => v1::Doing::Paused,
        };
        v1::Phase { from_ms: from, to_ms: to, step: step as u32, doing: doing.into(), reason }
    };
    mission.phases(dispatcher.wall()).into_iter().map(phase).collect()
}

pub(crate) fn mission_event(mission: &Mission, notice: &MissionNotice) -> v1::MissionEvent {
    let (request, notes) = (&mission.request, mission.notes());
    let done = notice.steps_done.checked_sub(1).filter(|_| notice.change == Change::StepDone);
    let setback =
        || notes.setbacks.iter().find(|it| (it.step, it.at) == (notice.steps_done, notice.at));
    v1::MissionEvent {
        name: request.name.as_ref().map(Name::to_string),
        step_count: request.steps.len() as u32,
        place: match done.and_then(|index| request.steps.get(index)) {
            Some(Step::Go(place)) => Some(place.to_string()),
            _ => None,
        },
        failure: match notice.change {
            Change::Ended(MissionState::Failed) => mission.failure.clone(),
            Change::StepFailed => setback().map(|it| it.failure.clone()),
            _ => None,
        },
        request_id: request.request_id.as_ref().map(Name::to_string),
        by: request.by.as_ref().map(Name::to_string),
        recipients: mission.recipients().into_iter().map(Name::to_string).collect(),
        confirmed_by: notes
            .receipts
            .iter()
            .find(|it| Some(it.step) == done)
            .map(|it| it.by.to_string()),
        ..bare_mission_event(notice)
    }
}

/// What can be said without the mission.
pub(crate) fn bare_mission_event(notice: &MissionNotice) -> v1::MissionEvent {
    v1::MissionEvent {
        mission_id: notice.id,
        change: change(notice.change).into(),
        robot: notice.robot.as_ref().map(Name::to_string),
        steps_done: notice.steps_done as u32,
        ..Default::default()
    }
}

pub(crate) fn change(change: Change) -> MissionChange {
    match change {
        Change::Submitted => MissionChange::Submitted,
        Change::Started => MissionChange::Started,
        Change::Requeued => MissionChange::Requeued,
        Change::Paused => MissionChange::Paused,
        Change::Resumed => MissionChange::Resumed,
        Change::StepDone => MissionChange::StepDone,
        Change::StepFailed => MissionChange::StepFailed,
        Change::Ended(MissionState::Succeeded) => MissionChange::Succeeded,
        Change::Ended(MissionState::Cancelled) => MissionChange::Cancelled,
        Change::Ended(_) => MissionChange::Failed,
    }
}

fn setback(Setback { step, failure, at, is_retried }: &Setback) -> v1::Setback {
    v1::Setback { step: *step as u32, failure: failure.clone(), at_ms: *at, retried: *is_retried }
}

fn receipt(Receipt { step, by, proof, at }: &Receipt) -> v1::Receipt {
    let proof = match proof {
        Proof::SignedIn => v1::Proof::SignedIn,
        Proof::Code => v1::Proof::Code,
        Proof::Overruled => v1::Proof::Overruled,
    };
    v1::Receipt { step: *step as u32, by: by.to_string(), proof: proof.into(), at_ms: *at }
}
