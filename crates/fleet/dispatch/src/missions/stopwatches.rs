//! How long each step has run: by the monotonic clock, and only while its mission is running and no alarm holds it up.
//!
//! The journal notes that now and then, and a restart carries on from the last note. So a restart can
//! lengthen a wait, but no clock can cut one short.

use std::collections::BTreeMap;

use model::Millis;
use traffic::RobotKey;

use crate::fleet::Fleet;
use crate::{Event, Mission, MissionId, MissionState, step};

/// A step's time is noted when it has grown by a twentieth, within these bounds.
const GAP_DIVISOR: Millis = 20;
const SHORTEST_GAP: Millis = 2000;
const LONGEST_GAP: Millis = 60_000;

#[derive(Debug, Clone, Copy)]
struct Stopwatch {
    /// The mission, the index of its step, and how often that has been tried again.
    step: (MissionId, usize, usize),
    elapsed: Millis,
    /// When it was last read, unless it was paused then.
    running_since: Option<Millis>,
}

/// One for each robot that is at a timed step.
#[derive(Debug, Default)]
pub(crate) struct Stopwatches(BTreeMap<RobotKey, Stopwatch>);

impl Stopwatches {
    /// How long a robot's mission has been at its present step.
    pub(crate) fn elapsed(&self, key: RobotKey, mission: &Mission) -> Millis {
        self.of(key, mission).map_or(0, |watch| watch.elapsed)
    }

    pub(crate) fn run(&mut self, fleet: &mut Fleet) {
        let timed =
            fleet.keys_where(|robot| robot.step().is_some_and(|it| step::terms(it).is_timed));
        self.0 = timed.into_iter().filter_map(|key| Some((key, self.read(fleet, key)?))).collect();
    }

    fn of(&self, key: RobotKey, mission: &Mission) -> Option<&Stopwatch> {
        self.0
            .get(&key)
            .filter(|watch| watch.step == (mission.id, mission.steps_done, mission.retries()))
    }

    /// A robot's stopwatch as of now, which is journalled if that is due.
    fn read(&self, fleet: &mut Fleet, key: RobotKey) -> Option<Stopwatch> {
        let (now, mission) = (fleet.now(), fleet.robot(key).mission()?);
        let elapsed = match self.of(key, mission) {
            Some(watch) => watch.elapsed + watch.running_since.map_or(0, |since| now - since),
            // With no note, the step has just begun, or was stored by a release that made none.
            None => mission.step_elapsed.unwrap_or(fleet.wall().saturating_sub(mission.step_began)),
        };
        let is_running = mission.state == MissionState::Running && !fleet.robot(key).is_in_alarm();
        let gap =
            if is_running { (elapsed / GAP_DIVISOR).clamp(SHORTEST_GAP, LONGEST_GAP) } else { 1 };
        let step = (mission.id, mission.steps_done, mission.retries());
        if mission.step_elapsed.is_none_or(|noted| elapsed >= noted + gap) {
            fleet.record(Event::StepTimed { id: step.0, elapsed });
        }
        Some(Stopwatch { step, elapsed, running_since: is_running.then_some(now) })
    }
}
