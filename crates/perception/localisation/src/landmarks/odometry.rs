//! Where the wheels put a robot around the moment of a picture.

use geometry::{Pose, Twist};
use model::Camera;

/// The time between two poses: a step of the control loop.
const STEP_S: f64 = 0.1;
const POSES: usize = ((Camera::DELAYS_S[1] - Camera::DELAYS_S[0]) / STEP_S + 1.5) as usize;

/// The odometry pose at which a picture was taken, for any delay that its camera may have.
#[derive(Debug, Clone, Copy)]
pub struct RecentOdometry([Pose; POSES]);

impl RecentOdometry {
    /// Takes the odometry pose at any number of seconds before the picture's stamp.
    pub fn new(before: impl Fn(f64) -> Pose) -> Self {
        Self(std::array::from_fn(|index| before(Camera::DELAYS_S[0] + STEP_S * index as f64)))
    }

    /// For a robot that held one velocity, and was at `pose` if the camera's delay is as stated.
    pub fn steady(pose: Pose, velocity: Twist, camera: &Camera) -> Self {
        Self::new(|delay_s| pose * velocity.over(camera.delay_s - delay_s))
    }

    /// The pose for one delay.
    pub fn at(&self, delay_s: f64) -> Pose {
        let steps = (delay_s - Camera::DELAYS_S[0]) / STEP_S;
        let index = (steps as usize).min(POSES - 2);
        self.0[index].lerp(self.0[index + 1], steps - index as f64)
    }

    /// How far the robot moved within some seconds around that moment.
    pub(super) fn motion_within(&self, delay_s: f64, seconds: f64) -> Pose {
        self.at(delay_s + seconds / 2.0).to(self.at(delay_s - seconds / 2.0))
    }
}
