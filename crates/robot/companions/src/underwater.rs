//! A vehicle that surveys by sonar. It steers in the plane, and its own autopilot holds its depth.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use geometry::{Point, Pose, Segment, Sweep, wrap_angle};
use model::{Outcome, Reckoning, Sample, Task, Thrust};
use sonar::{Method, Tracker};

use crate::UnderwaterSettings;
use crate::role::{Output, Role, Situation};

/// The side of a map's cells: about how well an echo at 15 m is placed.
const CELL_M: f64 = 0.5;
/// A waypoint is reached within this distance.
const REACHED_M: f64 = 1.0;
/// It turns as hard as it can when it is this far off course, and makes no way beyond twice that.
const HARD_OVER_RAD: f64 = 0.5;
/// The way is blocked by so many echoes within this distance of it. It is checked as far as the vehicle goes in two scans.
const BLOCKING_ECHOES: usize = 4;
const CLEARANCE_M: f64 = 1.5;
const LOOK_AHEAD_M: f64 = 8.0;
/// It gives up on a waypoint that it has come no nearer to in this long.
const PATIENCE: Duration = Duration::from_secs(120);

pub(crate) struct Underwater {
    method: Method,
    tracker: Tracker,
    survey: Option<Survey>,
}

struct Survey {
    waypoints: VecDeque<Point>,
    reached: usize,
    /// With their poses in the tracker's frame.
    sweeps: Vec<(Pose, Sweep)>,
    /// The least distance to the next waypoint so far, and since when.
    nearest: Option<(f64, Duration)>,
}

impl Underwater {
    pub(crate) fn new(UnderwaterSettings { method, .. }: UnderwaterSettings) -> Self {
        Self { method, tracker: Tracker::new(method), survey: None }
    }

    fn pose(&self) -> Option<Pose> {
        Some(self.tracker.world_from_own() * self.tracker.pose()?)
    }

    /// What has been seen is worth having, however the survey has ended.
    fn conclude(&mut self, outcome: Outcome) -> Output {
        let sweeps = self.survey.take().map(|survey| survey.sweeps).unwrap_or_default();
        let world_from_own = self.tracker.world_from_own();
        match mapping::draw(
            sweeps.iter().map(|(pose, sweep)| (world_from_own * *pose, sweep)),
            CELL_M,
        ) {
            Ok(map) => {
                Output { outcome: Some(outcome), map: Some(Arc::new(map)), ..Output::default() }
            }
            Err(why) => {
                Output { outcome: Some(Outcome::Failed(why.to_string())), ..Output::default() }
            }
        }
    }
}

impl Survey {
    /// The thrust that leads on, or else how the survey ends.
    fn steer(
        &mut self,
        now: Duration,
        pose: Pose,
        world_from_own: Pose,
    ) -> Result<Thrust, Outcome> {
        let here = pose.position();
        while self.waypoints.pop_front_if(|next| next.distance(here) < REACHED_M).is_some() {
            (self.reached, self.nearest) = (self.reached + 1, None);
        }
        let way = *self.waypoints.front().ok_or(Outcome::Done)? - here;
        let failure = |why| Err(Outcome::Failed(format!("{why} waypoint {}", self.reached + 1)));

        let ahead = Segment::new(here, here + way.clamp_length_max(LOOK_AHEAD_M));
        let echoes = self.sweeps.last().into_iter().flat_map(|(pose, sweep)| {
            sweep.points.iter().map(move |at| world_from_own * *pose * *at)
        });
        // What it is leaving behind, such as the quay, is not in its way.
        let blocks = |at: &Point| ahead.distance(*at) < CLEARANCE_M.min(0.9 * at.distance(here));
        if echoes.filter(blocks).count() >= BLOCKING_ECHOES {
            return failure("something is in the way to");
        }
        self.nearest.take_if(|(least_m, _)| way.length() < *least_m - REACHED_M);
        if now >= self.nearest.get_or_insert((way.length(), now)).1 + PATIENCE {
            return failure("it gets no nearer to");
        }
        let off = wrap_angle(way.to_angle() - pose.yaw) / HARD_OVER_RAD;
        Ok(Thrust {
            forward: (2.0 - off.abs()).clamp(0.0, 1.0),
            left_turn: off.clamp(-1.0, 1.0),
            up: 0.0,
        })
    }
}

impl Role for Underwater {
    fn handle_sample(&mut self, taken: Duration, sample: &Sample) {
        if let Some(((pose, scan), survey)) =
            self.tracker.handle_sample(taken, sample).zip(self.survey.as_mut())
        {
            survey.sweeps.push((*pose, scan.sweep()));
        }
    }

    fn handle_placed(&mut self) {
        self.tracker = Tracker::new(self.method);
    }

    fn handle_task(&mut self, task: Option<Task>) {
        self.survey = task.and_then(|task| {
            let Task::Survey(waypoints) = task else { return None };
            Some(Survey {
                waypoints: waypoints.into(),
                reached: 0,
                sweeps: Vec::new(),
                nearest: None,
            })
        });
    }

    fn step(&mut self, Situation { now, is_stopped, is_blind, .. }: Situation) -> Output {
        let (pose, world_from_own) = (self.pose(), self.tracker.world_from_own());
        let Some(survey) = &mut self.survey else { return Output::default() };
        let Some(pose) = pose.filter(|_| !is_stopped && !is_blind && !survey.sweeps.is_empty())
        else {
            survey.nearest = None;
            return Output {
                behaviour: Some("looking round").filter(|_| !is_stopped),
                ..Output::default()
            };
        };
        match survey.steer(now, pose, world_from_own) {
            Ok(thrust) => Output { thrust, behaviour: Some("under way"), ..Output::default() },
            Err(outcome) => self.conclude(outcome),
        }
    }

    fn reckoning(&self) -> Reckoning {
        Reckoning { pose: self.pose(), ..Reckoning::default() }
    }
}
