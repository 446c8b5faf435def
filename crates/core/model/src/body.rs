//! What a robot knows about its own build.

use geometry::Pose;

use crate::{Camera, Fisheye, Lens, Marker};

/// Where a camera on a head points.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gaze {
    /// To the left of its usual direction.
    pub pan_rad: f64,
    /// How many times larger than usual it shows things.
    pub zoom: f64,
}

impl Gaze {
    /// As a fixed camera points, and as routes are taught and followed.
    pub const AHEAD: Self = Self { pan_rad: 0.0, zoom: 1.0 };

    /// What a camera is like while it points so.
    pub fn of(self, camera: Camera) -> Camera {
        if self == Self::AHEAD {
            return camera;
        }
        Camera {
            lens: Lens { focal: camera.lens.focal * self.zoom, ..camera.lens },
            robot_from_camera: camera.robot_from_camera * Pose::new(0.0, 0.0, self.pan_rad),
            ..camera
        }
    }

    /// Whether two gazes are the same, to within the precision of a real head.
    pub fn is_like(self, other: Self) -> bool {
        (self.pan_rad - other.pan_rad).abs() < 0.02 && (self.zoom / other.zoom - 1.0).abs() < 0.05
    }

    /// This gaze, limited to what a head can do whose furthest is `reach`, to either side.
    pub fn within(self, reach: Self) -> Self {
        Self {
            pan_rad: self.pan_rad.min(reach.pan_rad).max(-reach.pan_rad),
            zoom: self.zoom.min(reach.zoom).max(1.0),
        }
    }
}

impl Default for Gaze {
    fn default() -> Self {
        Self::AHEAD
    }
}

/// A round robot.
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
    /// How far that camera can pan and zoom: [`Gaze::AHEAD`] if it is fixed.
    pub reach: Gaze,
    /// A second camera, which looks up at the lights.
    pub fisheye: Option<Fisheye>,
    /// Whether it can move sideways.
    pub is_omnidirectional: bool,
    /// Whether it has sonars, and so must stop when they fall silent.
    pub has_sonar: bool,
    /// Whether it has a laser scanner, and so must stop when that falls silent.
    pub has_laser: bool,
    /// What other robots know it by.
    pub marker: Option<Marker>,
}
