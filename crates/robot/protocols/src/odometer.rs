//! Wheel speeds from a velocity, and a pose that never jumps from what a base counts.

use std::time::Duration;

use geometry::{Pose, Twist};

/// No indoor robot covers more than this many metres or radians in a second, however its readings bunch.
const FASTEST: Twist = Twist::new(3.0, 8.0);
const BUNCHING_S: f64 = 0.25;

/// Metres a second for the left and the right wheel. If one would be too fast, both slow, to keep the arc.
pub(crate) fn wheel_speeds(twist: Twist, track_m: f64, most: f64) -> [f64; 2] {
    let spread = twist.turn * track_m / 2.0;
    let excess = ((twist.speed.abs() + spread.abs()) / most).max(1.0);
    [twist.speed - spread, twist.speed + spread].map(|speed| speed / excess)
}

/// The motion of rolling the left and the right wheel by some metres.
pub(crate) fn rolled([left_m, right_m]: [f64; 2], track_m: f64) -> Pose {
    Pose::arc((left_m + right_m) / 2.0, (right_m - left_m) / track_m)
}

/// How far a counter of some bits has gone, the short way round.
pub(crate) fn advance(from: i64, to: i64, bits: u32) -> f64 {
    let half = 1 << (bits - 1);
    ((to - from + half).rem_euclid(2 * half) - half) as f64
}

/// Sums the motion between a base's own readings, which are of any type.
#[derive(Debug, Default)]
pub(crate) struct Odometer<T> {
    pose: Pose,
    last: Option<(Duration, T)>,
    is_in_doubt: bool,
}

impl<T: Copy> Odometer<T> {
    /// Takes the next reading as the origin, since the base may have restarted.
    pub(crate) fn restart(&mut self) {
        self.last = None;
    }

    /// One impossible reading is taken for damage. After two, the base is taken to have restarted.
    pub(crate) fn update(
        &mut self,
        now: Duration,
        reading: T,
        motion: impl FnOnce(T, T) -> Pose,
    ) -> Option<Pose> {
        if let Some((then, last)) = self.last {
            let (motion, most) =
                (motion(last, reading), FASTEST * ((now - then).as_secs_f64() + BUNCHING_S));
            let is_possible =
                motion.position().length() <= most.speed && motion.yaw.abs() <= most.turn;
            self.is_in_doubt = !is_possible && !self.is_in_doubt;
            if self.is_in_doubt {
                return None;
            }
            if is_possible {
                self.pose = self.pose * motion;
            }
        }
        self.last = Some((now, reading));
        Some(self.pose)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_damaged_reading_and_a_restart_both_leave_the_pose_alone() {
        let mut odometer = Odometer::default();
        let ahead = |from: f64, to: f64| Pose::new(to - from, 0.0, 0.0);
        let poses = [50.0, 50.25, 9.0, 50.5, 0.0, 0.0, 0.25]
            .map(|x| odometer.update(Duration::ZERO, x, ahead).map(|pose| pose.x));
        assert_eq!(poses, [Some(0.0), Some(0.25), None, Some(0.5), None, Some(0.5), Some(0.75)]);
    }

    #[test]
    fn a_wheel_at_its_limit_keeps_the_arc() {
        assert_eq!(wheel_speeds(Twist::new(0.75, 1.0), 0.5, 0.5), [0.25, 0.5]);
    }
}
