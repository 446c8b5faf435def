//! What a range scanner has seen from one spot.

use crate::{Point, Pose};

/// One turn of a scanner, without the beams that had no echo.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Sweep {
    /// Where the wheels say that the robot was.
    pub odometry: Pose,
    /// Where the scanner is on the robot.
    pub origin: Point,
    /// The echoes, in the robot's frame.
    pub points: Vec<Point>,
}
