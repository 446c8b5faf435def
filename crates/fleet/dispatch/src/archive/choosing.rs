//! Which missions go into the next volume.

use std::collections::BTreeSet;

use crate::{Mission, MissionId, News, State};

/// What a volume's missions take in memory. As much again stays in the state, where the latest are quickest to show.
const VOLUME_BYTES: usize = 4 << 20;
/// No mission counts for less, so a volume has at most 2,048.
const LEAST_BYTES: usize = 2 << 10;

impl State {
    /// The oldest ended missions that the dispatcher can do without, in order, once there are enough for a volume.
    pub fn due_for_archive(&self) -> Option<Vec<Mission>> {
        let (needed, mut bytes, mut due) = (self.needed_missions(), 0, Vec::new());
        let ended = self.missions.values().filter(|mission| mission.state.has_ended());
        for mission in ended.filter(|mission| !needed.contains(&mission.id)) {
            if bytes < VOLUME_BYTES {
                due.push(&**mission);
            }
            bytes += LEAST_BYTES.max(mission.request.bytes() + mission.timeline.bytes());
            if bytes >= 2 * VOLUME_BYTES {
                return Some(due.into_iter().cloned().collect());
            }
        }
        None
    }

    /// Whether some copies are still what the state has, and it can do without them.
    pub(crate) fn can_archive(&self, copies: &[Mission]) -> bool {
        let needed = self.needed_missions();
        copies.iter().all(|copy| self.mission(copy.id) == Ok(copy) && !needed.contains(&copy.id))
    }

    /// Those that a parcel, an unresolved alert or a message that has yet to be sent refers to.
    fn needed_missions(&self) -> BTreeSet<MissionId> {
        let of_parcels = self.robots.values().filter_map(|it| Some(it.parcel.as_ref()?.mission));
        let of_alerts = self.unresolved_alerts().filter_map(|(_, alert)| alert.mission);
        let waiting = self.receivers.values().flat_map(|receiver| receiver.waiting.iter());
        let of_messages = waiting.filter_map(|news| match news {
            News::Mission(notice) => Some(notice.id),
            News::Alert { .. } => None,
        });
        of_parcels.chain(of_alerts).chain(of_messages).collect()
    }
}
