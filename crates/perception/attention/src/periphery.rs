//! A cheap look at every segment of a picture, for where a colour may be.
//!
//! The paper makes a histogram of each segment, which reads every pixel. Here a segment is sampled on a lattice
//! that no marker within reach can slip through. The lattice shifts with each picture, so further ones are met too.

use model::Marker;

use crate::ColourFrame;
use crate::window::Window;

/// Segments along each side, as in the paper.
const SEGMENTS: u64 = 8;
/// A marker this near is met in every picture. That is half as far again as the zone in which a leader is sought.
const REACH_M: f64 = 6.0;

pub(crate) struct Scan {
    /// Around what has the colour, from left to right. No two touch.
    pub(crate) regions: Vec<Window>,
    pub(crate) examined_px: u64,
}

/// `turn` counts pictures.
pub(crate) fn scan(look: &ColourFrame, colour: Marker, turn: u32) -> Scan {
    let (width, height) = look.colours.dimensions();
    let stride = |size_m: f64, side: u32| {
        ((look.focal_px() * size_m / REACH_M) as u32).min(side / SEGMENTS as u32).max(1)
    };
    let (across, down) = (stride(Marker::WIDTH_M, width), stride(Marker::HEIGHT_M, height));
    let segment = |at: u32, side: u32| (u64::from(at) * SEGMENTS / u64::from(side)) as usize;

    let mut salient = [[None::<Window>; SEGMENTS as usize]; SEGMENTS as usize];
    let mut examined_px = 0;
    for y in (turn / across % down..height).step_by(down as usize) {
        for x in (turn % across..width).step_by(across as usize) {
            examined_px += 1;
            if look.has(colour, x, y) {
                // The colour may reach as far as the next samples.
                let around = Window {
                    left: x.saturating_sub(across),
                    top: y.saturating_sub(down),
                    right: x.saturating_add(across + 1).min(width),
                    bottom: y.saturating_add(down + 1).min(height),
                };
                let found = &mut salient[segment(x, width)][segment(y, height)];
                *found = Some(found.map_or(around, |found| found.union(around)));
            }
        }
    }
    Scan { regions: join(salient.into_iter().flatten().flatten()), examined_px }
}

fn join(windows: impl Iterator<Item = Window>) -> Vec<Window> {
    let mut regions: Vec<Window> = Vec::new();
    for mut window in windows {
        while let Some(index) = regions.iter().position(|region| region.touches(window)) {
            window = window.union(regions.remove(index));
        }
        regions.push(window);
    }
    regions.sort_by_key(|region| region.left);
    regions
}
