//! Finding the volumes that a call needs.

use std::collections::BTreeSet;

use model::Name;

use super::{Archive, request_hash};
use crate::{MissionId, State};

/// The missions that a call is about, any of which may be in the archive.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Wanted {
    /// Those with these ids.
    pub ids: BTreeSet<MissionId>,
    /// The one that was submitted with this request id.
    pub request_id: Option<Name>,
}

impl Wanted {
    /// By their ids alone.
    pub fn ids(ids: impl IntoIterator<Item = MissionId>) -> Self {
        Self { ids: ids.into_iter().collect(), request_id: None }
    }
}

impl State {
    /// The part of the archive that may have some wanted missions, unless no volume can.
    pub fn locate(&self, wanted: &Wanted) -> Option<Archive> {
        let absent = wanted.ids.iter().filter(|id| !self.missions.contains_key(id));
        let by_id = absent.filter_map(|id| self.archive.volume_with(*id));
        let unknown = wanted.request_id.as_ref().filter(|it| !self.requests.contains_key(*it));
        let by_request = unknown.map(request_hash).into_iter().flat_map(|hash| {
            let all = self.archived_requests.iter();
            all.filter(move |(_, hashes)| hashes.binary_search(&hash).is_ok())
                .filter_map(|(id, _)| self.archive.volumes.get(id))
        });
        let mut volumes = by_id.chain(by_request).map(|it| (it.id, it.clone())).peekable();
        volumes.peek()?;
        let renamings = self.archive.renamings.clone();
        Some(Archive { volumes: volumes.collect(), renamings, unused: BTreeSet::new() })
    }
}
