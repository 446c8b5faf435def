//! The moves that a robot makes to calibrate its camera, and the pictures that it takes on the way.
//!
//! It turns right round on the spot and back again, then drives a metre and backs up. So it ends where it began,
//! whatever its wheels' steady errors. Working out the answer takes far longer than a control step, so that is left
//! to whoever takes the [`Survey`].

use std::f64::consts::TAU;
use std::ops::ControlFlow::{self, Break, Continue};

use geometry::{Pose, Twist};
use localisation::landmarks::{CalibrationError, RecentOdometry, calibrate};
use model::{CalibrationQuality, Camera, Picture};

use crate::manual::Step;
use crate::senses::Senses;

/// More than a whole turn, even for wheels that overstate it by 5%.
const TURN_RAD: f64 = 1.06 * TAU;
/// The straight drive, where there is room for it.
const DRIVE_M: f64 = 1.2;
/// A little slower than a step, for sharp pictures.
const PACE: f64 = 0.9;
const PICTURE_EVERY_RAD: f64 = 0.12;
const PICTURE_EVERY_M: f64 = 0.1;

/// The pictures of a calibration, in order.
#[derive(Debug, Default)]
pub struct Survey(Vec<(Picture, RecentOdometry)>);

impl Survey {
    /// The camera that took the pictures, and how well that is known. See [`calibrate`].
    pub fn solve(&self, stated: Camera) -> Result<(Camera, CalibrationQuality), CalibrationError> {
        calibrate(&self.0, stated)
    }
}

/// The moves, while they are being made.
#[derive(Debug)]
pub(crate) struct Calibration {
    pub(crate) survey: Survey,
    stage: Stage,
    step: Step,
    /// The odometry pose at the start, and at the last picture that was kept.
    start: Pose,
    pictured_at: Option<Pose>,
}

#[derive(Debug, Clone, Copy)]
enum Stage {
    TurningLeft,
    TurningRight,
    DrivingOut,
    BackingUp,
}

impl Calibration {
    /// The room that is needed ahead. A drive that an obstacle cuts short is of use if it has come this far.
    pub(crate) const MIN_DRIVE_M: f64 = 0.4;

    pub(crate) fn new(senses: &Senses) -> Self {
        Self {
            survey: Survey::default(),
            stage: Stage::TurningLeft,
            step: Step::new(0.0, TURN_RAD, senses),
            start: senses.odometry(),
            pictured_at: None,
        }
    }

    /// The velocity to drive at, or whether enough of the moves were made.
    pub(crate) fn propose(&mut self, senses: &Senses) -> ControlFlow<bool, Twist> {
        self.take_picture(senses);
        let in_full = match self.step.propose(senses) {
            Continue(twist) => return Continue(twist * PACE),
            Break(in_full) => in_full,
        };
        let driven_m = self.start.distance(senses.odometry());
        let (stage, forward_m, turn_rad) = match self.stage {
            Stage::TurningLeft if in_full => (Stage::TurningRight, 0.0, -TURN_RAD),
            Stage::TurningRight if in_full => (Stage::DrivingOut, DRIVE_M, 0.0),
            Stage::DrivingOut if driven_m >= Self::MIN_DRIVE_M => {
                (Stage::BackingUp, -driven_m, 0.0)
            }
            Stage::BackingUp => return Break(true),
            _ => return Break(false),
        };
        (self.stage, self.step) = (stage, Step::new(forward_m, turn_rad, senses));
        Continue(Twist::STOP)
    }

    fn take_picture(&mut self, senses: &Senses) {
        let Some(working_frame) = &senses.working_frame else { return };
        let is_due = |last: Pose| {
            let motion = last.to(working_frame.odometry);
            motion.yaw.abs() >= PICTURE_EVERY_RAD || motion.x.abs() >= PICTURE_EVERY_M
        };
        if self.pictured_at.is_none_or(is_due) {
            self.pictured_at = Some(working_frame.odometry);
            self.survey.0.push((working_frame.picture.clone(), working_frame.recent));
        }
    }
}
