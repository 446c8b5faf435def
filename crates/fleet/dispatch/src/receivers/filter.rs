//! Which messages a receiver wants.

use std::collections::BTreeSet;

use model::{AlertKind, Name, Severity};
use serde::{Deserialize, Serialize};

use super::News;
use crate::{Cause, Change, State};

/// With no changes, kinds or severity, it passes everything. Otherwise it passes only what those name.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Filter {
    /// The events of missions.
    pub changes: Vec<Change>,
    /// The alerts. With only a severity, those of any kind.
    pub kinds: BTreeSet<AlertKind>,
    /// The least severity of those.
    pub severity: Option<Severity>,
    /// If given, only what is about missions that this person sends or receives.
    pub person: Option<Name>,
}

impl Filter {
    pub(super) fn passes(&self, receiver: &Name, news: &News, state: &State) -> bool {
        let names_alerts = !self.kinds.is_empty() || self.severity.is_some();
        let (is_named, mission) = match news {
            News::Mission(notice) => (self.changes.contains(&notice.change), Some(notice.id)),
            News::Alert { id, .. } => {
                let Some(alert) = state.alerts.get(*id) else { return false };
                if matches!(&alert.cause, Some(Cause::Receiver(name)) if name == receiver) {
                    return false;
                }
                let has_kind = self.kinds.is_empty() || self.kinds.contains(&alert.kind);
                (
                    names_alerts && has_kind && Some(alert.kind.severity()) >= self.severity,
                    alert.mission,
                )
            }
        };
        let mission = mission.and_then(|id| state.missions.get(&id));
        let is_theirs = |person| mission.is_some_and(|mission| mission.concerns(person));
        (is_named || (!names_alerts && self.changes.is_empty()))
            && self.person.as_ref().is_none_or(is_theirs)
    }
}
