//! Between directions and pixels.

use geometry::{Direction, Point};

use super::Distortion;

/// Shapes of picture that differ by less than this share are one shape, rounded to whole pixels.
const SAME_SHAPE: f64 = 0.01;

/// A camera's intrinsics. Lengths are in widths of the picture, so that they hold at any size of it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lens {
    /// The focal length, across and down.
    pub focal: Point,
    /// Where the axis meets the picture, to the right of its middle and below it.
    pub centre: Point,
    /// How it bends straight lines.
    pub distortion: Distortion,
    /// The width and height in pixels of the pictures that it was calibrated with, if that is known.
    pub calibrated_size: Option<[u32; 2]>,
}

/// Why a description fits no camera, or not this one.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum BadCamera {
    #[error(
        "the distortion model {0:?} is unknown; plumb_bob, rational_polynomial and equidistant are known"
    )]
    UnknownModel(String),
    #[error("{model} has {most} distortion coefficients, but {given} are given")]
    Coefficients { model: String, most: usize, given: usize },
    #[error("the camera matrix needs focal lengths above 0, and a centre within the picture")]
    Matrix,
    #[error("the distortion coefficients fold the picture over before its edges")]
    Folded,
    #[error("a camera is 10 to 150 degrees wide")]
    Width,
    #[error("a camera is 0 to 10 m above the floor")]
    Height,
    #[error("a camera is pitched and rolled by at most 45 degrees")]
    Tilt,
    #[error("a camera's delay is from -0.2 to 0.5 s")]
    Delay,
    #[error(
        "the calibration is for pictures of {}×{}, which is not the shape of the camera's {}×{}",
        calibrated[0], calibrated[1], given[0], given[1]
    )]
    Shape { calibrated: [u32; 2], given: [u32; 2] },
}

impl Lens {
    pub(super) const fn of_focal(focal: f64) -> Self {
        Self {
            focal: Point::splat(focal),
            centre: Point::ZERO,
            distortion: Distortion::NONE,
            calibrated_size: None,
        }
    }

    /// A perfect lens with this angle between the picture's left and right edges.
    pub fn ideal(field_of_view_rad: f64) -> Self {
        let is_possible = (0.0..std::f64::consts::PI).contains(&field_of_view_rad);
        Self::of_focal(if is_possible { 0.5 / (field_of_view_rad / 2.0).tan() } else { 0.0 })
    }

    /// From a camera matrix in pixels, row by row, as ROS and OpenCV give it for pictures of some size.
    pub fn from_matrix(
        size: [u32; 2],
        matrix: [f64; 9],
        distortion: Distortion,
    ) -> Result<Self, BadCamera> {
        let ([fx, _, cx, _, fy, cy, ..], pixels) = (matrix, pixels(size));
        let lens = Self {
            focal: Point::new(fx, fy) / pixels.x,
            centre: (Point::new(cx, cy) - (pixels - 1.0) / 2.0) / pixels.x,
            distortion,
            calibrated_size: Some(size),
        };
        lens.check().map(|()| lens)
    }

    /// The camera matrix for pictures of some size.
    pub fn matrix(&self, size: [u32; 2]) -> [f64; 9] {
        let Projection { focal_px, centre_px, .. } = self.at(size);
        [focal_px.x, 0.0, centre_px.x, 0.0, focal_px.y, centre_px.y, 0.0, 0.0, 1.0]
    }

    /// Whether it is a pinhole with square pixels, on the middle of its picture.
    pub fn is_ideal(&self) -> bool {
        Self { calibrated_size: None, ..*self } == Self::of_focal(self.focal.x)
    }

    /// The angle between the picture's left and right edges. NaN if the lens has no direction for one.
    pub fn field_of_view_rad(&self) -> f64 {
        let angle = |edge: f64| {
            let shown = Point::new((edge - self.centre.x) / self.focal.x, 0.0);
            let is_valid = |slopes: &Point| slopes.length() <= self.distortion.valid_slope();
            self.distortion.undo(shown).filter(is_valid).map_or(f64::NAN, |slopes| slopes.x.atan())
        };
        angle(0.5) - angle(-0.5)
    }

    /// Checks that a real lens could be described so.
    pub fn check(&self) -> Result<(), BadCamera> {
        let height = self.calibrated_size.map_or(1.0, |size| pixels(size).y / pixels(size).x);
        let is_centred = self.centre.abs().cmplt(Point::new(0.5, height / 2.0)).all();
        let is_square_enough = (0.25..4.0).contains(&(self.focal.y / self.focal.x));
        // Degrees that have been radians and a focal length may be off in their last digit.
        let width_deg = (self.field_of_view_rad().to_degrees() * 1e6).round() / 1e6;
        if self.is_ideal() && self.calibrated_size.is_none() {
            (10.0..=150.0).contains(&width_deg).then_some(()).ok_or(BadCamera::Width)
        } else if !(self.focal.x > 0.0 && is_square_enough && is_centred) {
            Err(BadCamera::Matrix)
        } else if width_deg.is_nan() {
            Err(BadCamera::Folded)
        } else {
            (10.0..=150.0).contains(&width_deg).then_some(()).ok_or(BadCamera::Width)
        }
    }

    /// Checks that pictures of some size are those that it was calibrated with, scaled. A camera crops its
    /// sensor for another shape, by an amount that nothing tells.
    pub fn check_size(&self, given: [u32; 2]) -> Result<(), BadCamera> {
        let shape = |size| pixels(size).y / pixels(size).x;
        match self.calibrated_size {
            Some(calibrated) if (shape(given) / shape(calibrated) - 1.0).abs() > SAME_SHAPE => {
                Err(BadCamera::Shape { calibrated, given })
            }
            _ => Ok(()),
        }
    }

