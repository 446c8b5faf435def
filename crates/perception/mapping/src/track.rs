//! Keeping a pose that is known: an extended Kalman filter, whose measurements are fits of echoes to the map's walls.
//!
//! Where a laser reaches one wall or none, particles drift apart and leap between spots that fit equally well. This goes on
//! by the wheels in each direction that the walls say nothing about, and knows how far it can be trusted.

use geometry::Pose;
use nalgebra::{Matrix3, Vector3};

use crate::Random;
use crate::cloud::{Cloud, Echo};
use crate::fit::{Estimate, NARROW, WIDE, fit, pose, vector};
use crate::motion::normal;

/// The wheels' errors, as standard deviations after a metre, and after turning by a radian.
const METRES_A_METRE: f64 = 0.06;
const RADIANS_A_METRE: f64 = 0.03;
const METRES_A_RADIAN: f64 = 0.02;
const RADIANS_A_RADIAN: f64 = 0.04;
/// Fewer echoes than this may all be of a passer-by.
const LEAST_ECHOES: usize = 5;
/// Walls are looked for more widely once the position's deviation is over this.
const WIDENING_M: f64 = 0.12;
/// After a long way with no wall in reach, they are looked for within these metres, from the first steps to the last.
const FURTHEST_FROM_M: f64 = 0.25;
const FURTHEST: [f64; 4] = [1.0, 0.5, 0.25, 0.15];
/// A fit is not believed if it would move the pose by more standard deviations than this.
const GATE: f64 = 5.0;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Track {
    pub(crate) pose: Pose,
    /// In its own frame.
    covariance: Matrix3<f64>,
}

impl Track {
    pub(crate) fn within(pose: Pose, metres: f64, radians: f64) -> Self {
        let variances = Vector3::new(metres, metres, radians).map(|it| it * it);
        Self { pose, covariance: Matrix3::from_diagonal(&variances) }
    }

    /// The track after a motion and the echoes at its end.
    pub(crate) fn advanced(self, motion: Pose, echoes: &[Echo], walls: &Cloud) -> Self {
        let moved = self.moved(motion);
        moved.fitted(echoes, walls).unwrap_or(moved)
    }

    /// The standard deviation of the position, over both its axes.
    pub(crate) fn deviation_m(&self) -> f64 {
        (self.covariance[(0, 0)] + self.covariance[(1, 1)]).sqrt()
    }

    /// The chance that the robot is within some metres of the pose.
    pub(crate) fn chance_within(&self, metres: f64) -> f64 {
        1.0 - (-(metres / self.deviation_m()).powi(2)).exp()
    }

    /// A pose that it may have.
    pub(crate) fn sample(&self, random: &mut Random) -> Pose {
        let spread = self.covariance.cholesky().map(|it| it.l()).unwrap_or_default();
        self.pose * pose(spread * Vector3::from_fn(|_, _| normal(random)))
    }

    fn moved(self, motion: Pose) -> Self {
        let (back, (sin, cos)) = (motion.inverse(), (-motion.yaw).sin_cos());
        let carry = Matrix3::new(cos, -sin, back.y, sin, cos, -back.x, 0.0, 0.0, 1.0);
        let variance = |a_metre: f64, a_radian: f64| {
            a_metre.powi(2) * motion.position().length() + a_radian.powi(2) * motion.yaw.abs()
        };
        let position = variance(METRES_A_METRE, METRES_A_RADIAN);
        let noise = Vector3::new(position, position, variance(RADIANS_A_METRE, RADIANS_A_RADIAN));
        let covariance =
            carry * self.covariance * carry.transpose() + Matrix3::from_diagonal(&noise);
        Self { pose: self.pose * motion, covariance }
    }

    fn fitted(self, echoes: &[Echo], walls: &Cloud) -> Option<Self> {
        let information = self.covariance.try_inverse().filter(|_| echoes.len() >= LEAST_ECHOES)?;
        let radii_m = match self.deviation_m() {
            ..WIDENING_M => NARROW,
            WIDENING_M..FURTHEST_FROM_M => WIDE,
            _ => &FURTHEST,
        };
        let prior = Estimate { pose: self.pose, information };
        let found = fit(walls, echoes, self.pose, prior, radii_m).estimate;
        let step = vector(self.pose.to(found.pose));
        let covariance = found.information.try_inverse()?;
        (step.dot(&(information * step)) <= GATE * GATE)
            .then_some(Self { pose: found.pose, covariance })
    }
}
