//! The dispatcher's calls about the archive. A volume is noted as unused before its file is written, and stays so until
//! it is listed or the file is gone, so that a crash leaves no file behind for good.

use super::Dispatcher;
use crate::{Archive, Event, Mission, VolumeId};

impl Dispatcher {
    /// Notes that a volume's file is about to be written.
    pub fn handle_volume_expected(&mut self, id: VolumeId) {
        if !self.state().archive.has_volume(id) {
            self.fleet.record(Event::VolumeUnused { id });
        }
    }

    /// Lets go of the missions that a volume has been written with, unless one has changed or is needed after all.
    pub fn handle_volume_written(&mut self, id: VolumeId, missions: &[Mission]) {
        if self.state().can_archive(missions) {
            Event::volume_added(id, missions).into_iter().for_each(|it| self.fleet.record(it));
        }
    }

    /// Unlists a volume of which some missions have expired. The rest, if any, have been read by a copy of the archive and
    /// written to a new one. Nothing changes if their names are out of date by now.
    pub fn handle_volume_expired(
        &mut self,
        copy: &Archive,
        id: VolumeId,
        rest: Option<(VolumeId, Vec<Mission>)>,
    ) {
        let added = rest.and_then(|(id, missions)| Event::volume_added(id, &missions));
        if added.is_none() || self.state().archive.has_names_of(copy) {
            self.fleet.record(Event::VolumeUnused { id });
            added.into_iter().for_each(|event| self.fleet.record(event));
        }
    }

    /// Notes that an unused volume's file is gone.
    pub fn handle_volume_dropped(&mut self, id: VolumeId) {
        self.fleet.record(Event::VolumeDropped { id });
    }

    /// Has it know some archived missions as it does any that has ended, in the place of those that it was last lent.
    pub fn recall(&mut self, missions: Vec<Mission>) {
        self.fleet.ledger.recall(missions);
    }
}
