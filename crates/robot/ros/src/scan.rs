//! The beams of a `LaserScan`, as they lie on a robot.

use glam::DVec3;

use crate::messages::LaserScan;
use crate::tf::Isometry;

/// No laser takes longer over one sweep, so a message that says so is mistaken.
const LONGEST_SWEEP_S: f64 = 1.0;
/// An echo is of the floor if it is lower than this, and lower than the laser by as much.
const FLOOR_M: f64 = 0.05;
/// An echo is of the ceiling if it is this far above the laser.
const CEILING_M: f64 = 2.0;

/// The order in which a scan's beams were measured.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BeamOrder {
    /// As the message says.
    AsListed,
    /// Last to first. The drivers of lasers that turn clockwise list their beams so, and do not say it.
    Reversed,
    /// All at once, as in a simulator, or in a scan that has been corrected already.
    AtOnce,
}

impl LaserScan {
    /// The angle and the range of each beam, in the laser's own frame.
    pub fn rays(&self) -> impl Iterator<Item = (f64, f64)> {
        let angle_rad = |index: u32| {
            f64::from(self.angle_min) + f64::from(index) * f64::from(self.angle_increment)
        };
        (0..).map(angle_rad).zip(self.ranges.iter().map(|range| f64::from(*range)))
    }

    /// The same as seen from above, with angles from the robot's front. `robot_from_laser` has its height above the
    /// floor. What a tilted laser sees of the floor or the ceiling is no echo.
    pub fn level_rays(&self, robot_from_laser: Isometry) -> impl Iterator<Item = (f64, f64)> {
        self.rays().map(move |(angle_rad, range_m)| {
            let (sin, cos) = angle_rad.sin_cos();
            let direction = robot_from_laser.transform_vector3(DVec3::new(cos, sin, 0.0));
            let (level, rise_m) = (direction.truncate(), direction.z * range_m);
            let is_floor = rise_m < -FLOOR_M && robot_from_laser.translation.z + rise_m < FLOOR_M;
            let level_m = match range_m {
                _ if !range_m.is_finite() => range_m,
                _ if range_m >= self.range_max.into() => f64::INFINITY,
                _ if is_floor || rise_m > CEILING_M => f64::INFINITY,
                _ => range_m * level.length(),
            };
            (level.to_angle(), level_m)
        })
    }

    /// The seconds from the stamp to the first beam of the list, and from each beam to the next.
    pub fn beam_times_s(&self, order: BeamOrder) -> [f64; 2] {
        let step_s = f64::from(self.time_increment);
        let sweep_s = step_s * self.ranges.len().saturating_sub(1) as f64;
        match order {
            BeamOrder::AsListed if sweep_s.abs() <= LONGEST_SWEEP_S => [0.0, step_s],
            BeamOrder::Reversed if sweep_s.abs() <= LONGEST_SWEEP_S => [sweep_s, -step_s],
            _ => [0.0, 0.0],
        }
    }
}
