//! Knowing where on a route the robot is from where it is on the site's map.

use model::{Body, FixState};

use super::{Belief, Guide, Progress};
use crate::follow::Course;
use crate::senses::Senses;

/// No detour takes a robot this far from its route: it was never there, or has been carried off.
const ASTRAY_M: f64 = 1.8;

#[derive(Debug, Default)]
pub(crate) struct MapGuide {
    /// The navigator's latest fix, as the transform from the odometry frame to the map's.
    last: Option<model::MapFix>,
}

impl Guide for MapGuide {
    fn update(&mut self, course: &Course, senses: &Senses, _: &Body, progress: Progress) -> Belief {
        self.last = senses.fresh_bearings().and_then(|bearings| bearings.fix).or(self.last);
        let (path, view) = (&course.path, course.path.view_at(progress.along_m));
        let Some(fix) = self.last else {
            return Belief {
                state: FixState::Lost,
                confidence: 0.0,
                ..Belief::unchecked(path.pose(view), view)
            };
        };
        let pose = fix.pose * senses.odometry();
        let is_astray = path.position_at(progress.along_m).distance(pose.position()) > ASTRAY_M;
        let state = if is_astray { FixState::Lost } else { fix.state };
        Belief { state, confidence: fix.confidence, ..Belief::unchecked(pose, view) }
    }
}
