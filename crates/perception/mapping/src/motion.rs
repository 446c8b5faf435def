//! How far wheels can be believed.

use geometry::Pose;
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::Random;
use crate::fit::Estimate;

/// No robot moves this far between two scans: its odometry has been reset.
const JUMP_M: f64 = 10.0;

/// Turns odometry into the motion since the last call.
#[derive(Debug, Clone, Default)]
pub(crate) struct Wheels(Option<Pose>);

impl Wheels {
    pub(crate) fn motion(&mut self, odometry: Pose) -> Pose {
        let motion = self.0.replace(odometry).map(|last| last.to(odometry));
        motion.filter(|motion| motion.position().length() < JUMP_M).unwrap_or_default()
    }
}

/// The metres and the radians by which cheap wheels may be wrong about a motion.
fn doubt(motion: Pose) -> (f64, f64) {
    let (length_m, turn_rad) = (motion.position().length(), motion.yaw.abs());
    (0.01 + 0.1 * length_m + 0.05 * turn_rad, 0.01 + 0.1 * length_m + 0.15 * turn_rad)
}

/// Where a motion should have led.
pub(crate) fn expected(from: Pose, motion: Pose) -> Estimate {
    let (metres, radians) = doubt(motion);
    Estimate::within(from * motion, metres, radians)
}

/// Where it may have led.
pub(crate) fn sampled(from: Pose, motion: Pose, random: &mut Random) -> Pose {
    let (metres, radians) = doubt(motion);
    from * motion * jitter(metres, radians, random)
}

pub(crate) fn jitter(metres: f64, radians: f64, random: &mut Random) -> Pose {
    Pose::new(metres * normal(random), metres * normal(random), radians * normal(random))
}

pub(crate) fn normal(random: &mut Random) -> f64 {
    random.sample(StandardNormal)
}
