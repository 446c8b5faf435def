//! Counting how far and for how long a robot moves, for the site's reports.

use std::time::Duration;

use geometry::{Pose, wrap_angle};
use model::Odometer;

/// Odometry that stays the same for longer than this is a robot that stands. A base may report only five times a second.
const LONGEST_GAP: Duration = Duration::from_millis(250);
/// A smaller change, in metres or radians, is noise.
const LEAST_CHANGE: f64 = 1e-4;

#[derive(Debug, Default)]
pub(super) struct Mileage {
    pub(super) odometer: Odometer,
    last_moved: Option<Duration>,
}

impl Mileage {
    pub(super) fn handle_motion(&mut self, now: Duration, [before, after]: [Pose; 2]) {
        let moved_m = before.distance(after);
        if moved_m.max(wrap_angle(after.yaw - before.yaw).abs()) < LEAST_CHANGE {
            return;
        }
        let gap = self.last_moved.replace(now).map(|last| now.saturating_sub(last));
        self.odometer.driven_m += moved_m;
        self.odometer.moving_s +=
            gap.filter(|gap| *gap <= LONGEST_GAP).unwrap_or_default().as_secs_f64();
    }
}
