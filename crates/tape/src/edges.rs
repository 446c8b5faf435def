//! Edges by the Roberts operator, with a threshold that follows the picture's mean gradient.
//!
//! Three things are added to the paper's method. Rows are smoothed first, since foreshortening multiplies their
//! noise in an edge's direction on the floor. The threshold also follows each pixel's brightness, so that tape is
//! found in sun and shade at once. And edges are thinned to their crests, to a fraction of a pixel.

use geometry::Point;
use model::Square;

use crate::floor::Floor;

/// An edge is this many times as steep as the mean, at the mean brightness. Noise seldom is.
const THRESHOLD: f32 = 2.0;
/// Grey levels added to every brightness, because noise does not vanish in the dark.
const DARK_GREY: f32 = 40.0;
/// Grey levels a pixel below which a gradient is only rounding.
const LEAST_GRADIENT: f32 = 1.5;
/// A scan takes an edge if this share of its squared gradient lies along it. Slanted edges are so found by both
/// scans, and the two sides of a tape by the same one.
const LEAST_SHARE: f32 = 0.2;

/// A short piece of edge on the floor.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Edge {
    pub(crate) at: Point,
    /// The unit vector towards its brighter side.
    pub(crate) normal: Point,
    /// How much edge it stands for.
    pub(crate) length_m: f64,
    /// The size of a pixel along the normal.
    pub(crate) pixel_m: f64,
    /// Whether its scan passed from dark to bright here.
    pub(crate) is_rising: bool,
}

/// The edges that each row crosses from left to right, and then each column from the top down.
pub(crate) fn find(floor: &Floor) -> Vec<Vec<Edge>> {
    let (width, height) = (floor.picture.width() as usize, floor.picture.height() as usize);
    let furthest_m = floor.reach.tape_m.max(floor.reach.squares_m + Square::SIDE_M);
    let top = (floor.pixel(Point::new(furthest_m, 0.0)).y as usize).min(height - 4);
    let greys = smoothed(&floor.picture.as_raw()[top * width..height * width], width);
    let gradients = roberts(&greys, width);
    let steepness = mean(&gradients[0], f32::abs).hypot(mean(&gradients[1], f32::abs));
    let gain = THRESHOLD * steepness / (mean(&greys, |grey| grey) + DARK_GREY);

    let rows = height - top - 1;
    let mut scans = vec![Vec::new(); rows + width];
    for (y, x) in (1..rows - 1).flat_map(|y| (2..width - 3).map(move |x| (y, x))) {
        let index = y * width + x;
        let gradient = [gradients[0][index], gradients[1][index]];
        let squared = gradient[0].powi(2) + gradient[1].powi(2);
        let grey = 0.5 * (greys[index] + greys[index + width + 1]);
        if squared < (gain * (grey + DARK_GREY)).max(LEAST_GRADIENT).powi(2) {
            continue;
        }
        for (axis, stride, scan) in [(0, 1, y), (1, width, rows + x)] {
            let share = gradient[axis].powi(2) / squared;
            let slopes = [index - stride, index, index + stride].map(|at| gradients[axis][at]);
            if let Some(shift) = crest(slopes).filter(|_| share >= LEAST_SHARE) {
                let corner = Point::new((x + 1) as f64, (top + y + 1) as f64);
                let at = floor.point(corner + Point::AXES[axis] * shift);
                scans[scan].push(on_floor(floor, at, gradient, axis, share));
            }
        }
    }
    scans
}

fn smoothed(pixels: &[u8], width: usize) -> Vec<f32> {
    let mut greys = Vec::with_capacity(pixels.len());
    for row in pixels.chunks_exact(width) {
        let blend = |three: &[u8; 3]| {
            let [left, here, right] = three.map(u16::from);
            0.25 * f32::from(left + 2 * here + right)
        };
        greys.push(row[0].into());
        greys.extend(row.array_windows().map(blend));
        greys.push(row[width - 1].into());
    }
    greys
}

/// Roberts's two diagonal differences, turned into grey levels a pixel to the right and downwards.
fn roberts(greys: &[f32], width: usize) -> [Vec<f32>; 2] {
    [-1.0, 1.0].map(|sign: f32| {
        let blocks = greys.iter().zip(&greys[1..]).zip(&greys[width..]).zip(&greys[width + 1..]);
        let gradient = |(((here, right), below), across): (((&f32, &f32), &f32), &f32)| {
            0.5 * ((across - here) + sign * (below - right))
        };
        blocks.map(gradient).collect()
    })
}

/// Of a sample, which is as good and quicker.
fn mean(values: &[f32], measure: impl Fn(f32) -> f32) -> f32 {
    let sample = values.iter().step_by(13);
    let count = sample.len() as f32;
    sample.map(|value| measure(*value)).sum::<f32>() / count
}

/// If the middle slope is the steepest: how far from it a parabola through all three peaks.
fn crest(slopes: [f32; 3]) -> Option<f64> {
    let [before, here, after] = slopes.map(|slope| slope * slopes[1].signum());
    (here > before && here >= after)
        .then(|| f64::from(0.5 * (after - before) / (2.0 * here - before - after)))
}

fn on_floor(floor: &Floor, at: Point, gradient: [f32; 2], axis: usize, share: f32) -> Edge {
    let steps @ [right, down] = floor.steps(at);
    let area = right.perp_dot(down);
    let uphill = (right * f64::from(gradient[1]) - down * f64::from(gradient[0])).perp() / area;
    let normal = uphill.normalize_or_zero();
    Edge {
        at,
        normal,
        length_m: f64::from(share) * area.abs() / normal.dot(steps[axis]).abs(),
        pixel_m: normal.dot(right).abs().max(normal.dot(down).abs()),
        is_rising: gradient[axis] > 0.0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::painted::{CAMERA, paint};

    #[test]
    fn an_edge_is_found_in_bright_light_and_deep_shade_of_one_picture() {
        let light = |at: Point| (0.9 + 2.0 * at.y).clamp(0.2, 1.2);
        let picture = paint(|at| light(at) * if at.x < 0.8 { 0.9 } else { 0.45 });
        let edges = find(&Floor::new(&picture, CAMERA).unwrap()).concat();
        for side in [-0.45..-0.35, 0.35..0.45] {
            let found = edges.iter().filter(|edge| {
                side.contains(&edge.at.y) && (edge.at.x - 0.8).abs() < 0.006 && edge.normal.x < -0.8
            });
            let length_m: f64 = found.map(|edge| edge.length_m).sum();
            assert!((0.08..0.12).contains(&length_m), "{length_m} m in {side:?}");
        }
    }
}
