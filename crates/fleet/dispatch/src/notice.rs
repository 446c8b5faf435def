//! What the outside is told. Notices follow from the journal alone, so their ids outlive a restart, and
//! a listener that was away can carry on from the last that it had.

use std::collections::BTreeMap;

use model::{Name, Timestamp};
use serde::{Deserialize, Serialize};

use crate::{Event, Mission, MissionId, MissionState};

/// About a day's worth for 500 busy robots.
pub(crate) const KEPT_NOTICES: usize = 250_000;

/// Something that has happened for good.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Notice {
    /// A mission has changed.
    Mission(MissionNotice),
    /// The alert with this id was raised.
    Alert(u64),
}

/// A change to a mission.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct MissionNotice {
    /// Which mission.
    pub id: MissionId,
    /// When.
    pub at: Timestamp,
    /// What happened.
    pub change: Change,
    /// The robot that had it.
    pub robot: Option<Name>,
    /// Afterwards, or for a step that has failed, before.
    pub steps_done: usize,
}

/// What can happen to a mission.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs, reason = "the names say it")]
pub enum Change {
    Submitted,
    Started,
    Requeued,
    Paused,
    Resumed,
    StepDone,
    StepFailed,
    Ended(MissionState),
}

impl Notice {
    /// The notice of an event that is about to be applied, if it has one.
    pub(crate) fn of(
        event: &Event,
        missions: &BTreeMap<MissionId, Box<Mission>>,
        last_alert: u64,
    ) -> Option<Self> {
        let (&id, &at, change) = match event {
            Event::AlertRaised { .. } => return Some(Self::Alert(last_alert + 1)),
            Event::MissionSubmitted { id, at, .. } => (id, at, Change::Submitted),
            Event::MissionStarted { id, at, .. } => (id, at, Change::Started),
            Event::MissionRequeued { id, at } => (id, at, Change::Requeued),
            Event::MissionPaused { id, at, is_paused: true } => (id, at, Change::Paused),
            Event::MissionPaused { id, at, is_paused: false } => (id, at, Change::Resumed),
            Event::StepDone { id, at } => (id, at, Change::StepDone),
            Event::StepFailed { id, setback } => (id, &setback.at, Change::StepFailed),
            Event::MissionEnded { id, at, state, .. } => (id, at, Change::Ended(*state)),
            _ => return None,
        };
        let mission = missions.get(&id);
        let robot = match event {
            Event::MissionStarted { robot, .. } => Some(robot.clone()),
            _ => mission.and_then(|mission| mission.robot.clone()),
        };
        let steps_done = mission.map_or(0, |mission| mission.steps_done)
            + usize::from(change == Change::StepDone);
        Some(Self::Mission(MissionNotice { id, at, change, robot, steps_done }))
    }
}

#[cfg(test)]
mod tests {
    use model::AlertKind;

    use super::*;
    use crate::{Alert, State};

    #[test]
    fn ids_stay_the_same_when_old_notices_are_dropped() {
        let (mut state, count) = (State::default(), KEPT_NOTICES as u64 + 2);
        let alert = Alert::new(AlertKind::Waiting, String::new(), 0);
        (0..count).for_each(|_| state.apply(Event::AlertRaised { alert: alert.clone() }));
        let notices = &state.notices;
        assert_eq!(notices.after(0).next(), Some((3, &Notice::Alert(3))));
        assert_eq!(Vec::from_iter(notices.after(count - 1)), [(count, &Notice::Alert(count))]);
        assert_eq!(notices.after(u64::MAX).next(), None);
    }
}
