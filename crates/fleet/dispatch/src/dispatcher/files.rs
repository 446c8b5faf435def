//! What the coordinator finds out about its files and its disk.

use model::{AlertKind, RouteId};

use super::Dispatcher;
use crate::Event;

impl Dispatcher {
    /// Notes that a file has been written whole, or is about to be removed.
    pub fn handle_file(&mut self, file: &str, is_kept: bool) {
        let files = &self.state.files;
        if files.kept.contains(file) != is_kept || files.damaged.contains_key(file) {
            self.record(Event::FileKept { file: file.to_owned(), is_kept });
        }
    }

    /// Notes what is wrong with a file, with one alert, or that nothing is any longer.
    pub fn handle_damage(&mut self, file: &str, damage: Option<String>) {
        let known = self.state.files.damaged.get(file);
        if known != damage.as_ref() {
            let news = damage.clone().filter(|_| known.is_none());
            self.record(Event::DamageSet { file: file.to_owned(), damage });
            news.into_iter().for_each(|message| self.raise(None, AlertKind::Storage, message));
        }
    }

    /// Notes that views are about to be stored, so that they can be dropped if no route comes to have them.
    pub fn handle_views_expected(&mut self, id: RouteId) {
        if !self.state.site.routes.contains_key(&id) {
            self.record(Event::ViewsUnused { id });
        }
    }

    /// Notes that unused views are gone for good.
    pub fn handle_views_dropped(&mut self, id: RouteId) {
        self.record(Event::ViewsDropped { id });
    }

    /// Notes whether the disk has room for new files.
    pub fn handle_room(&mut self, has_room: bool) {
        if std::mem::replace(&mut self.has_room, has_room) && !has_room {
            let message =
                "the coordinator's disk is full, so no new mission, route or picture is stored";
            self.raise(None, AlertKind::Storage, message.to_owned());
        }
    }
}
