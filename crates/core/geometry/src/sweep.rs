//! What a range scanner has seen from one spot.

use crate::{Point, Pose};

/// One turn of a scanner.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Sweep {
    /// Where the wheels say that the robot was.
    pub odometry: Pose,
    /// Where the scanner is on the robot.
    pub origin: Point,
    /// The echoes, in the robot's frame.
    pub points: Vec<Point>,
    /// How far each beam without an echo vouches for free room. Logs do not say.
    pub misses: Vec<Point>,
}

/// A sweep that SLAM has kept, with all that ties it to the earlier keys of its drive.
#[derive(Debug, Clone, PartialEq)]
pub struct Key {
    /// The sweep.
    pub sweep: Sweep,
    /// Its pose in the frame that fitting alone keeps, which drifts but never jumps.
    pub local: Pose,
    /// How exactly it lies to the key before: the inverse of the covariance in its own frame.
    pub information: [[f64; 3]; 3],
    /// The loops that were closed when it came.
    pub closures: Vec<Closure>,
}

/// One key of a drive as seen from a much earlier one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Closure {
    /// The earlier and the later, each counted back from the key that carries the closure.
    pub keys_back: [u32; 2],
    /// The later one's pose in the earlier one's frame.
    pub pose: Pose,
    /// The inverse of the covariance of `pose`, in its own frame.
    pub information: [[f64; 3]; 3],
}
