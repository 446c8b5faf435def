//! The dispatcher's notices, as the protocol's events.

use dispatch::{Dispatcher, Notice};
use proto::v1::{Event, event};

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
        Notice::Mission(notice) => (
            notice.at,
            event::Event::Mission(messages::mission_event(
                &dispatcher.state().missions[&notice.id],
                notice,
            )),
        ),
        &Notice::Alert(id) => {
            let alert = &dispatcher.state().alerts[id];
            (alert.at, event::Event::Alert(messages::alert(dispatcher, id, alert)))
        }
    };
    Event { id, at_ms, event: Some(event) }
}
