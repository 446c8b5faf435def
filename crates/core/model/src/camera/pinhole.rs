//! The camera of a picture that has been rectified.

use geometry::Pose;

/// A level pinhole camera with square pixels. Upright things are upright in its pictures, and lines are straight.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pinhole {
    /// The angle between the picture's left and right edges.
    pub field_of_view_rad: f64,
    /// How far the horizon is below the picture's middle, in widths of the picture.
    pub horizon: f64,
    /// Height of the lens above the floor.
    pub height_m: f64,
    /// Where the lens is, and which way it looks, from the middle of the wheel axle.
    pub robot_from_camera: Pose,
}

impl Pinhole {
    /// A pinhole camera whose horizon runs through the middle of its picture.
    pub const fn centred(field_of_view_rad: f64, height_m: f64, robot_from_camera: Pose) -> Self {
        Self { field_of_view_rad, horizon: 0.0, height_m, robot_from_camera }
    }

    /// The focal length in the pixels of a picture that is `width_px` wide.
    pub fn focal_px(&self, width_px: u32) -> f64 {
        f64::from(width_px) / 2.0 / (self.field_of_view_rad / 2.0).tan()
    }

    /// The pixels from the top edge of a picture down to the horizon, which may lie beyond the picture.
    pub fn horizon_px(&self, (width, height): (u32, u32)) -> f64 {
        f64::from(height) / 2.0 + self.horizon * f64::from(width)
    }
}
