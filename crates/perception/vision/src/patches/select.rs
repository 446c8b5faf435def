//! Which patches of a picture are worth looking for again.

use geometry::Point;
use model::Picture;

use super::{REACH_PX, box_sums};

const MAX_PATCHES: usize = 80;
/// Gradients are averaged over this many pixels to each side.
const WINDOW_PX: usize = 3;
/// A patch's mean squared gradient must be this many times that of the picture's plainest parts, which is noise,
/// and within these bounds. The upper one is about that of a corner of 30 grey levels.
const ABOVE_NOISE: f32 = 4.0;
const NEEDED_STRENGTH: [f32; 2] = [2.5, 20.0];
/// An edge is upright if its gradient across is this many times that down, squared: within 22°.
const UPRIGHT: f32 = 6.0;
/// An edge is easier to mistake than a corner, so its gradient counts for this share.
const EDGE_WORTH: f32 = 0.15;
/// The first patches are chosen this far apart, so that they cover the picture. Closer ones fill the gaps.
const SPACINGS_PX: [f64; 2] = [20.0, 9.0];
/// One long edge is a single piece of evidence, however many patches fit along it.
const MAX_IN_A_COLUMN: usize = 2;
const COLUMN_PX: f64 = 2.5;
/// Room for a patch to be cut out larger than it was seen.
const MARGIN_PX: usize = REACH_PX + 2;

#[derive(Debug, Clone, Copy)]
struct Candidate {
    at: Point,
    strength: f32,
    is_edge: bool,
}

/// The centres of a picture's corners and upright edges. Any first few of them are strong, and well spread.
pub fn select(picture: &Picture) -> Vec<Point> {
    let (width, height) = (picture.width() as usize, picture.height() as usize);
    if width.min(height) <= 2 * MARGIN_PX {
        return Vec::new();
    }
    let [xx, xy, yy] = gradient_products(picture, width);
    let [sum_xx, sum_xy, sum_yy] = [&xx, &xy, &yy].map(|all| box_sums(all, width, WINDOW_PX));
    let area = (2 * WINDOW_PX + 1).pow(2) as f32;
    // Shi and Tomasi's measure: the mean squared gradient in the direction that has the least.
    let corner = |i: usize| {
        let spread = ((sum_xx[i] - sum_yy[i]).powi(2) + 4.0 * sum_xy[i].powi(2)).sqrt();
        (sum_xx[i] + sum_yy[i] - spread) / (2.0 * area)
    };
    let inside = (MARGIN_PX..height - MARGIN_PX)
        .flat_map(|y| y * width + MARGIN_PX..(y + 1) * width - MARGIN_PX);
    let noise = lowest_fifth(inside.clone().step_by(37).map(corner).collect());
    let needed = (ABOVE_NOISE * noise).clamp(NEEDED_STRENGTH[0], NEEDED_STRENGTH[1]);

    let candidate = |i: usize| {
        let is_upright = sum_xx[i] > UPRIGHT * sum_yy[i];
        let (corner, edge) =
            (corner(i), if is_upright { EDGE_WORTH * sum_xx[i] / area } else { 0.0 });
        let (at, strength) = (Point::new((i % width) as f64, (i / width) as f64), corner.max(edge));
        (strength > needed && xx[i] > strength).then_some(Candidate {
            at,
            strength: strength + 2.0 * corner,
            is_edge: edge > 2.0 * corner,
        })
    };
    let on_ridge = |i: &usize| xx[*i] > needed && xx[*i] >= xx[i - 1] && xx[*i] > xx[i + 1];
    let mut candidates = Vec::from_iter(inside.filter(on_ridge).filter_map(candidate));
    candidates.sort_unstable_by(|a, b| b.strength.total_cmp(&a.strength));
    spread_out(&candidates)
}

fn gradient_products(pixels: &[u8], width: usize) -> [Vec<f32>; 3] {
    let mut products = [(); 3].map(|()| vec![0.0; pixels.len()]);
    for i in width..pixels.len() - width {
        let slope = |step: usize| (f32::from(pixels[i + step]) - f32::from(pixels[i - step])) / 2.0;
        let (x, y) = (slope(1), slope(width));
        [products[0][i], products[1][i], products[2][i]] = [x * x, x * y, y * y];
    }
    products
}

fn lowest_fifth(mut values: Vec<f32>) -> f32 {
    let rank = values.len() / 5;
    *values.select_nth_unstable_by(rank, f32::total_cmp).1
}

fn spread_out(best_first: &[Candidate]) -> Vec<Point> {
    let mut chosen: Vec<Point> = Vec::new();
    for spacing_px in SPACINGS_PX {
        for &Candidate { at, is_edge, .. } in best_first {
            if chosen.len() == MAX_PATCHES {
                break;
            }
            let in_column = || chosen.iter().filter(|other| (other.x - at.x).abs() < COLUMN_PX);
            if chosen.iter().all(|other| other.distance_squared(at) >= spacing_px * spacing_px)
                && !(is_edge && in_column().count() >= MAX_IN_A_COLUMN)
            {
                chosen.push(at);
            }
        }
    }
    chosen
}
