//! How long a step has run: by the monotonic clock, and only while its mission is running.
//!
//! The journal notes that now and then, and a restart carries on from the last note. So a restart can
//! lengthen a wait, but no clock can cut one short.

use model::{Millis, Step};
use traffic::RobotKey;

use super::Dispatcher;
use crate::{Event, Mission, MissionId, MissionState};

/// A step's time is noted when it has grown by a twentieth, within these bounds.
const GAP_DIVISOR: Millis = 20;
const SHORTEST_GAP: Millis = 2000;
const LONGEST_GAP: Millis = 60_000;

#[derive(Debug, Clone, Copy)]
pub(super) struct Stopwatch {
    /// The mission, and the index of its step.
    step: (MissionId, usize),
    elapsed: Millis,
    /// When it was last read, unless it was paused then.
    running_since: Option<Millis>,
}

fn is_timed(step: &Step) -> bool {
    matches!(
        step,
        Step::Wait(_)
            | Step::Confirm { timeout_s: Some(_), .. }
            | Step::Patrol { seconds: Some(_), .. }
            | Step::Follow { seconds: Some(_), .. }
    )
}

impl Dispatcher {
    /// Whether a robot's mission has been at its present step for so long.
    pub(super) fn has_lasted(&self, key: RobotKey, mission: &Mission, seconds: f64) -> bool {
        let elapsed = self.stopwatch(key, mission).map_or(0, |watch| watch.elapsed);
        elapsed >= (1000.0 * seconds) as Millis
    }

    pub(super) fn run_stopwatches(&mut self) {
        self.all_keys().into_iter().for_each(|key| self.run_stopwatch(key));
    }

    fn stopwatch(&self, key: RobotKey, mission: &Mission) -> Option<Stopwatch> {
        self.members[key].stopwatch.filter(|watch| watch.step == (mission.id, mission.steps_done))
    }

    fn run_stopwatch(&mut self, key: RobotKey) {
        let Some(mission) = self.mission_of(key).filter(|it| it.step().is_some_and(is_timed))
        else {
            self.members[key].stopwatch = None;
            return;
        };
        let elapsed = match self.stopwatch(key, mission) {
            Some(watch) => watch.elapsed + watch.running_since.map_or(0, |since| self.now - since),
            // With no note, the step has just begun, or was stored by a release that made none.
            None => mission.step_elapsed.unwrap_or(self.wall().saturating_sub(mission.step_began)),
        };
        let is_running = mission.state == MissionState::Running;
        let gap = match is_running {
            true => (elapsed / GAP_DIVISOR).clamp(SHORTEST_GAP, LONGEST_GAP),
            false => 1,
        };
        let is_due = mission.step_elapsed.is_none_or(|noted| elapsed >= noted + gap);
        let step = (mission.id, mission.steps_done);
        let running_since = is_running.then_some(self.now);
        self.members[key].stopwatch = Some(Stopwatch { step, elapsed, running_since });
        if is_due {
            self.record(Event::StepTimed { id: step.0, elapsed });
        }
    }
}
