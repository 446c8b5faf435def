//! A pose with a Gaussian doubt, and how odometry carries it along: the prediction of a Kalman filter.

use geometry::Pose;
use nalgebra::Matrix3;

use crate::Vector;

/// What cheap wheels may be wrong by, as standard deviations: between any two pictures, for each metre, and for
/// each radian. They are several times the usual error, since that is a bias and does not average out.
const DOUBT_M: [f64; 3] = [0.005, 0.1, 0.03];
const DOUBT_RAD: [f64; 3] = [0.004, 0.06, 0.1];

/// Where the foot of the camera's mast is on the site's map.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Estimate {
    pub(crate) pose: Pose,
    /// Of x, y and yaw.
    pub(crate) covariance: Matrix3<f64>,
}

impl Estimate {
    /// An estimate with these standard deviations, in metres and radians.
    pub(crate) fn within(pose: Pose, (metres, radians): (f64, f64)) -> Self {
        let deviations = Vector::new(metres, metres, radians);
        Self { pose, covariance: Matrix3::from_diagonal(&deviations.component_mul(&deviations)) }
    }

    pub(crate) fn moved(&self, motion: Pose) -> Self {
        let pose = self.pose * motion;
        let swing = (pose.position() - self.pose.position()).perp();
        let carry = Matrix3::new(1.0, 0.0, swing.x, 0.0, 1.0, swing.y, 0.0, 0.0, 1.0);
        let doubt = |[always, per_m, per_rad]: [f64; 3]| {
            always + per_m * motion.position().length() + per_rad * motion.yaw.abs()
        };
        let added = Self::within(pose, (doubt(DOUBT_M), doubt(DOUBT_RAD))).covariance;
        Self { pose, covariance: carry * self.covariance * carry.transpose() + added }
    }

    /// The root of the expected squared error of the position.
    pub(crate) fn spread_m(&self) -> f64 {
        (self.covariance.m11 + self.covariance.m22).sqrt()
    }
}
