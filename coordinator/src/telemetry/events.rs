//! The dispatcher's notices, as the protocol's events.

use dispatch::{Change, Dispatcher, MissionNotice, MissionState, Notice};
use model::{Name, Step};
use proto::v1::{Event, MissionChange, MissionEvent, event};

use crate::messages;

/// Keeps an update small, and the dispatcher's lock short.
const BATCH_LEN: usize = 256;

/// The next events after an id, in order.
pub(crate) fn events_after(dispatcher: &Dispatcher, id: u64) -> Vec<Event> {
    let notices = dispatcher.state().notices.after(id).take(BATCH_LEN);
    notices.map(|(id, notice)| show(dispatcher, id, notice)).collect()
}

fn show(dispatcher: &Dispatcher, id: u64, notice: &Notice) -> Event {
    let (at_ms, event) = match notice {
        Notice::Mission(notice) => {
            (notice.at, event::Event::Mission(of_mission(dispatcher, notice)))
        }
        &Notice::Alert(id) => {
            let alert = &dispatcher.state().alerts[id];
            (alert.at, event::Event::Alert(messages::alert(dispatcher, id, alert)))
        }
    };
    Event { id, at_ms, event: Some(event) }
}

fn of_mission(dispatcher: &Dispatcher, notice: &MissionNotice) -> MissionEvent {
    let (mission, change) = (&dispatcher.state().missions[&notice.id], change(notice.change));
    let last_step = mission.request.steps[..notice.steps_done].last();
    MissionEvent {
        mission_id: notice.id,
        change: change.into(),
        name: mission.request.name.as_ref().map(Name::to_string),
        robot: notice.robot.as_ref().map(Name::to_string),
        steps_done: notice.steps_done as u32,
        step_count: mission.request.steps.len() as u32,
        place: match (change, last_step) {
            (MissionChange::StepDone, Some(Step::Go(place))) => Some(place.to_string()),
            _ => None,
        },
        failure: mission.failure.clone().filter(|_| change == MissionChange::Failed),
    }
}

pub(super) fn change(change: Change) -> MissionChange {
    match change {
        Change::Submitted => MissionChange::Submitted,
        Change::Started => MissionChange::Started,
        Change::Requeued => MissionChange::Requeued,
        Change::Paused => MissionChange::Paused,
        Change::Resumed => MissionChange::Resumed,
        Change::StepDone => MissionChange::StepDone,
        Change::Ended(MissionState::Succeeded) => MissionChange::Succeeded,
        Change::Ended(MissionState::Cancelled) => MissionChange::Cancelled,
        Change::Ended(_) => MissionChange::Failed,
    }
}
