//! Which patches of a picture are worth looking for again.

use geometry::Point;
use model::Picture;

use super::{REACH_PX, box_sums};

const MAX_PATCHES: usize = 48;
/// The least mean squared gradient across the picture: about that of an edge of 20 grey levels, and
/// three times that of a noisy sensor.
const MIN_STRENGTH: f32 = 25.0;
/// Patches are at least this far apart.
const SPACING_PX: f64 = 9.0;
/// One long edge is a single piece of evidence, however many patches fit along it.
const MAX_IN_A_COLUMN: usize = 2;
const COLUMN_PX: f64 = 2.5;
/// Room for a patch to be cut out larger than it was seen.
const MARGIN_PX: usize = REACH_PX + 2;

/// The centres of the patches that best fix a column of the picture, strongest first.
pub fn select(picture: &Picture) -> Vec<Point> {
    let (width, height) = (picture.width() as usize, picture.height() as usize);
    if width.min(height) <= 2 * MARGIN_PX {
        return Vec::new();
    }
    let [xx, xy, yy] = gradient_products(picture, width);
    let [sum_xx, sum_xy, sum_yy] = [&xx, &xy, &yy].map(|products| box_sums(products, width, 3));
    let mut candidates = Vec::new();
    for y in MARGIN_PX..height - MARGIN_PX {
        for i in y * width + MARGIN_PX..(y + 1) * width - MARGIN_PX {
            // What is left of the gradient across, once sliding up or down has explained all it can.
            let across = (sum_xx[i] - sum_xy[i].powi(2) / (sum_yy[i] + 1.0)) / 49.0;
            if across > MIN_STRENGTH && xx[i] > across && xx[i] >= xx[i - 1] && xx[i] > xx[i + 1] {
                // A corner is harder to mistake for something else than an edge is.
                let strength = across + 4.0 * across.min(sum_yy[i] / 49.0);
                candidates.push((strength, Point::new((i % width) as f64, y as f64)));
            }
        }
    }
    candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
    spread_out(candidates.into_iter().map(|(_, at)| at))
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

fn spread_out(best_first: impl Iterator<Item = Point>) -> Vec<Point> {
    let mut chosen: Vec<Point> = Vec::new();
    for at in best_first {
        let in_column = chosen.iter().filter(|other| (other.x - at.x).abs() < COLUMN_PX).count();
        if in_column < MAX_IN_A_COLUMN
            && chosen.iter().all(|other| other.distance(at) >= SPACING_PX)
        {
            chosen.push(at);
            if chosen.len() == MAX_PATCHES {
                break;
            }
        }
    }
    chosen
}
