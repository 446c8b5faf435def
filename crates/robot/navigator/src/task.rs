//! The pursuit of one roaming goal, from its start to its end.

use std::time::Duration;

use geometry::{Point, Pose};
use mapping::Terrain;
use model::{Advice, Observation};

use crate::roamer::{Course, Goals, Roamer};

const PLANNING_EVERY: Duration = Duration::from_millis(900);
/// An explorer has nowhere left to go only if that holds for this long, since its map lags behind its laser.
const MAP_LAG: Duration = Duration::from_secs(4);

#[derive(Debug, Default)]
pub(super) struct Task {
    pub(super) plan: u64,
    pub(super) roamer: Roamer,
    pub(super) ending: Option<Advice>,
    /// When the way was planned, and that way in the odometry frame.
    way: Option<(Duration, Vec<Point>)>,
    idle_since: Option<Duration>,
}

impl Task {
    pub(super) fn new(plan: u64) -> Self {
        Self { plan, ..Self::default() }
    }

    /// The way on, for a robot at a pose of the terrain.
    pub(super) fn way(
        &mut self,
        observation: &Observation,
        pose: Pose,
        terrain: &Terrain,
        goals: &Goals,
    ) -> Vec<Point> {
        let now = observation.taken;
        if let Some((_, way)) =
            self.way.as_ref().filter(|(planned, _)| now - *planned < PLANNING_EVERY)
        {
            return way.clone();
        }
        let (course, mut way) =
            (self.roamer.plan(now, pose, &observation.sweep, terrain, goals), Vec::new());
        self.idle_since = (course == Course::Nowhere).then(|| self.idle_since.unwrap_or(now));
        match (course, goals) {
            (Course::Along(points), _) => way.extend(
                points.into_iter().map(|at| observation.sweep.odometry * (pose.inverse() * at)),
            ),
            (Course::Nowhere, Goals::Frontiers(_)) => {}
            (Course::Nowhere, Goals::Spots(_)) => {
                self.ending = Some(Advice::Failed("the map has no way to a route".to_owned()))
            }
            (Course::There, _) => self.ending = Some(Advice::Done),
        }
        self.way.insert((now, way)).1.clone()
    }

    /// Whether no frontier is left.
    pub(super) fn has_run_out(&self, now: Duration) -> bool {
        self.idle_since.is_some_and(|since| now - since >= MAP_LAG)
    }
}
