//! What a robot's own sensors tell it. Every time is on the robot's monotonic clock.

use std::sync::Arc;
use std::time::Duration;

use geometry::{Point, Pose};

use crate::Gaze;

/// An 8-bit grey image.
pub type Picture = image::GrayImage;

/// A small copy of a picture, in colour.
pub type Colours = image::RgbImage;

/// The newest reading of each sensor at one step of the control loop.
#[derive(Debug, Clone, Default)]
pub struct Readings {
    /// When the step began.
    pub now: Duration,
    /// The base's count of its own motion.
    pub odometry: Option<Odometry>,
    /// The camera's picture.
    pub frame: Option<Frame>,
    /// The fisheye's picture.
    pub ceiling: Option<Frame>,
    /// The ring of sonars.
    pub sonar: Option<Scan>,
    /// The laser scanner.
    pub laser: Option<Scan>,
    /// Whether a bumper is pressed.
    pub bumper: bool,
    /// Whether a cliff sensor sees no floor.
    pub cliff: bool,
    /// The charge that is left, from 0 to 1.
    pub battery: Option<f64>,
    /// Whether current flows into the battery.
    pub is_charging: bool,
    /// Whether the robot has moved since its battery last reported, so that it may be charging unawares, or its first
    /// report is still to come.
    pub is_battery_stale: bool,
    /// How the [`Manoeuvre`] that the base was given went, in the step in which it ends.
    pub manoeuvre_end: Option<Result<(), String>>,
}

/// Something that a base does by itself, in place of taking velocities.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "lowercase")]
pub enum Manoeuvre {
    /// Find the dock that is just ahead, and drive onto it.
    Dock,
    /// Leave the dock.
    Undock,
}

/// Where the wheels say that the robot is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Odometry {
    /// When the wheels were read.
    pub taken: Duration,
    /// The pose in a frame that starts anywhere and drifts.
    pub pose: Pose,
}

/// One picture from a camera.
#[derive(Debug, Clone)]
pub struct Frame {
    /// When the picture was exposed.
    pub taken: Duration,
    /// The picture at the camera's own size.
    pub picture: Arc<Picture>,
    /// The same in colour, if the camera has that. Routes are taught and followed without it.
    pub colours: Option<Arc<Colours>>,
    /// Where the camera pointed, unless its head was moving.
    pub gaze: Option<Gaze>,
}

impl Frame {
    /// A frame without colour, from a camera that points ahead.
    pub fn grey(taken: Duration, picture: impl Into<Arc<Picture>>) -> Self {
        Self { taken, picture: picture.into(), colours: None, gaze: Some(Gaze::AHEAD) }
    }
}

/// The beams of one range sensor, or of one ring of them.
#[derive(Debug, Clone, PartialEq)]
pub struct Scan {
    /// When the beams were measured.
    pub taken: Duration,
    /// The beams, in the same order in every scan.
    pub beams: Vec<Beam>,
}

/// One measurement of range.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Beam {
    /// Where the beam starts and which way it points.
    pub robot_from_beam: Pose,
    /// The full angle of the cone that an echo may have come from.
    pub width_rad: f64,
    /// The distance of the echo, or `reach_m` if there was none.
    pub range_m: f64,
    /// The furthest that the sensor can see.
    pub reach_m: f64,
    /// How much later than its scan's time it was measured, or earlier if negative. A laser takes time to turn.
    pub after_s: f64,
}

impl Beam {
    /// Whether anything sent the beam back.
    pub fn has_echo(&self) -> bool {
        self.range_m < self.reach_m
    }

    /// The point at the beam's range, `off_axis_rad` to the left of its middle, in the robot's frame.
    pub fn end(&self, off_axis_rad: f64) -> Point {
        self.robot_from_beam * (Point::from_angle(off_axis_rad) * self.range_m)
    }
}
