//! Looks at the fleet once a second, and journals what has changed for timelines.
//!
//! A mission's own events begin most of its phases. This adds those between, such as a wait at a door, once they have been seen
//! twice. So a wait of a moment counts as driving, and costs the journal nothing.

use std::collections::BTreeMap;

use model::{Millis, Timestamp};

use super::doing::{self, Finding};
use super::{Doing, Meters};
use crate::reasons::Reasons;
use crate::{Event, Mission, MissionId, MissionState};

/// The time between two looks.
const PERIOD: Millis = 1000;
/// The reasons of this many queued missions are looked for each time, in turn.
const QUEUED_PER_LOOK: usize = 10;

#[derive(Debug, Default)]
pub(crate) struct Recorder {
    /// The missions that were last seen doing something new, and since when they may have been.
    unconfirmed: BTreeMap<MissionId, (Doing, Timestamp)>,
    /// The index in the queue at which the next turn begins.
    next_queued: usize,
}

impl Recorder {
    /// Returns the events to record.
    pub(crate) fn look(&mut self, reasons: Reasons, meters: &mut Meters) -> Vec<Event> {
        let (fleet, mut events) = (reasons.fleet, Vec::new());
        let (before, elapsed) =
            (std::mem::take(&mut self.unconfirmed), meters.begin_look(fleet.now()));
        for robot in fleet.robots() {
            let finding = doing::find(reasons, robot);
            meters.add_time(robot, elapsed, finding.as_ref().is_some_and(doing::is_held_up));
            let Some((mission, finding)) =
                robot.mission().zip(finding).filter(|(it, found)| is_new(it, found))
            else {
                continue;
            };
            match before.get(&mission.id).filter(|(doing, _)| *doing == finding.0) {
                Some((_, since)) => events.push(change(mission, *since, finding)),
                None => {
                    _ = self
                        .unconfirmed
                        .insert(mission.id, (finding.0, fleet.wall().saturating_sub(PERIOD / 2)))
                }
            }
        }

        let state = fleet.state();
        let first = if self.next_queued < state.queue.len() { self.next_queued } else { 0 };
        self.next_queued = first + QUEUED_PER_LOOK;
        let queued = state
            .queue
            .iter()
            .skip(first)
            .take(QUEUED_PER_LOOK)
            .map(|(_, id)| &*state.missions[id]);
        for mission in queued.filter(|mission| mission.state == MissionState::Queued) {
            let finding = (Doing::Queued, reasons.of_queued_unless_all_busy(mission));
            events
                .extend(is_new(mission, &finding).then(|| change(mission, fleet.wall(), finding)));
        }
        events
    }
}

fn is_new(mission: &Mission, (doing, reason): &Finding) -> bool {
    mission
        .timeline
        .present()
        .is_none_or(|(_, known, why)| (known, why) != (*doing, reason.as_deref()))
}

/// What is seen at the first look after a phase has begun has been so all along.
fn change(mission: &Mission, since: Timestamp, (doing, reason): Finding) -> Event {
    let began = mission.timeline.present().map_or(since, |(from, ..)| from);
    let at = if since <= began + PERIOD { began } else { since };
    Event::PhaseBegan { id: mission.id, at, doing, reason }
}
