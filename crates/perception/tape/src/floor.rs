//! Projection between a picture and the floor, in the frame of a level camera.

use geometry::Point;
use model::{Picture, Pinhole, Square};

/// A dot that is fewer pixels tall than this is blurred too pale to tell from shade.
const LEAST_DOT_PX: f64 = 1.7;
/// Tape that crosses the picture is lost a little before it is this thin, but tape that runs ahead is still plain.
const LEAST_TAPE_PX: f64 = 0.8;
/// Further off, a floor that is not quite level spoils the projection, however sharp the picture.
const FURTHEST_M: f64 = 4.0;
/// The edge operator needs a few rows and columns to work on.
const LEAST_SIDE_PX: u32 = 16;

/// How far ahead of its lens a camera makes things out on the floor.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Reach {
    /// To the bottom of the picture.
    pub nearest_m: f64,
    /// To the middle of the furthest square that can be read.
    pub squares_m: f64,
    /// To the furthest tape that is looked for.
    pub tape_m: f64,
}

impl Reach {
    /// The reach of a camera that takes such pictures. `None` if it sees no floor sharply enough.
    pub fn of(picture: &Picture, camera: Pinhole) -> Option<Self> {
        let below_px = f64::from(picture.height()) - camera.horizon_px(picture.dimensions());
        if below_px < 1.0 || picture.width().min(picture.height()) < LEAST_SIDE_PX {
            return None;
        }
        let focal_px = camera.focal_px(picture.width());
        let limit_m = |size_m: f64, least_px: f64| {
            let unforeshortened_m = focal_px * size_m / least_px;
            (unforeshortened_m * camera.height_m).sqrt().min(unforeshortened_m).min(FURTHEST_M)
        };
        let reach = Self {
            nearest_m: camera.height_m * focal_px / below_px,
            squares_m: limit_m(2.0 * Square::DOT_M, LEAST_DOT_PX),
            tape_m: limit_m(Square::TAPE_M, LEAST_TAPE_PX),
        };
        (0.0 < reach.nearest_m && reach.nearest_m < reach.tape_m).then_some(reach)
    }

    /// Whether a whole square fits into the picture while it is near enough to read.
    pub fn reads_squares(self) -> bool {
        self.nearest_m + Square::SIDE_M / 2.0 < self.squares_m
    }
}

/// A picture, taken to show nothing but floor. Pixel coordinates are whole at the corners of pixels.
pub(crate) struct Floor<'a> {
    pub(crate) picture: &'a Picture,
    pub(crate) reach: Reach,
    focal_px: f64,
    height_m: f64,
    /// Where the camera's axis meets the horizon.
    axis: Point,
}

impl<'a> Floor<'a> {
    pub(crate) fn new(picture: &'a Picture, camera: Pinhole) -> Option<Self> {
        Some(Self {
            picture,
            reach: Reach::of(picture, camera)?,
            focal_px: camera.focal_px(picture.width()),
            height_m: camera.height_m,
            axis: Point::new(
                f64::from(picture.width()) / 2.0,
                camera.horizon_px(picture.dimensions()),
            ),
        })
    }

    /// What a pixel below the horizon shows.
    pub(crate) fn point(&self, pixel: Point) -> Point {
        let offset = pixel - self.axis;
        Point::new(self.focal_px, -offset.x) * (self.height_m / offset.y)
    }

    /// Where a point ahead of the camera appears.
    pub(crate) fn pixel(&self, at: Point) -> Point {
        self.axis + Point::new(-at.y, self.height_m) * (self.focal_px / at.x)
    }

    /// How far over the floor one pixel to the right leads from a point, and one pixel down.
    pub(crate) fn steps(&self, at: Point) -> [Point; 2] {
        let pixel_m = at.x / self.focal_px;
        [Point::new(0.0, -pixel_m), at * (-pixel_m / self.height_m)]
    }

    /// The grey level of a point, if that is in the picture.
    pub(crate) fn grey(&self, at: Point) -> Option<f64> {
        let pixel = self.pixel(at) - 0.5;
        let last = Point::new(self.picture.width().into(), self.picture.height().into()) - 1.0;
        if !(at.x > 0.0 && pixel.cmpge(Point::ZERO).all() && pixel.cmplt(last).all()) {
            return None;
        }
        let (x, y) = (pixel.x as u32, pixel.y as u32);
        let (right, down) = (pixel.x - f64::from(x), pixel.y - f64::from(y));
        let row = |y| {
            let [left, next] = [x, x + 1].map(|x| f64::from(self.picture.get_pixel(x, y)[0]));
            left + right * (next - left)
        };
        Some(row(y) * (1.0 - down) + row(y + 1) * down)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::painted::CAMERA;

    #[test]
    fn projection_is_undone_and_its_steps_are_a_pixel_long() {
        let picture = Picture::new(352, 264);
        let floor = Floor::new(&picture, CAMERA).unwrap();
        let at = Point::new(0.8, 0.3);
        assert!(floor.point(floor.pixel(at)).distance(at) < 1e-9);
        for (step, axis) in floor.steps(at).into_iter().zip(Point::AXES) {
            assert!((floor.pixel(at + step) - floor.pixel(at)).distance(axis) < 0.02);
        }
    }

    #[test]
    fn a_high_coarse_camera_reads_no_squares() {
        let reach = |height_m| Reach::of(&Picture::new(176, 132), Pinhole { height_m, ..CAMERA });
        assert!(reach(0.25).unwrap().reads_squares());
        assert!(!reach(0.8).unwrap().reads_squares());
    }

    #[test]
    fn a_camera_that_is_not_above_the_floor_or_looks_over_it_has_no_reach() {
        let reach = |camera| Reach::of(&Picture::new(176, 132), camera);
        for height_m in [0.0, -0.3, f64::NAN] {
            assert_eq!(reach(Pinhole { height_m, ..CAMERA }), None);
        }
        for horizon in [0.4, f64::NAN] {
            assert_eq!(reach(Pinhole { horizon, ..CAMERA }), None);
        }
        let downwards = reach(Pinhole { horizon: -0.6, ..CAMERA }).unwrap();
        assert!(downwards.nearest_m < reach(CAMERA).unwrap().nearest_m / 2.0);
    }
}
