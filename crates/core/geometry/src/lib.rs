//! Poses, frames and shapes in the plane.
//!
//! Units are SI. Frames follow ROS REP 103: x forward, y left, angles counter-clockwise. A pose is
//! also a transform, and is named for the frames that it joins, so that
//! `site_from_robot * robot_from_camera` is `site_from_camera`.

mod grid;
mod matching;
mod pose;
mod segment;
mod sweep;

pub use glam::{DMat3 as Rotation, DVec2 as Point, DVec3 as Direction};
pub use grid::{Grid, Occupancy};
pub use matching::best_fit;
pub use pose::{Pose, Twist, wrap_angle};
pub use segment::Segment;
pub use sweep::{Closure, Key, Sweep};
