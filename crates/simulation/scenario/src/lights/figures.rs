//! What the trials measure.

use ceiling::Fix;
use geometry::{Pose, wrap_angle};
use model::FixState;
use serde::Serialize;

/// A pose that is further off than either of these is wrong.
const WRONG_M: f64 = 0.5;
const WRONG_DEG: f64 = 10.0;

/// How good some fixes were. Errors are of all fixes, in any state, unless their name says otherwise.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[allow(missing_docs, reason = "each name says it")]
pub struct Accuracy {
    pub pictures: usize,
    pub mean_m: f64,
    pub median_m: f64,
    pub worst_m: f64,
    pub mean_deg: f64,
    pub worst_deg: f64,
    pub worst_tracking_m: f64,
    pub tracking_share: f64,
    pub uncertain_share: f64,
    /// Fixes that were `tracking`, and more than 0.5 m or 10° off.
    pub sure_and_wrong: usize,
}

/// How a robot came back from being carried off.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Kidnaps {
    /// How often it was carried.
    pub kidnaps: usize,
    /// How often it was sure and right again within 20 pictures.
    pub recovered: usize,
    /// How many pictures that took.
    pub mean_pictures: f64,
    /// The most that it took.
    pub worst_pictures: usize,
    /// Fixes that were `tracking`, and more than 0.5 m or 10° off.
    pub sure_and_wrong: usize,
}

/// The fixes under a layout that looks the same from several poses.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Symmetry {
    /// Before the robot was told where it was.
    pub untold: Accuracy,
    /// After that.
    pub told: Accuracy,
    /// After it was then carried off.
    pub carried: Accuracy,
}

/// How good some surveys were.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Surveyed {
    /// Lamps that were on.
    pub lit: usize,
    /// Those with a surveyed lamp within 0.5 m. The errors are theirs.
    pub found: usize,
    /// The other surveyed lamps.
    pub false_lamps: usize,
    /// Along the floor.
    pub mean_m: f64,
    /// Along the floor.
    pub worst_m: f64,
    /// Up or down.
    pub mean_height_m: f64,
    /// Up or down.
    pub worst_height_m: f64,
    /// Of drives by the surveyed lamps.
    pub drive: Accuracy,
}

/// Fixes, and the true pose of each.
#[derive(Debug, Default)]
pub(super) struct Tally(Vec<(Fix, Pose)>);

impl Tally {
    pub(super) fn add(&mut self, fix: Fix, truth: Pose) {
        self.0.push((fix, truth));
    }

    pub(super) fn accuracy(&self) -> Accuracy {
        let error_m = |(fix, truth): &(Fix, Pose)| fix.pose.distance(*truth);
        let mut metres = Vec::from_iter(self.0.iter().map(error_m));
        metres.sort_by(f64::total_cmp);
        let degrees = Vec::from_iter(self.0.iter().map(|(fix, truth)| error_deg(fix.pose, *truth)));
        let when = |state| self.0.iter().filter(move |(fix, _)| fix.state == state);
        let share = |state| when(state).count() as f64 / self.0.len().max(1) as f64;
        let sure = when(FixState::Tracking);
        Accuracy {
            pictures: self.0.len(),
            mean_m: mean(&metres),
            median_m: metres.get(metres.len() / 2).copied().unwrap_or_default(),
            worst_m: worst(&metres),
            mean_deg: mean(&degrees),
            worst_deg: worst(&degrees),
            worst_tracking_m: sure.clone().map(error_m).fold(0.0, f64::max),
            tracking_share: share(FixState::Tracking),
            uncertain_share: share(FixState::Uncertain),
            sure_and_wrong: sure.filter(|(fix, truth)| is_wrong(fix.pose, *truth)).count(),
        }
    }
}

fn error_deg(pose: Pose, truth: Pose) -> f64 {
    wrap_angle(pose.yaw - truth.yaw).abs().to_degrees()
}

pub(super) fn is_wrong(pose: Pose, truth: Pose) -> bool {
    pose.distance(truth) > WRONG_M || error_deg(pose, truth) > WRONG_DEG
}

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len().max(1) as f64
}

pub(super) fn worst(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}
