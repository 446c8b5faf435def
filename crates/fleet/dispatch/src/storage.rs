//! What the coordinator finds out about its files and its disk, and forgetting what is older than a site wants to keep.

use model::{AlertKind, Millis, Timestamp};

use crate::fleet::Fleet;
use crate::{Cause, Event, TrustedTime};

#[derive(Debug)]
pub(crate) struct Storage {
    is_full: bool,
    /// When history was last aged.
    last_aged: Millis,
}

impl Storage {
    pub(crate) fn new(now: Millis) -> Self {
        Self { is_full: false, last_aged: now }
    }

    /// Whether new files cannot be stored.
    pub(crate) fn is_full(&self) -> bool {
        self.is_full
    }

    pub(crate) fn handle_room(&mut self, fleet: &mut Fleet, has_room: bool) {
        if !std::mem::replace(&mut self.is_full, !has_room) && !has_room {
            let message =
                "the coordinator's disk is full, so no new mission, route or picture is stored";
            fleet.raise_because(AlertKind::Storage, message.to_owned(), Cause::Disk);
        }
    }

    /// Ages the history, and returns the time before which it is surely older than a retention.
    pub(crate) fn age(&mut self, fleet: &mut Fleet, retention: Millis) -> Timestamp {
        let (state, wall, now) = (fleet.state(), fleet.wall(), fleet.now());
        let newest = state.notices.iter().next_back().map_or(wall, |notice| state.time_of(notice));
        let known = state.trusted_time.unwrap_or(TrustedTime::new(newest.min(wall)));
        let time = known.after(now - std::mem::replace(&mut self.last_aged, now), wall, retention);
        fleet.record(Event::TimeTrusted { time });
        time.at.min(wall).saturating_sub(retention)
    }
}
