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
/// Room is made for this many edges in each scan, which few exceed.
const USUAL_EDGES: usize = 16;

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
    let mut scans = Vec::from_iter((0..rows + width).map(|_| Vec::with_capacity(USUAL_EDGES)));
    let mut marks = vec![false; width - 5];
    for y in 1..rows - 1 {
        let first = y * width + 2;
        for (axis, stride) in [(0, 1), (1, width)] {
            let (along, across) = (&gradients[axis], &gradients[1 - axis]);
            let slopes = [&along[first - stride..], &along[first..], &along[first + stride..]];
            mark_crests(&mut marks, slopes, &across[first..], &greys[first..], gain);
            for (offset, _) in marks.iter().enumerate().filter(|(_, is_crest)| **is_crest) {
                let (x, index) = (2 + offset, first + offset);
                let shift = peak(slopes[0][offset], slopes[1][offset], slopes[2][offset]);
                let corner = Point::new((x + 1) as f64, (top + y + 1) as f64);
                let at = floor.point(corner + Point::AXES[axis] * shift);
                let gradient = Point::new(gradients[0][index].into(), gradients[1][index].into());
                scans[[y, rows + x][axis]].push(on_floor(floor, at, gradient, axis));
            }
        }
    }
    scans
}

/// Marks the pixels of a row that are steep enough, and steeper along a scan than those before and after them.
/// It has no branches, so that the compiler takes several pixels at once.
fn mark_crests(marks: &mut [bool], slopes: [&[f32]; 3], across: &[f32], greys: &[f32], gain: f32) {
    let count = marks.len();
    let (before, here, after) = (&slopes[0][..count], &slopes[1][..count], &slopes[2][..count]);
    let (across, greys) = (&across[..count], &greys[..count]);
    for x in 0..count {
        let along = here[x] * here[x];
        let squared = along + across[x] * across[x];
        let least = (gain * (greys[x] + DARK_GREY)).max(LEAST_GRADIENT);
        marks[x] = (squared >= least * least)
            & (along >= LEAST_SHARE * squared)
            & (along > before[x] * here[x])
            & (along >= after[x] * here[x]);
    }
}

fn smoothed(pixels: &[u8], width: usize) -> Vec<f32> {
    let mut greys = Vec::with_capacity(pixels.len());
    for row in pixels.chunks_exact(width) {
        let blend = |((left, here), right): ((&u8, &u8), &u8)| {
            0.25 * f32::from(u16::from(*left) + 2 * u16::from(*here) + u16::from(*right))
        };
        greys.push(row[0].into());
        greys.extend(row.iter().zip(&row[1..]).zip(&row[2..]).map(blend));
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

/// The mean of `measure` over a sample of the values, which is as good as the full mean and quicker.
fn mean(values: &[f32], measure: impl Fn(f32) -> f32) -> f32 {
    let sample = values.iter().step_by(13);
    let count = sample.len() as f32;
    sample.map(|value| measure(*value)).sum::<f32>() / count
}

/// How far from the middle and steepest of three slopes a parabola through them peaks.
fn peak(before: f32, here: f32, after: f32) -> f64 {
    f64::from(0.5 * (after - before) / ((here - before) + (here - after)))
}

fn on_floor(floor: &Floor, at: Point, gradient: Point, axis: usize) -> Edge {
    let steps @ [right, down] = floor.steps(at);
    let area = right.perp_dot(down);
    let normal = ((right * gradient.y - down * gradient.x).perp() * area.signum()).normalize();
    // An edge that both scans find is shared between them.
    let share = gradient[axis].powi(2) / gradient.length_squared();
    Edge {
        at,
        normal,
        length_m: share * area.abs() / normal.dot(steps[axis]).abs(),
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
