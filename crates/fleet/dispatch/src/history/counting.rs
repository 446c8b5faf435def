//! What missions and alerts add to the totals.

use layout::Spot;
use model::{AlertKind, Millis, Name, Timestamp};
use totals::{Durations, Location, MissionSums, Totals, Trouble, Usage};

use super::meters::location;
use crate::{Alert, Mission, MissionState};

impl Mission {
    /// Counts it, if it has ended.
    pub(crate) fn count_in(&self, totals: &mut Totals) {
        let Some(ended) = self.ended else { return };
        let [succeeded, failed, cancelled] =
            [MissionState::Succeeded, MissionState::Failed, MissionState::Cancelled]
                .map(|state| u64::from(self.state == state));
        let between = |from: Option<Timestamp>, to: Option<Timestamp>| {
            from.zip(to)
                .map(|(from, to)| Durations::of(to.saturating_sub(from)))
                .unwrap_or_default()
        };
        let success = Some(ended).filter(|_| succeeded > 0);
        let has_carried = self.request.steps.iter().any(|step| step.leaves_loaded() == Some(false));
        let deadline = self.deadline().filter(|_| cancelled == 0);
        let sums = MissionSums {
            succeeded,
            failed,
            cancelled,
            returned: self.has_returned().into(),
            with_deadline: deadline.is_some().into(),
            queue_time: between(Some(self.due()), self.started),
            mission_time: between(Some(self.due()), success),
            delivery_time: between(Some(self.due()), success.filter(|_| has_carried)),
            lateness: between(deadline.filter(|deadline| ended > *deadline), Some(ended)),
        };
        totals.add_missions(ended, &sums);
        if let Some(robot) = &self.robot {
            totals.add_usage(ended, robot, Usage { succeeded, failed, ..Usage::default() });
        }
    }
}

impl Alert {
    pub(crate) fn count_in(&self, totals: &mut Totals) {
        totals.add_alert(self.at, self.kind);
        if let Some(robot) = self.robot.as_ref().filter(|_| self.kind.is_a_call_for_help()) {
            totals.add_usage(self.at, robot, Usage { calls_for_help: 1, ..Usage::default() });
        }
        if let Some(spot) = self.spot().filter(|_| self.kind == AlertKind::Lost) {
            totals.add_trouble(self.at, location(spot), Trouble { lost: 1, waited: 0 });
        }
    }

    /// Where it arose.
    pub fn spot(&self) -> Option<Spot> {
        self.place.clone().map(Spot::At).or(self.position.map(Spot::On))
    }
}

/// Counts what robots' meters have shown.
pub(crate) fn count_reading(
    totals: &mut Totals,
    at: Timestamp,
    robots: Vec<(Name, Usage)>,
    waits: Vec<(Location, Millis)>,
) {
    robots.into_iter().for_each(|(robot, usage)| totals.add_usage(at, &robot, usage));
    waits
        .into_iter()
        .for_each(|(spot, waited)| totals.add_trouble(at, spot, Trouble { lost: 0, waited }));
}
