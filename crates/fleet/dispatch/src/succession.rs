//! Putting an earlier state in the place of a later one, as a restore or a salvage does, without using an id twice.

use model::Millis;

use crate::State;

/// A site is taken to accept no more than a full queue of missions at once, and one a second beyond that.
/// A fleet of 500 robots does fewer than half as many.
const BURST: u64 = 10_000;
const MILLIS_PER_MISSION: Millis = 1000;
/// Alerts and events are allowed this many times as many ids.
const EVENTS_PER_MISSION: u64 = 10;

impl State {
    /// Makes this state, from a backup of some age, fit to take over from a site's present one.
    pub fn succeed(&mut self, present: &Self, age: Millis) {
        let counts =
            |state: &Self| [state.last_mission, state.alerts.last_id(), state.notices.last_id()];
        let is_blank = counts(present) == [0; 3] && present.site.places.is_empty();
        let is_behind = counts(present).into_iter().zip(counts(self)).any(|(its, own)| its < own);
        // Then the site that went on from the backup is gone, and only its clients know how far it came.
        if is_blank || is_behind {
            self.skip_ids(age / MILLIS_PER_MISSION);
        }
        self.last_mission = self.last_mission.max(present.last_mission);
        self.last_junction = self.last_junction.max(present.last_junction);
        self.alerts.skip_through(present.alerts.last_id());
        self.notices.skip_through(present.notices.last_id());
        self.last_old_notice = self.notices.last_id();

        self.stop = present.stop.clone().or(self.stop.take());
        self.alarm = match (&present.alarm, self.alarm.take()) {
            (Some(alarm), Some(earlier)) => Some(alarm.widened(&earlier.floors)),
            (alarm, earlier) => alarm.clone().or(earlier),
        };
        self.sessions.clear();
        self.receivers.values_mut().for_each(|receiver| receiver.waiting.keep_newest(0));
        self.trusted_time = present.trusted_time.or(self.trusted_time);
        self.archive.succeed(&present.archive);
        let needed = self.view_ids();
        let unused = &mut self.files.unused_views;
        unused.extend(present.view_ids().union(&present.files.unused_views));
        unused.retain(|id| !needed.contains(id));
    }

    /// Skips to round ids beyond all that a burst and some more missions can have used.
    pub(crate) fn skip_ids(&mut self, missions: u64) {
        let beyond =
            |last: u64, each: u64| (last + each * (BURST + missions)).next_multiple_of(BURST);
        self.last_mission = beyond(self.last_mission, 1);
        self.alerts.skip_through(beyond(self.alerts.last_id(), EVENTS_PER_MISSION));
        self.notices.skip_through(beyond(self.notices.last_id(), EVENTS_PER_MISSION));
        self.last_old_notice = self.notices.last_id();
    }
}
