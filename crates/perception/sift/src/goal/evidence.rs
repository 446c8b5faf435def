//! Whether matches that agree are too many to be chance.
//!
//! A fixed count will not do. Letters, tiles and window frames repeat, so a frame that is full of them
//! gives twenty matches that agree with a photo of others, while a far goal truly gives ten. The
//! count is therefore weighed against the keypoints that had a chance to match.

use super::warp::Warp;
use crate::features::Features;

/// Matches needed in any case. Unrelated photographs seldom give five.
const LEAST_MATCHES: usize = 7;
/// Matches needed for each unit of the square root of the chances, and how many fewer than that will
/// do. The line runs just above what unrelated pages in one typeface give: 18 matches in 150 chances.
const MATCHES_A_ROOT: f64 = 1.8;
const MATCHES_SPARED: f64 = 3.5;
/// About the size of the finest features of a photo.
const FINEST_PX: f64 = 1.0;

/// Whether this many matches show that `warp` takes a photo of this size into the frame.
pub(super) fn is_enough(matches: usize, warp: &Warp, photo_px: [f64; 2], frame: &Features) -> bool {
    matches >= LEAST_MATCHES
        && matches as f64 + MATCHES_SPARED
            >= MATCHES_A_ROOT * (chances(warp, photo_px, frame) as f64).sqrt()
}

/// The frame's keypoints that lie on the photo and are no finer than its own.
fn chances(warp: &Warp, [width, height]: [f64; 2], frame: &Features) -> usize {
    let corners = [[0.0, 0.0], [width, 0.0], [width, height], [0.0, height], [0.0, 0.0]];
    let outline = corners.map(|corner| warp.near(corner).at);
    let finest_px = FINEST_PX * warp.near([width / 2.0, height / 2.0]).area().sqrt();
    let could_match = frame.keypoints().filter(|spot| {
        let [x, y] = spot.at_px.map(f64::from);
        let inside =
            |[a, b]: &[[f64; 2]; 2]| (b[0] - a[0]) * (y - a[1]) >= (b[1] - a[1]) * (x - a[0]);
        f64::from(spot.size_px) >= finest_px && outline.array_windows().all(inside)
    });
    could_match.count()
}
