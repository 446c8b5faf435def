//! Reading every pixel of a window, for where the markers in it stand.
//!
//! Range comes from a marker's height, which a corner or the picture's side leaves as it is. Where something hides
//! its top or its foot, range comes from its width.

use geometry::Point;
use model::Marker;

use crate::percept::{LEADER_RADIUS_M, WORST_DOUBTS};
use crate::window::Window;
use crate::{ColourFrame, Percept, Sense};

/// Less than this is a speck.
const LEAST_WIDTH_PX: f64 = 2.0;
const LEAST_HEIGHT_PX: f64 = 3.0;
/// A patch at the picture's top or bottom that fills less than this share of its height is a sliver. That may be
/// narrower than its marker, and make a leader that is very near seem far.
const SLIVER_SHARE: f64 = 0.07;
/// A column that is shorter than this share of a patch's tallest belongs to a marker further off.
const TALL_SHARE: f64 = 0.75;
/// The likely error of a size: each of two edges falls anywhere in its pixel, and the lens is not quite as described.
const EDGES_PX: f64 = 0.7;
const SCALE_ERROR: f64 = 0.01;
/// A whole marker is as wide as its height implies, to within this many pixels and this share.
const SHAPE_PX: f64 = 1.5;
const SHAPE_SHARE: f64 = 0.2;
/// A patch that is this many times too wide is something else.
const WIDEST: f64 = 4.0;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Detection {
    pub(crate) percept: Percept,
    /// Whether the marker is visible from side to side. One that comes out from behind something seems to move.
    pub(crate) is_whole: bool,
    /// Which way the camera looked.
    pub(crate) heading_rad: f64,
}

/// Pixels of one colour that touch each other.
struct Patch {
    /// How many of them are in each column of the window.
    columns: Vec<u32>,
    /// Whether it reaches the top or the bottom of the picture.
    is_cropped: bool,
    /// Its lowest row.
    foot: u32,
}

pub(crate) fn sights(look: &ColourFrame, window: Window, colour: Marker) -> Vec<Detection> {
    let width = (window.right - window.left) as usize;
    let mut unclaimed = Vec::with_capacity(window.area_px() as usize);
    for y in window.top..window.bottom {
        unclaimed.extend((window.left..window.right).map(|x| look.has(colour, x, y)));
    }
    let mut sights = Vec::new();
    for start in 0..unclaimed.len() {
        if !std::mem::take(&mut unclaimed[start]) {
            continue;
        }
        let (mut patch, mut open) =
            (Patch { columns: vec![0; width], is_cropped: false, foot: 0 }, vec![start]);
        while let Some(index) = open.pop() {
            let (x, y) = (index % width, window.top + (index / width) as u32);
            patch.columns[x] += 1;
            patch.foot = patch.foot.max(y);
            patch.is_cropped |= y == 0 || y + 1 == look.colours.height();
            let beside = [(x > 0).then(|| index - 1), (x + 1 < width).then_some(index + 1)];
            let around = beside.into_iter().chain([index.checked_sub(width), Some(index + width)]);
            open.extend(
                around
                    .flatten()
                    .filter(|next| unclaimed.get_mut(*next).is_some_and(std::mem::take)),
            );
        }
        sights.extend(patch.sight(look, window, colour));
    }
    sights
}

impl Patch {
    /// How much of a marker's height the leader's own shell may hide from a camera that is below it. One that stands
    /// on a pole loses none, so half is expected.
    fn hidden_m(&self, look: &ColourFrame) -> f64 {
        let above_px = look.camera.horizon_px(look.colours.dimensions()) - f64::from(self.foot + 1);
        let hidden_m = above_px / look.focal_px() * (LEADER_RADIUS_M - Marker::WIDTH_M / 2.0);
        hidden_m.clamp(0.0, Marker::HEIGHT_M)
    }

    fn sight(&self, look: &ColourFrame, window: Window, colour: Marker) -> Option<Detection> {
        let least = TALL_SHARE * f64::from(*self.columns.iter().max()?);
        let tall = (window.left..).zip(&self.columns).filter(|(_, n)| f64::from(**n) >= least);
        let (xs, heights): (Vec<u32>, Vec<f64>) = tall.map(|(x, n)| (x, f64::from(*n))).unzip();
        let (left, right, width_px) = (*xs.first()?, *xs.last()? + 1, xs.len() as f64);
        let height_px = heights.iter().sum::<f64>() / width_px;
        let slope = look.slope((f64::from(left) + f64::from(right)) / 2.0);
        // A flat picture shows a cylinder wider towards its sides.
        let width_m = Marker::WIDTH_M * slope.hypot(1.0);
        let hidden_m = self.hidden_m(look);
        let height_m = Marker::HEIGHT_M - hidden_m / 2.0;
        let due_px = height_px * width_m / height_m;
        let is_speck = width_px < LEAST_WIDTH_PX || height_px < LEAST_HEIGHT_PX;
        let is_sliver =
            self.is_cropped && height_px < SLIVER_SHARE * f64::from(look.colours.height());
        if is_speck || is_sliver || width_px > WIDEST * due_px {
            return None;
        }

        let by_height_m = look.focal_px() * height_m / height_px + Marker::WIDTH_M / 2.0;
        let by_width_m = look.focal_px() * width_m / width_px;
        let slack_px = SHAPE_PX + SHAPE_SHARE * due_px;
        let doubt_m = |depth_m: f64, size_px: f64| depth_m * (EDGES_PX / size_px + SCALE_ERROR);
        let (depth_m, doubt_m) = if self.is_cropped && by_width_m < by_height_m {
            (by_width_m, doubt_m(by_width_m, width_px))
        } else if width_px > due_px + slack_px {
            // It may also be two markers side by side.
            (
                by_width_m,
                doubt_m(by_width_m, width_px).max((by_height_m - by_width_m) / WORST_DOUBTS),
            )
        } else {
            let hidden_share = hidden_m / 2.0 / height_m;
            (
                by_height_m,
                doubt_m(by_height_m, height_px) + by_height_m * hidden_share / WORST_DOUBTS,
            )
        };
        let lens = look.lens();
        let percept = Percept {
            taken: look.taken,
            sense: Sense::Detection,
            from: lens.position(),
            at: lens * (Point::new(1.0, slope) * depth_m),
            spread_rad: EDGES_PX / look.focal_px(),
            doubt_m: doubt_m * slope.hypot(1.0),
            colour: Some(colour),
            velocity: Point::ZERO,
        };
        let is_whole = left > 0 && right < look.colours.width() && width_px >= due_px - slack_px;
        percept.at.is_finite().then_some(Detection { percept, is_whole, heading_rad: lens.yaw })
    }
}
