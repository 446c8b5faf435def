//! The ended missions that have left the state, so that its size follows the open work.
//!
//! They are in volumes: files that the dispatcher's owner writes once and never changes. The state has only what is
//! needed to know which volume to read. A call about an archived mission is [lent](crate::Dispatcher::recall) it first.

mod choosing;
mod recalling;
#[cfg(test)]
mod tests;
mod volume;

use std::collections::{BTreeMap, BTreeSet};

use model::Name;
use serde::{Deserialize, Serialize};

pub use self::recalling::Wanted;
pub use self::volume::{Volume, VolumeId};
use crate::state::Renamed;
use crate::{Event, Mission, MissionId, MissionState, State};

/// The list of volumes. It is small, so a reader takes a copy, and reads while the dispatcher goes on.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Archive {
    volumes: BTreeMap<VolumeId, Volume>,
    /// Volumes keep the names that they were written with, and these are applied to whatever is read.
    renamings: Vec<Renamed>,
    /// Volumes whose files may be there, though they are not listed: they are on their way in, or out.
    unused: BTreeSet<VolumeId>,
}

impl Archive {
    /// In no particular order. No mission is in two.
    pub fn volumes(&self) -> impl Iterator<Item = &Volume> {
        self.volumes.values()
    }

    /// Whether a volume is listed.
    pub fn has_volume(&self, id: VolumeId) -> bool {
        self.volumes.contains_key(&id)
    }

    /// The volumes whose files are to be removed, unless they are being written.
    pub fn unused(&self) -> &BTreeSet<VolumeId> {
        &self.unused
    }

    /// The volume that has a mission.
    pub fn volume_with(&self, id: MissionId) -> Option<&Volume> {
        self.volumes().find(|volume| volume.position(id).is_some())
    }

    /// Gives a mission that has been read from a volume today's names.
    pub fn update_names(&self, volume: &Volume, mission: &mut Mission) {
        self.renamings_since(volume).iter().for_each(|renamed| mission.rename(renamed));
    }

    /// Each name in a volume that may since have become this one, or with `None` any other.
    pub fn former_names<'a>(&'a self, volume: &Volume, name: Option<&Name>) -> Vec<&'a Name> {
        let mut former = Vec::new();
        for Renamed { old, new, .. } in self.renamings_since(volume).iter().rev() {
            if name.is_none_or(|name| name == new || former.contains(&new)) {
                former.push(old);
            }
        }
        former
    }

    /// Whether nothing has been renamed between an earlier copy and this one.
    pub(crate) fn has_names_of(&self, earlier: &Self) -> bool {
        self.renamings.len() == earlier.renamings.len()
    }

    pub(crate) fn note_renaming(&mut self, renamed: Renamed) {
        if !self.volumes.is_empty() {
            self.renamings.push(renamed);
        }
    }

    /// Takes the place of another, whose files are of no more use unless this one lists them too.
    pub(crate) fn succeed(&mut self, present: &Self) {
        self.unused.extend(present.volumes.keys().chain(&present.unused));
        self.unused.retain(|id| !self.volumes.contains_key(id));
    }

    /// Has no file removed, since a lost entry of the journal may have listed it.
    pub(crate) fn keep_all_files(&mut self) {
        self.unused.clear();
    }

    fn renamings_since(&self, volume: &Volume) -> &[Renamed] {
        self.renamings.get(volume.renamings_before..).unwrap_or_default()
    }
}

impl Event {
    /// Lists a volume that has been written with these missions, which are in order. `None` if there are none.
    pub(crate) fn volume_added(id: VolumeId, missions: &[Mission]) -> Option<Self> {
        let request_ids = missions.iter().flat_map(|mission| &mission.request.request_id);
        let mut request_hashes = Vec::from_iter(request_ids.map(request_hash));
        request_hashes.sort_unstable();
        Some(Self::VolumeAdded { volume: Volume::of(id, missions)?, request_hashes })
    }
}

/// It is stored, so it never changes. Among a million missions, one new request id in 4,000 has a volume read in vain.
fn request_hash(request_id: &Name) -> u32 {
    crc32fast::hash(request_id.as_str().as_bytes())
}

impl State {
    /// How many missions it has, with those in the archive.
    pub fn mission_count(&self) -> usize {
        self.missions.len() + self.archive.volumes().map(Volume::count).sum::<usize>()
    }

    /// Lists a volume that a salvage has found, unless that would list some mission twice.
    pub fn adopt_volume(&mut self, id: VolumeId, missions: &[Mission]) {
        // One that never came to be listed may be from a restore that was cut off.
        let is_unused = self.archive.unused.contains(&id);
        let is_new = |it: &Mission| {
            self.archive.volume_with(it.id).is_none()
                && !(is_unused && self.missions.contains_key(&it.id))
        };
        let added = Event::volume_added(id, missions).filter(|_| missions.iter().all(is_new));
        let Some(added) = added else { return };
        self.last_mission = missions.iter().map(|it| it.id).fold(self.last_mission, u64::max);
        self.apply(added);
    }

    pub(crate) fn add_volume(&mut self, mut volume: Volume, request_hashes: Vec<u32>) {
        for id in volume.ids() {
            // A damaged journal may have lost its end, and it must then leave the queue and its robot.
            self.with_mission(id, |mission| mission.state = MissionState::Failed);
            if let Some(request_id) = self.missions.remove(&id).and_then(|it| it.request.request_id)
            {
                self.requests.remove(&request_id);
            }
        }
        volume.renamings_before = self.archive.renamings.len();
        self.archived_requests.insert(volume.id, request_hashes);
        self.archive.unused.remove(&volume.id);
        self.archive.volumes.insert(volume.id, volume);
    }

    /// Unlists a volume, and notes whether its file may still be there.
    pub(crate) fn remove_volume(&mut self, id: VolumeId, has_file: bool) {
        self.archived_requests.remove(&id);
        self.archive.volumes.remove(&id);
        _ = if has_file { self.archive.unused.insert(id) } else { self.archive.unused.remove(&id) };
    }
}
