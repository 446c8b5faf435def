//! One answer to a search, which is gathered in any order.

use std::collections::BTreeMap;
use std::ops::Range;

use dispatch::MissionId;
use prost::Message;
use proto::v1::{ListMissionsRequest, Mission};

use crate::service::{PAGE_LEN, page_len};

/// A page ends once it has this much, so that with the largest mission it is still under gRPC's 4 MiB.
const PAGE_BYTES: usize = 500_000;

/// The first of the missions that have been found so far.
pub(super) struct Page {
    missions: BTreeMap<MissionId, Mission>,
    bytes: usize,
    most: usize,
    is_backwards: bool,
    ids: Range<MissionId>,
}

impl Page {
    pub(super) fn new(request: &ListMissionsRequest) -> Self {
        Self {
            missions: BTreeMap::new(),
            bytes: 0,
            most: page_len(request.page_size, PAGE_LEN),
            is_backwards: request.newest_first,
            ids: request.after_id.saturating_add(1)..request.before_id.unwrap_or(u64::MAX),
        }
    }

    /// An empty one, for what could still be added to this.
    pub(super) fn blank(&self) -> Self {
        Self { missions: BTreeMap::new(), bytes: 0, ids: self.ids(), ..*self }
    }

    pub(super) fn is_backwards(&self) -> bool {
        self.is_backwards
    }

    /// The ids that it still has a place for. Once it is full, those are the ones before its last.
    pub(super) fn ids(&self) -> Range<MissionId> {
        self.ids.clone()
    }

    pub(super) fn add(&mut self, mission: Mission) {
        if !self.ids.contains(&mission.id) || self.missions.contains_key(&mission.id) {
            return;
        }
        self.bytes += mission.encoded_len();
        self.missions.insert(mission.id, mission);
        while self.missions.len() >= self.most || self.bytes >= PAGE_BYTES {
            let count = self.missions.len();
            let last = match self.is_backwards {
                true => self.missions.first_entry(),
                false => self.missions.last_entry(),
            };
            let Some(last) = last else { return };
            let bytes_without = self.bytes - last.get().encoded_len();
            if count <= self.most && bytes_without < PAGE_BYTES {
                match self.is_backwards {
                    true => self.ids.start = last.key() + 1,
                    false => self.ids.end = *last.key(),
                }
                return;
            }
            last.remove();
            self.bytes = bytes_without;
        }
    }

    pub(super) fn into_missions(self) -> Vec<Mission> {
        let missions = self.missions.into_values();
        if self.is_backwards { missions.rev().collect() } else { missions.collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_has_the_first_missions_in_whatever_order_they_are_found() {
        let found = [7, 3, 9, 3, 1, 8, 2, 6];
        let cases = [
            (false, 0, [2, 3, 6].as_slice()),
            (true, 0, &[8, 7, 6]),
            (false, PAGE_BYTES / 2, &[2, 3]),
            (true, PAGE_BYTES, &[8]),
        ];
        for (newest_first, bytes, listed) in cases {
            let (after_id, before_id) = (1, Some(9));
            let request = ListMissionsRequest { after_id, before_id, ..Default::default() };
            let mut page =
                Page::new(&ListMissionsRequest { newest_first, page_size: 3, ..request });
            for id in found {
                page.add(Mission { id, failure: Some("x".repeat(bytes)), ..Mission::default() });
            }
            assert_eq!(Vec::from_iter(page.into_missions().iter().map(|it| it.id)), listed);
        }
    }
}
