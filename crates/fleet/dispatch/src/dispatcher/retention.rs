//! Forgetting what is older than a site wants to keep.

use model::{Millis, Now, Timestamp};

use super::Dispatcher;
use crate::{Event, Expiry, TrustedTime};

impl Dispatcher {
    /// Ages the history, and returns the time before which it is surely older than a retention.
    pub fn handle_aging(&mut self, now: Now, retention: Millis) -> Timestamp {
        self.catch_up(now);
        let (state, wall) = (&self.state, self.wall());
        let newest = state.notices.iter().next_back().map_or(wall, |notice| state.time_of(notice));
        let known = state.trusted_time.unwrap_or(TrustedTime::new(newest.min(wall)));
        let elapsed = self.now - std::mem::replace(&mut self.last_aged, self.now);
        let time = known.after(elapsed, wall, retention);
        self.record(Event::TimeTrusted { time });
        time.at.min(wall).saturating_sub(retention)
    }

    /// Forgets the missions that ended before some time, and the alerts from before it.
    pub fn handle_expiry(&mut self, before: Timestamp) {
        let Expiry { missions, alerts, .. } = self.state.expiry(before);
        if missions.len() + alerts.len() > 0 {
            self.record(Event::Expired { before });
        }
    }
}