    /// The lens in the pixels of pictures of some size.
    pub fn at(&self, size: impl Into<[u32; 2]>) -> Projection {
        let pixels = pixels(size.into());
        Projection {
            focal_px: self.focal * pixels.x,
            centre_px: (pixels - 1.0) / 2.0 + self.centre * pixels.x,
            distortion: self.distortion,
            valid_slope: self.distortion.valid_slope(),
        }
    }
}

fn pixels([width, height]: [u32; 2]) -> Point {
    Point::new(width.into(), height.into())
}

/// A [`Lens`] at one size of picture.
#[derive(Debug, Clone, Copy)]
pub struct Projection {
    focal_px: Point,
    centre_px: Point,
    distortion: Distortion,
    valid_slope: f64,
}

impl Projection {
    /// The pixels that one radian spans at the lens's axis.
    pub fn focal_px(&self) -> f64 {
        self.focal_px.x
    }

    /// Where a direction of the camera's frame appears, which may be beyond the picture's edges. `None` if it is
    /// beside or behind the lens.
    #[inline]
    pub fn project(&self, direction: Direction) -> Option<Point> {
        let slopes = Point::new(direction.y, direction.z) / -direction.x;
        (direction.x > 0.0 && slopes.length_squared() <= self.valid_slope * self.valid_slope)
            .then(|| self.centre_px + self.distortion.apply(slopes) * self.focal_px)
    }

    /// The direction that a pixel shows, with an x of 1. `None` in a corner that the model does not reach.
    pub fn unproject(&self, pixel: Point) -> Option<Direction> {
        let slopes = self.distortion.undo((pixel - self.centre_px) / self.focal_px)?;
        (slopes.length() <= self.valid_slope).then(|| Direction::new(1.0, -slopes.x, -slopes.y))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MATRIX: [f64; 9] = [400.0, 0.0, 310.0, 0.0, 404.0, 250.0, 0.0, 0.0, 1.0];

    fn lens(model: &str, coefficients: &[f64]) -> Result<Lens, BadCamera> {
        Lens::from_matrix([640, 480], MATRIX, Distortion::named(model, coefficients)?)
    }

    /// The pixels are from OpenCV's `projectPoints` and `fisheye.projectPoints`.
    #[test]
    fn each_model_projects_as_opencv_does_and_back() {
        let direction = Direction::new(1.0, -0.6, 0.35);
        for (model, coefficients, pixel) in [
            ("plumb_bob", &[-0.25, 0.06, 0.002, -0.003, -0.004][..], [522.5156, 124.8416]),
            (
                "rational_polynomial",
                &[0.4, -0.1, 0.002, -0.003, 0.01, 0.7, -0.05, 0.02],
                [519.7623, 126.4638],
            ),
            ("equidistant", &[-0.03, 0.01, -0.004, 0.001], [517.6901, 127.6359]),
        ] {
            let projection = lens(model, coefficients).unwrap().at([640, 480]);
            let projected = projection.project(direction).unwrap();
            assert!(projected.distance(pixel.into()) < 1e-3, "{model}: {projected}");
            assert!(projection.unproject(projected).unwrap().distance(direction) < 1e-8);
        }
    }

    #[test]
    fn what_is_beside_a_barrel_lens_is_not_folded_into_its_picture() {
        let projection = lens("plumb_bob", &[-0.15]).unwrap().at([640, 480]);
        assert_eq!(projection.project(Direction::new(1.0, 2.5, 0.0)), None);
        assert_eq!(lens("plumb_bob", &[-0.9]), Err(BadCamera::Folded));
    }

    #[test]
    fn a_calibration_scales_to_its_own_shape_and_to_no_other() {
        let lens = lens("plumb_bob", &[-0.1]).unwrap();
        assert_eq!(lens.check_size([320, 240]), Ok(()));
        let half = [200.0, 0.0, 154.75, 0.0, 202.0, 124.75, 0.0, 0.0, 1.0];
        assert!(lens.matrix([320, 240]).iter().zip(half).all(|(a, b)| (a - b).abs() < 1e-9));
        let refusal = lens.check_size([1280, 720]).unwrap_err().to_string();
        assert!(refusal.contains("640×480") && refusal.contains("1280×720"), "{refusal}");
    }

    #[test]
    fn an_unknown_model_or_a_surplus_coefficient_is_refused_by_name() {
        assert!(lens("double_sphere", &[]).unwrap_err().to_string().contains("\"double_sphere\""));
        assert!(lens("plumb_bob", &[0.1; 8]).unwrap_err().to_string().contains("plumb_bob has 5"));
        assert_eq!(lens("plumb_bob", &[f64::NAN]), Err(BadCamera::Folded));
    }

    #[test]
    fn an_ideal_lens_keeps_its_angle_and_an_impossible_angle_is_refused() {
        for degrees in [10.0, 70.0, 150.0] {
            let lens = Lens::ideal(f64::to_radians(degrees));
            assert!((lens.field_of_view_rad().to_degrees() - degrees).abs() < 1e-9);
            assert_eq!(lens.check(), Ok(()));
        }
        for degrees in [0.0, 9.0, 151.0, 430.0, -70.0, f64::NAN] {
            assert!(Lens::ideal(f64::to_radians(degrees)).check().is_err(), "{degrees}");
        }
    }
}
