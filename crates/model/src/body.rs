//! What a robot knows about its own build.

use geometry::Pose;

use crate::Marker;

/// A level pinhole camera with square pixels, and where it sits on its robot.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Camera {
    /// The angle between the picture's left and right edges.
    pub field_of_view_rad: f64,
    /// Height of the lens above the floor.
    pub height_m: f64,
    /// Where the lens is, and which way it looks, from the middle of the wheel axle.
    pub robot_from_camera: Pose,
}

impl Camera {
    /// Stands in on a robot that has none.
    pub const NONE: Self =
        Self { field_of_view_rad: 1.0, height_m: 0.0, robot_from_camera: Pose::new(0.0, 0.0, 0.0) };

    /// The focal length in the pixels of a picture that is `width_px` wide.
    pub fn focal_px(&self, width_px: u32) -> f64 {
        f64::from(width_px) / 2.0 / (self.field_of_view_rad / 2.0).tan()
    }

    /// Whether a real camera could be described so.
    pub fn is_plausible(&self) -> bool {
        (10.0..=150.0).contains(&self.field_of_view_rad.to_degrees())
            && (0.0..=10.0).contains(&self.height_m)
            && self.robot_from_camera.is_finite()
    }
}

/// A round, wheeled robot.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Body {
    /// Radius of the smallest circle about the axle's middle that holds the whole robot.
    pub radius_m: f64,
    /// How long its base drives on once commands cease. Infinite if that has no watchdog.
    pub run_on_s: f64,
    /// Metres a second that it is never asked to exceed.
    pub max_speed: f64,
    /// Radians a second that it is never asked to exceed.
    pub max_turn: f64,
    /// Metres a second squared that it can be relied on to brake with.
    pub acceleration: f64,
    /// The camera that it follows routes with.
    pub camera: Camera,
    /// Whether that camera is there. Without it, a robot follows routes on the map alone.
    pub has_camera: bool,
    /// Whether it has sonars, and so must stop when they fall silent.
    pub has_sonar: bool,
    /// Whether it has a laser scanner, and so must stop when that falls silent.
    pub has_laser: bool,
    /// What other robots know it by.
    pub marker: Option<Marker>,
}
