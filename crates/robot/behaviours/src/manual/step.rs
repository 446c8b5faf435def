//! A single step.

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::Duration;

use geometry::{Pose, Twist};

use crate::senses::Senses;

/// The pace of a step.
const STEP_SPEED: f64 = 0.5;
const STEP_TURN: f64 = 0.7;
/// A step slows so as to cover what is left of it in this many seconds, down to a share of its pace.
const EASE_S: f64 = 0.5;
const SLOWEST_SHARE: f64 = 0.1;
/// A step that has made no headway for this long is given up.
const STEP_PATIENCE: Duration = Duration::from_secs(3);

/// A set distance, a set turn, or both at once as an arc, measured by odometry.
#[derive(Debug)]
pub(crate) struct Step {
    pace: Twist,
    /// What is left, in seconds at full pace.
    left_s: f64,
    odometry: Pose,
    headway: Duration,
}

impl Step {
    pub(crate) fn new(forward_m: f64, turn_rad: f64, senses: &Senses) -> Self {
        let left_s = (forward_m.abs() / STEP_SPEED).max(turn_rad.abs() / STEP_TURN);
        let pace = Twist::new(forward_m, turn_rad) * left_s.max(1e-9).recip();
        Self { pace, left_s, odometry: senses.odometry(), headway: senses.now }
    }

    /// The velocity to drive at, or whether the step was completed.
    pub(crate) fn propose(&mut self, senses: &Senses) -> ControlFlow<bool, Twist> {
        let motion = std::mem::replace(&mut self.odometry, senses.odometry()).to(self.odometry);
        let Twist { speed, turn, .. } = self.pace;
        let done_s =
            (motion.x * speed + motion.yaw * turn) / (speed * speed + turn * turn).max(1e-9);
        self.left_s -= done_s;
        if done_s > 1e-3 {
            self.headway = senses.now;
        }
        let is_done = self.left_s < 0.005;
        if is_done || senses.now.saturating_sub(self.headway) > STEP_PATIENCE {
            return Break(is_done);
        }
        Continue(self.pace * (self.left_s / EASE_S).clamp(SLOWEST_SHARE, 1.0))
    }
}
