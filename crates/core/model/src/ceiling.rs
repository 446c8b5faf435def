//! The lights on a ceiling, and the camera that looks up at them.
//!
//! A direction is given as a point of the *sky*: its length is the angle from the camera's axis in
//! radians, and it points the way that the direction leans in the camera's frame.

use geometry::{Point, Pose};
use serde::{Deserialize, Serialize};

/// Newton's method has undone any plausible distortion by then, to far less than a pixel.
const UNDISTORTING_STEPS: usize = 5;

/// A camera that looks straight up through a fisheye lens.
///
/// Its image circle is centred and spans the picture's shorter side. The top of the picture is the
/// camera's forward, so its left is on the picture's right, as for anyone who lies on their back.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Fisheye {
    /// The angle across the image circle.
    pub field_of_view_rad: f64,
    /// A ray at a share `t` of the angle to the rim lands at `t + distortion * (t³ - t)` of the radius.
    /// It is 0 for an equidistant lens, about -0.11 for an equisolid one and 0.25 for a stereographic one.
    pub distortion: f64,
    /// Height of the lens above the floor.
    pub height_m: f64,
    /// Where the lens is, and which way the top of its picture lies, from the middle of the wheel axle.
    pub robot_from_camera: Pose,
}

/// The camera of Gamallo et al. (2009): 185°, on a mast that is taller than most people.
impl Default for Fisheye {
    fn default() -> Self {
        Self {
            field_of_view_rad: 185f64.to_radians(),
            distortion: 0.0,
            height_m: 1.8,
            robot_from_camera: Pose::default(),
        }
    }
}

impl Fisheye {
    /// Whether a real camera could be described so.
    pub fn is_plausible(&self) -> bool {
        (60.0..=250.0).contains(&self.field_of_view_rad.to_degrees())
            && (-0.3..=0.4).contains(&self.distortion)
            && (0.0..=10.0).contains(&self.height_m)
            && self.robot_from_camera.is_finite()
    }

    /// Where a point of the sky shows in a picture of some width and height, if it is within the rim.
    /// The first pixel spans from 0 to 1.
    pub fn pixel(&self, sky: Point, size_px: (u32, u32)) -> Option<Point> {
        let (centre, radius_px) = circle(size_px);
        let share = sky / (self.field_of_view_rad / 2.0);
        let squared = share.length_squared();
        let offset = share * radius_px * (1.0 + self.distortion * (squared - 1.0));
        (squared <= 1.0).then(|| centre - offset.perp())
    }

    /// The point of the sky that a pixel shows, if it is within the rim.
    pub fn sky(&self, pixel: Point, size_px: (u32, u32)) -> Option<Point> {
        let (centre, radius_px) = circle(size_px);
        let offset = (pixel - centre).perp() / radius_px;
        let radius = Some(offset.length()).filter(|radius| *radius <= 1.0)?;
        let share = (0..UNDISTORTING_STEPS).fold(radius, |t, _| {
            let excess = t + self.distortion * (t * t * t - t) - radius;
            t - excess / (1.0 + self.distortion * (3.0 * t * t - 1.0))
        });
        Some(offset.normalize_or_zero() * share * self.field_of_view_rad / 2.0)
    }

    /// The point of the sky for what is `offset` from the lens in the camera's frame, and `rise_m` above it.
    pub fn sky_of(offset: Point, rise_m: f64) -> Point {
        let length = offset.length();
        offset * (length.atan2(rise_m) / length.max(f64::MIN_POSITIVE))
    }
}

/// The centre and radius of the image circle.
fn circle((width, height): (u32, u32)) -> (Point, f64) {
    let centre = Point::new(f64::from(width), f64::from(height)) / 2.0;
    (centre, centre.min_element())
}

/// One light on the ceiling.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Lamp {
    /// Where its middle is on the site's map.
    pub position: Point,
    /// Its height above the floor.
    pub height_m: f64,
}

impl Lamp {
    /// The most that a site may have: nine hectares, with one every 3 m.
    pub const MAX: usize = 10_000;
    /// No lamp is further than this from the map's origin along either axis.
    pub const MAX_COORDINATE_M: f64 = 100_000.0;
    /// The heights that a ceiling light can have. One in centimetres or millimetres is beyond them.
    pub const HEIGHTS_M: std::ops::RangeInclusive<f64> = 0.5..=50.0;

    /// A lamp from its coordinates.
    pub const fn new(x: f64, y: f64, height_m: f64) -> Self {
        Self { position: Point::new(x, y), height_m }
    }

    /// Whether a real lamp could be described so.
    pub fn is_plausible(&self) -> bool {
        self.position.abs().cmple(Point::splat(Self::MAX_COORDINATE_M)).all()
            && Self::HEIGHTS_M.contains(&self.height_m)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIZE: (u32, u32) = (640, 480);

    #[test]
    fn ahead_is_at_the_top_and_left_is_on_the_right() {
        let lens = Fisheye { field_of_view_rad: 180f64.to_radians(), ..Fisheye::default() };
        let pixel = |offset| lens.pixel(Fisheye::sky_of(offset, 1.0), SIZE).unwrap();
        assert!(pixel(Point::ZERO).distance(Point::new(320.0, 240.0)) < 1e-9);
        assert!(pixel(Point::X).distance(Point::new(320.0, 120.0)) < 1e-9);
        assert!(pixel(Point::Y).distance(Point::new(440.0, 240.0)) < 1e-9);
    }

    #[test]
    fn a_pixel_leads_back_to_its_direction() {
        for distortion in [-0.3, 0.0, 0.4] {
            let lens = Fisheye { distortion, ..Fisheye::default() };
            for sky in [Point::ZERO, Point::new(0.3, -0.5), Point::new(-1.5, 0.5)] {
                let back = lens.sky(lens.pixel(sky, SIZE).unwrap(), SIZE).unwrap();
                assert!(back.distance(sky) < 1e-6, "{distortion} {sky} {back}");
            }
        }
    }

    #[test]
    fn nothing_shows_beyond_the_rim() {
        assert_eq!(Fisheye::default().pixel(Point::new(1.7, 0.0), SIZE), None);
        assert_eq!(Fisheye::default().sky(Point::new(10.0, 240.0), SIZE), None);
        assert_eq!(Fisheye::default().sky(Point::ZERO, (0, 0)), None);
    }

    #[test]
    fn a_lamp_in_the_wrong_unit_or_nowhere_is_implausible() {
        assert!(Lamp::new(-3.0, 4.0, 2.6).is_plausible());
        for lamp in [Lamp::new(0.0, 0.0, 260.0), Lamp::new(f64::NAN, 0.0, 2.6)] {
            assert!(!lamp.is_plausible());
        }
    }
}
