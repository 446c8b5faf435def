//! Pictures of painted floors, for tests.

use geometry::{Point, Pose};
use model::{Picture, Pinhole, Square};

pub(crate) const CAMERA: Pinhole = Pinhole::centred(1.2, 0.25, Pose::new(0.0, 0.0, 0.0));
pub(crate) const FLOOR: f64 = 0.4;
pub(crate) const WHITE: f64 = 0.9;

pub(crate) fn hash(x: u32, y: u32) -> u8 {
    let mixed = (x << 16 | y).wrapping_mul(0x9e37_79b1);
    ((mixed ^ mixed >> 15).wrapping_mul(0x85eb_ca6b) >> 24) as u8
}

/// What [`CAMERA`] sees of a floor that has a shade from 0 to 1 at each point, with a little noise.
pub(crate) fn paint(shade: impl Fn(Point) -> f64) -> Picture {
    let focal_px = CAMERA.focal_px(352);
    Picture::from_fn(352, 264, |x, y| {
        let ray = |[right, down]: [f64; 2]| {
            let (left, below) = (176.0 - f64::from(x) - right, f64::from(y) + down - 132.0);
            if below < 20.0 {
                FLOOR
            } else {
                shade(Point::new(focal_px, left) * CAMERA.height_m / below)
            }
        };
        let rays = [[0.375, 0.125], [0.875, 0.375], [0.125, 0.625], [0.625, 0.875]].map(ray);
        [(50.0 * rays.iter().sum::<f64>() + f64::from(hash(x, y) % 5)) as u8].into()
    })
}

/// The shade of a point, if that is on a square.
pub(crate) fn square_at(square: Square, pose: Pose, at: Point) -> Option<f64> {
    let at = pose.inverse() * at;
    let is_dot = || square.dots().any(|dot| dot.distance(at) < Square::DOT_M);
    (at.abs().max_element() < Square::SIDE_M / 2.0).then(|| if is_dot() { 0.1 } else { WHITE })
}
