//! The dispatcher's calls about files, the disk and old history.

use model::{AlertKind, Millis, Now, RouteId, Timestamp};

use super::Dispatcher;
use crate::{Cause, Event, Expiry};

impl Dispatcher {
    /// Notes that a file has been written whole, or is about to be removed.
    pub fn handle_file(&mut self, file: &str, is_kept: bool) {
        let files = &self.state().files;
        if files.kept.contains(file) != is_kept || files.damaged.contains_key(file) {
            self.fleet.record(Event::FileKept { file: file.to_owned(), is_kept });
        }
    }

    /// Notes what is wrong with a file, with one alert, or that nothing is any longer.
    pub fn handle_damage(&mut self, file: &str, damage: Option<String>) {
        let known = self.state().files.damaged.get(file);
        if known != damage.as_ref() {
            let news = damage.clone().filter(|_| known.is_none());
            self.fleet.record(Event::DamageSet { file: file.to_owned(), damage });
            if let Some(message) = news {
                self.fleet.raise_because(AlertKind::Storage, message, Cause::File(file.to_owned()));
            }
        }
    }

    /// Notes that views are about to be stored, so that they can be dropped if no route comes to have them.
    pub fn handle_views_expected(&mut self, id: RouteId) {
        if !self.state().view_ids().contains(&id) {
            self.fleet.record(Event::ViewsUnused { id });
        }
    }

    /// Notes that unused views are gone for good.
    pub fn handle_views_dropped(&mut self, id: RouteId) {
        self.fleet.record(Event::ViewsDropped { id });
    }

    /// Notes whether the disk has room for new files.
    pub fn handle_room(&mut self, has_room: bool) {
        self.storage.handle_room(&mut self.fleet, has_room);
    }

    /// Ages the history, and returns the time before which it is surely older than a retention.
    pub fn handle_aging(&mut self, now: Now, retention: Millis) -> Timestamp {
        self.catch_up(now);
        self.storage.age(&mut self.fleet, retention)
    }

    /// Forgets the missions that ended before some time, and the alerts from before it. Volumes expire one by one.
    pub fn handle_expiry(&mut self, before: Timestamp) {
        let Expiry { missions, alerts, .. } = self.state().expiry(before);
        let is_in_archive = self.state().archive.volumes().any(|it| *it.ended.start() < before);
        if missions.len() + alerts.len() > 0 || is_in_archive {
            self.fleet.record(Event::Expired { before });
        }
    }
}
