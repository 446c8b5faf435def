//! The dispatcher's notices, as the protocol's events.

use dispatch::{Dispatcher, MissionId, Notice, State};
use proto::v1::{Event, event};

use crate::messages;

/// Keeps an update small, and the dispatcher's lock short.
const BATCH_LEN: usize = 256;

/// The next events after an id, in order.
pub(crate) fn events_after(dispatcher: &Dispatcher, id: u64) -> Vec<Event> {
    let notices = dispatcher.state().notices.after(id).take(BATCH_LEN);
    notices.map(|(id, notice)| show(dispatcher, id, notice)).collect()
}

/// The missions that those are about.
pub(crate) fn missions_of_events_after(state: &State, id: u64) -> impl Iterator<Item = MissionId> {
    state.notices.after(id).take(BATCH_LEN).filter_map(|(_, notice)| match notice {
        Notice::Mission(notice) => Some(notice.id),
        Notice::Alert(_) => None,
    })
}

fn show(dispatcher: &Dispatcher, id: u64, notice: &Notice) -> Event {
    let (at_ms, event) = match notice {
        Notice::Mission(notice) => {
            let event = match dispatcher.mission(notice.id) {
                Ok(mission) => messages::mission_event(mission, notice),
                Err(_) => messages::bare_mission_event(notice),
            };
            (notice.at, event::Event::Mission(event))
        }
        &Notice::Alert(id) => {
            let alert = &dispatcher.state().alerts[id];
            (alert.at, event::Event::Alert(messages::alert(dispatcher, id, alert)))
        }
    };
    Event { id, at_ms, event: Some(event) }
}
