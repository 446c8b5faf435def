//! How events change alerts, and who is told of that.

use model::{Name, Timestamp};

use crate::{Act, Alert, AlertChange, News, State};

impl State {
    /// The alerts that are open or acknowledged, with their ids, oldest first.
    pub fn unresolved_alerts(&self) -> impl DoubleEndedIterator<Item = (u64, &Alert)> {
        self.open_alerts.iter().filter_map(|id| Some((*id, self.alerts.get(*id)?)))
    }

    pub(super) fn add_alert(&mut self, alert: Alert) {
        let (id, at) = (self.alerts.last_id() + 1, alert.at);
        alert.count_in(&mut self.totals);
        self.open_alerts.extend(alert.cause.as_ref().map(|_| id));
        self.alerts.push(alert);
        self.tell_receivers(&News::Alert { id, change: AlertChange::Raised, at });
    }

    pub(super) fn picture_alert(&mut self, id: u64, key: (u64, u64), owner: Name) {
        let Some(alert) = self.alerts.get_mut(id) else { return };
        (alert.key, alert.pictures[0]) = (Some(key), true);
        alert.filed_under = Some(owner).filter(|owner| Some(owner) != alert.robot.as_ref());
    }

    pub(super) fn acknowledge_alert(&mut self, id: u64, by: Name, at: Timestamp) {
        let Some(alert) = self.alerts.get_mut(id) else { return };
        alert.acknowledged = Some(Act { by: Some(by), at });
        if self.open_alerts.contains(&id) {
            self.tell_receivers(&News::Alert { id, change: AlertChange::Acknowledged, at });
        }
    }

    pub(super) fn resolve_alert(&mut self, id: u64, by: Option<Name>, at: Timestamp) {
        let Some(alert) = self.alerts.get_mut(id) else { return };
        alert.resolved = Some(Act { by, at });
        self.open_alerts.remove(&id);
        self.tell_receivers(&News::Alert { id, change: AlertChange::Resolved, at });
    }

    pub(super) fn repeat_alerts(&mut self, receiver: &Name, alerts: Vec<u64>, at: Timestamp) {
        let Some(receiver) = self.receivers.get_mut(receiver) else { return };
        for id in alerts {
            receiver.push(News::Alert { id, change: AlertChange::Repeated, at });
        }
    }
}
