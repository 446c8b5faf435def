//! Telling receivers again of alerts that nobody has acknowledged.

use std::collections::BTreeMap;

use model::{Millis, Name};

use super::{AlertChange, News};
use crate::fleet::Fleet;
use crate::{AlertState, Event};

/// A receiver is reminded of only this many alerts: the newest.
const MAX_REPEATED: usize = 20;

/// For each receiver that wants repeats: when it was last told of each alert, or the coordinator started.
#[derive(Debug, Default)]
pub(crate) struct Repeats(BTreeMap<Name, BTreeMap<u64, Millis>>);

impl Repeats {
    pub(crate) fn poll(&mut self, fleet: &mut Fleet) {
        let (state, now, at) = (fleet.state(), fleet.now(), fleet.wall());
        let (mut before, mut events) = (std::mem::take(&mut self.0), Vec::new());
        for (name, receiver) in &state.receivers {
            let Some(period) = receiver.settings.repeat else { continue };
            let is_wanted = |id: &u64| {
                receiver.settings.filter.passes(
                    name,
                    &News::Alert { id: *id, change: AlertChange::Repeated, at },
                    state,
                )
            };
            let open = state
                .unresolved_alerts()
                .rev()
                .filter(|(_, alert)| alert.state() == AlertState::Open);
            let known = before.remove(name).unwrap_or_default();
            let told = open.map(|(id, _)| id).filter(is_wanted).take(MAX_REPEATED);
            let mut told =
                BTreeMap::from_iter(told.map(|id| (id, known.get(&id).copied().unwrap_or(now))));

            // One that is down would otherwise come back to a heap of them.
            let due = told
                .iter_mut()
                .filter(|(_, last)| receiver.waiting.is_empty() && now >= **last + period);
            let alerts = Vec::from_iter(due.map(|(id, last)| {
                *last = now;
                *id
            }));
            events.extend((!alerts.is_empty()).then(|| Event::AlertsRepeated {
                receiver: name.clone(),
                alerts,
                at,
            }));
            self.0.insert(name.clone(), told);
        }
        events.into_iter().for_each(|event| fleet.record(event));
    }
}
