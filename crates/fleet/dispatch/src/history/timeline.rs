//! What a mission was doing at each moment.

use model::{Step, Timestamp};
use serde::{Deserialize, Serialize};

use crate::{Mission, step};

/// Beyond this many changes, the shortest phase is taken into the one before it.
const MAX_CHANGES: usize = 1000;

/// What a mission spends its time on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Doing {
    /// It has no robot.
    Queued,
    /// Its robot is on its way.
    Driving,
    /// Its robot is held up, or has been told to wait.
    Waiting,
    /// Its robot stands on a charger.
    Charging,
    /// Its robot waits for someone to confirm.
    Confirming,
    /// Its robot does any other step.
    Working,
    /// An operator holds it back.
    Paused,
}

/// A part of a mission's life.
#[derive(Debug, Clone, PartialEq)]
pub struct Phase {
    /// When it began. That is when the one before ended.
    pub from: Timestamp,
    /// When it ended, or the present.
    pub to: Timestamp,
    /// The index of the step.
    pub step: usize,
    /// What was going on.
    pub doing: Doing,
    /// Completes the sentence "It was waiting for …", or for a drive says where to, if that was not the step's goal.
    pub reason: Option<String>,
}

/// When a phase began, its step, what it was, and any reason that the step itself does not give.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Change(Timestamp, u32, Doing, Option<Box<str>>);

/// The changes of one mission, in order.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Timeline(Vec<Change>);

impl Timeline {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// About what it takes in memory.
    pub(crate) fn bytes(&self) -> usize {
        self.0.iter().map(|it| size_of::<Change>() + it.3.as_deref().map_or(0, str::len)).sum()
    }

    /// When the present phase began, what it is, and its own reason.
    pub(crate) fn present(&self) -> Option<(Timestamp, Doing, Option<&str>)> {
        self.0.last().map(|Change(from, _, doing, reason)| (*from, *doing, reason.as_deref()))
    }

    /// Begins a phase. If that leaves the last one no time, it takes its place.
    pub(crate) fn begin(
        &mut self,
        at: Timestamp,
        step: usize,
        doing: Doing,
        reason: Option<String>,
    ) {
        let from = self.0.pop_if(|last| last.0 >= at).map_or(at, |last| last.0);
        let change = Change(from, step as u32, doing, reason.map(Box::from));
        if self
            .0
            .last()
            .is_none_or(|last| (last.1, last.2, &last.3) != (change.1, change.2, &change.3))
        {
            self.0.reserve_exact(1);
            self.0.push(change);
        }
        if self.0.len() > MAX_CHANGES {
            let within_a_step =
                (1..MAX_CHANGES).filter(|index| self.0[*index].1 == self.0[index - 1].1);
            let shortest = within_a_step.min_by_key(|index| self.0[index + 1].0 - self.0[*index].0);
            self.0.remove(shortest.unwrap_or(1));
        }
    }

    pub(crate) fn times_mut(&mut self) -> impl Iterator<Item = &mut Timestamp> {
        self.0.iter_mut().map(|change| &mut change.0)
    }
}

impl Mission {
    /// Its phases, with no gap from its submission to its end, or to the present.
    pub fn phases(&self, now: Timestamp) -> Vec<Phase> {
        let end = self.ended.unwrap_or(now).max(self.submitted);
        // Release 0.1.0 noted only when a mission started.
        let recorded_from = self.timeline.0.first().map_or(Timestamp::MAX, |first| first.0);
        let unrecorded = [(Some(self.submitted), Doing::Queued), (self.started, Doing::Working)];
        let unrecorded = unrecorded.into_iter().filter_map(|(from, doing)| {
            from.filter(|from| *from < recorded_from).map(|from| Change(from, 0, doing, None))
        });
        let mut phases = Vec::<Phase>::new();
        for Change(from, step, doing, reason) in unrecorded.chain(self.timeline.0.iter().cloned()) {
            let from = phases.last().map_or(self.submitted, |last| from.clamp(last.from, end));
            phases.pop_if(|last| last.from == from);
            phases.last_mut().into_iter().for_each(|last| last.to = from);
            let step = step as usize;
            let reason = reason
                .map(String::from)
                .or_else(|| usual_reason(doing, self.request.steps.get(step)));
            phases.push(Phase { from, to: end, step, doing, reason });
        }
        phases
    }
}

/// The reason that goes without saying.
fn usual_reason(doing: Doing, step: Option<&Step>) -> Option<String> {
    match doing {
        Doing::Queued => Some("a robot to be free".to_owned()),
        Doing::Paused => Some("someone to resume it".to_owned()),
        Doing::Charging => Some("its battery to charge".to_owned()),
        Doing::Waiting | Doing::Confirming => step::waiting_for(step?),
        Doing::Driving | Doing::Working => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_endless_mission_keeps_its_long_waits() {
        let mut timeline = Timeline::default();
        timeline.begin(0, 0, Doing::Driving, None);
        timeline.begin(10_000, 0, Doing::Waiting, Some("the lift".to_owned()));
        for number in 0..3000 {
            let doing = [Doing::Driving, Doing::Waiting][number as usize % 2];
            timeline.begin(600_000 + 3000 * number, 0, doing, None);
        }
        assert_eq!(timeline.0.len(), MAX_CHANGES);
        assert_eq!(timeline.0[1], Change(10_000, 0, Doing::Waiting, Some("the lift".into())));
    }

    #[test]
    fn a_mission_from_the_first_release_has_no_gap_either() {
        let mut mission = Mission::new(1, model::MissionRequest::of(vec![Step::Park]), 1000);
        (mission.started, mission.ended) = (Some(3000), Some(9000));
        let phases = mission.phases(20_000).into_iter().map(|it| (it.from, it.to, it.doing));
        assert_eq!(
            Vec::from_iter(phases),
            [(1000, 3000, Doing::Queued), (3000, 9000, Doing::Working)]
        );
    }
}
