//! The one model of a camera: its lens, its mount and its delay.
//!
//! A camera's frame has x along the lens's axis, y to the left and z up. Pixel centres have whole coordinates,
//! from the top left.

mod distortion;
mod lens;
mod pinhole;

use geometry::{Pose, Rotation};

pub use self::distortion::Distortion;
pub use self::lens::{BadCamera, Lens, Projection};
pub use self::pinhole::Pinhole;

/// A camera, and where it sits on its robot.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Camera {
    /// How directions become pixels.
    pub lens: Lens,
    /// Height of the lens above the floor.
    pub height_m: f64,
    /// Where the lens is, and which way it looks, from the middle of the wheel axle.
    pub robot_from_camera: Pose,
    /// How far it looks down.
    pub pitch_rad: f64,
    /// How far it leans to the right.
    pub roll_rad: f64,
    /// How much older its pictures are than their stamps say.
    pub delay_s: f64,
    /// Whether the lens was measured, by a calibration of any kind, and not only described.
    pub is_calibrated: bool,
}

impl Camera {
    /// Stands in on a robot that has none.
    pub const NONE: Self = Self {
        lens: Lens::of_focal(1.0),
        height_m: 0.0,
        robot_from_camera: Pose::new(0.0, 0.0, 0.0),
        pitch_rad: 0.0,
        roll_rad: 0.0,
        delay_s: 0.0,
        is_calibrated: false,
    };

    /// Further from level, a camera sees too little of what is ahead.
    pub const MAX_TILT_RAD: f64 = 45_f64.to_radians();
    /// The least and the greatest delay.
    pub const DELAYS_S: [f64; 2] = [-0.2, 0.5];

    /// A level camera with no distortion and no delay.
    pub fn ideal(field_of_view_rad: f64, height_m: f64, robot_from_camera: Pose) -> Self {
        Self { lens: Lens::ideal(field_of_view_rad), height_m, robot_from_camera, ..Self::NONE }
    }

    /// Turns directions of the camera's frame into those of a level camera with the same heading.
    pub fn level_from_camera(&self) -> Rotation {
        Rotation::from_rotation_y(self.pitch_rad) * Rotation::from_rotation_x(self.roll_rad)
    }

    /// Checks that a real camera could be described so.
    pub fn check(&self) -> Result<(), BadCamera> {
        self.lens.check()?;
        let is_upright = |angle_rad: f64| angle_rad.abs() <= Self::MAX_TILT_RAD;
        if !((0.0..=10.0).contains(&self.height_m) && self.robot_from_camera.is_finite()) {
            Err(BadCamera::Height)
        } else if !(is_upright(self.pitch_rad) && is_upright(self.roll_rad)) {
            Err(BadCamera::Tilt)
        } else if !(Self::DELAYS_S[0]..=Self::DELAYS_S[1]).contains(&self.delay_s) {
            Err(BadCamera::Delay)
        } else {
            Ok(())
        }
    }
}

/// How good a calibration is. Each error is one standard deviation, as the fit itself estimates it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct CalibrationQuality {
    /// How many landmarks were followed from picture to picture.
    pub landmarks: u32,
    /// The median angle between where a landmark was seen and where the result puts it.
    pub misfit_rad: f64,
    /// The error of the field of view.
    pub field_of_view_rad: f64,
    /// The larger of the errors of pitch and roll.
    pub tilt_rad: f64,
    /// The error of the mounting yaw.
    pub yaw_rad: f64,
    /// The error of the delay.
    pub delay_s: f64,
}
