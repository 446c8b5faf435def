//! Display stands, for robots to find by a photo.

use std::ops::Range;

use geometry::{Point, Pose, Segment};
use rand::RngExt;

use super::face::{Face, Finish};
use crate::Random;
use crate::world::Poster;

const DEPTH_M: f64 = 0.3;
const HEIGHT_M: f64 = 1.2;
const PICTURE_M: Range<f64> = 0.2..1.1;
/// A picture is a collage of this many scraps for each metre of its width, each this wide and this high.
const SCRAPS_PER_M: f64 = 170.0;
const SCRAP_M: Range<f64> = 0.025..0.2;

/// The front, and then the other sides.
pub(super) fn faces(poster: &Poster, random: &mut Random) -> [Face; 4] {
    let (front, half_m) =
        (Pose::new(poster.at.x, poster.at.y, poster.facing_deg.to_radians()), poster.width_m / 2.0);
    let corners = [[0.0, -half_m], [0.0, half_m], [-DEPTH_M, half_m], [-DEPTH_M, -half_m]]
        .map(|at| front * Point::from(at));
    let side = |n: usize| Segment::new(corners[n], corners[(n + 1) % 4]);
    let mut faces = std::array::from_fn(|n| Face::new(side(n), 0.0..HEIGHT_M, Finish::paint(0.5)));
    let count = (SCRAPS_PER_M * poster.width_m) as u32;
    for scrap in 0..count {
        // Smaller scraps lie on top.
        let largest_m =
            SCRAP_M.end - 0.7 * (SCRAP_M.end - SCRAP_M.start) * f64::from(scrap) / f64::from(count);
        let mut span = |within: Range<f64>| {
            let size_m = random.random_range(SCRAP_M.start..largest_m);
            let start_m = random.random_range(within.start..within.end - size_m);
            start_m..start_m + size_m
        };
        let (along_m, height_m) = (span(0.0..poster.width_m), span(PICTURE_M));
        faces[0].add(along_m, height_m, Finish::paint(random.random_range(0.08..0.95)));
    }
    faces
}
