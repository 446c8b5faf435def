//! Forgetting history that is older than a site wants to keep.

use std::collections::BTreeSet;

use model::Timestamp;

use crate::{Alert, Mission, MissionId, News, Notice, State};

/// What a state would forget. Whatever a notice that stays refers to stays too, and so does what a receiver has yet to be
/// told of.
#[derive(Debug)]
pub struct Expiry<'a> {
    /// Those that had ended, and are not in the archive.
    pub missions: Vec<&'a Mission>,
    /// The ids of the missions that stay, however long ago they ended.
    pub named: BTreeSet<MissionId>,
    /// Oldest first.
    pub alerts: Vec<&'a Alert>,
    /// The ids of the last notice and the last alert that go.
    last_notice: u64,
    last_alert: u64,
}

impl State {
    /// What is from before some time.
    pub fn expiry(&self, before: Timestamp) -> Expiry<'_> {
        let first_kept = self.notices.after(0).find(|(_, notice)| self.time_of(notice) >= before);
        let last_notice = first_kept.map_or(self.notices.last_id(), |(id, _)| id - 1);

        let first_kept = self.alerts.after(0).find(|(_, alert)| alert.at >= before);
        let mut last_alert = first_kept.map_or(self.alerts.last_id(), |(id, _)| id - 1);
        let mut named = BTreeSet::new();
        for (_, notice) in self.notices.after(last_notice) {
            match notice {
                Notice::Mission(notice) => _ = named.insert(notice.id),
                Notice::Alert(id) => last_alert = last_alert.min(id - 1),
            }
        }
        for news in self.receivers.values().flat_map(|receiver| receiver.waiting.iter()) {
            match news {
                News::Mission(notice) => _ = named.insert(notice.id),
                News::Alert { id, .. } => last_alert = last_alert.min(id - 1),
            }
        }
        let is_over = |mission: &&Mission| {
            mission.ended.is_some_and(|at| at < before) && !named.contains(&mission.id)
        };
        let alerts = self.alerts.after(0).take_while(|(id, _)| *id <= last_alert);
        Expiry {
            missions: self.missions.values().map(Box::as_ref).filter(is_over).collect(),
            alerts: alerts.map(|(_, alert)| alert).collect(),
            named,
            last_notice,
            last_alert,
        }
    }

    pub(crate) fn time_of(&self, notice: &Notice) -> Timestamp {
        match notice {
            Notice::Mission(notice) => notice.at,
            Notice::Alert(id) => self.alerts[*id].at,
        }
    }

    pub(crate) fn expire(&mut self, before: Timestamp) {
        let Expiry { missions, last_notice, last_alert, .. } = self.expiry(before);
        let gone: BTreeSet<MissionId> = missions.iter().map(|mission| mission.id).collect();
        self.missions.retain(|id, _| !gone.contains(id));
        self.requests.retain(|_, id| !gone.contains(id));
        self.saved
            .values_mut()
            .for_each(|saved| _ = saved.last_run.take_if(|id| gone.contains(id)));
        self.notices.drop_through(last_notice);
        self.alerts.drop_through(last_alert);
        self.open_alerts.retain(|id| *id > last_alert);
    }
}
