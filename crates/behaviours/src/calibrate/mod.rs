//! Finding a camera's field of view and mounting yaw from the robot's own motion.
//!
//! The robot turns once on the spot, drives a metre and backs up again, taking pictures. Working out
//! the answer takes far longer than a control step, so that is left to whoever takes the [`Survey`].

mod turn;
mod yaw;

use std::f64::consts::TAU;
use std::ops::ControlFlow::{self, Break, Continue};

use geometry::{Pose, Twist};
use model::{Camera, Picture};

use crate::manual::Step;
use crate::senses::Senses;

/// The turn, the drive and the way back, as metres and radians.
const MOVES: [(f64, f64); 3] = [(0.0, TAU), (1.2, 0.0), (-1.2, 0.0)];
/// Slower than a step, for sharp pictures.
const PACE: f64 = 0.6;
const PICTURE_EVERY_RAD: f64 = 0.12;
const PICTURE_EVERY_M: f64 = 0.1;

/// Why a survey gives no answer.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "the camera saw too little to find its {0}\nhelp: calibrate in a well-lit room, facing furniture or pictures 2 to 5 m away"
)]
pub struct CalibrationError(&'static str);

#[derive(Debug)]
struct Shot {
    picture: Picture,
    odometry: Pose,
    /// From the robot's centre to whatever is ahead, if a range sensor can tell.
    ahead_m: Option<f64>,
}

/// The pictures of each of a calibration's moves.
#[derive(Debug, Default)]
pub struct Survey([Vec<Shot>; 3]);

impl Survey {
    /// The camera that took the pictures. Its height and position are kept as they were said to be.
    pub fn solve(
        &self,
        said: Camera,
    ) -> Result<(Camera, model::CalibrationQuality), CalibrationError> {
        let [turn, out, back] = &self.0;
        let field_of_view_rad =
            turn::field_of_view(turn, &said).ok_or(CalibrationError("field of view"))?;
        let camera =
            Camera { lens: model::Lens::ideal(field_of_view_rad), is_calibrated: true, ..said };
        let yaw = yaw::mounting_yaw([out.iter().collect(), back.iter().rev().collect()], &camera);
        let yaw = yaw.ok_or(CalibrationError("mounting yaw"))?;
        Ok((
            Camera { robot_from_camera: Pose { yaw, ..said.robot_from_camera }, ..camera },
            Default::default(),
        ))
    }
}

/// The moves, while they are being made.
#[derive(Debug)]
pub(crate) struct Calibration {
    pub(crate) survey: Survey,
    stage: usize,
    step: Step,
}

impl Calibration {
    /// The room that is needed ahead.
    pub(crate) const DRIVE_M: f64 = MOVES[1].0;

    pub(crate) fn new(senses: &Senses) -> Self {
        Self {
            survey: Survey::default(),
            stage: 0,
            step: Step::new(MOVES[0].0, MOVES[0].1, senses),
        }
    }

    pub(crate) fn propose(&mut self, senses: &Senses) -> ControlFlow<bool, Twist> {
        self.take_picture(senses);
        match (self.step.propose(senses), MOVES.get(self.stage + 1)) {
            (Continue(twist), _) => Continue(twist * PACE),
            (Break(true), Some(&(forward_m, turn_rad))) => {
                (self.stage, self.step) = (self.stage + 1, Step::new(forward_m, turn_rad, senses));
                Continue(Twist::STOP)
            }
            (ended, _) => ended,
        }
    }

    fn take_picture(&mut self, senses: &Senses) {
        let (Some(glimpse), shots) = (&senses.glimpse, &mut self.survey.0[self.stage]) else {
            return;
        };
        let is_due = |last: &Shot| {
            let motion = last.odometry.to(glimpse.odometry);
            motion.yaw.abs() >= PICTURE_EVERY_RAD || motion.x.abs() >= PICTURE_EVERY_M
        };
        if shots.last().is_none_or(is_due) {
            let ahead_m = senses.surroundings.free_distance_m(Twist::new(1.0, 0.0), 0.1);
            let ahead_m = Some(ahead_m + 0.1).filter(|ahead_m| ahead_m.is_finite());
            shots.push(Shot {
                picture: glimpse.picture.clone(),
                odometry: glimpse.odometry,
                ahead_m,
            });
        }
    }
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

/// The value, of those from `first` in `steps` equal steps to `last`, that has the least cost.
fn best_of(first: f64, last: f64, steps: u32, cost: impl Fn(f64) -> f64) -> (f64, f64) {
    let values =
        (0..=steps).map(|step| first + (last - first) * f64::from(step) / f64::from(steps));
    values
        .map(|value| (value, cost(value)))
        .fold((first, f64::MAX), |best, next| if next.1 < best.1 { next } else { best })
}
