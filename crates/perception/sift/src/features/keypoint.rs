//! Extrema placed between samples, less those that are faint or lie along an edge.

use std::array::from_fn;

use rayon::prelude::*;

use super::blur::rows_a_task;
use super::extrema::{self, BORDER, Sample};
use super::octave::{Octave, STEPS};
use crate::kernel::Kernel;

/// The least difference of Gaussians at a keypoint, in grey levels: OpenCV's default.
const LEAST_CONTRAST: f32 = 255.0 * 0.04 / STEPS as f32;
/// Interpolation adds little contrast, so a sample with less than this share of it is not tried.
const LEAST_SHARE_AT_A_SAMPLE: f32 = 0.7;
/// Lowe's limit on the ratio of the principal curvatures.
const MOST_ELONGATION: f32 = 10.0;
/// A fit that has not settled after this many moves is swinging between samples.
const MOST_MOVES: usize = 5;
/// How far a peak may lie from its sample, in samples. Above a half, so that one midway settles.
const MOST_OFFSET: f32 = 0.6;

/// An extremum, in its octave's samples.
#[derive(Debug, Clone, Copy)]
pub(super) struct Keypoint {
    pub(super) sample: Sample,
    pub(super) at: [f32; 2],
    pub(super) size: f32,
}

/// An octave's keypoints, in the order of their samples.
pub(super) fn all(kernel: Kernel, octave: &Octave) -> Vec<Keypoint> {
    let (rows, end) = (rows_a_task(octave.width), octave.height - BORDER);
    let bands = (BORDER..end).into_par_iter().step_by(rows).flat_map_iter(|top| {
        let (rows, least) = (top..end.min(top + rows), LEAST_SHARE_AT_A_SAMPLE * LEAST_CONTRAST);
        let samples = kernel.run(
            #[inline(always)]
            || extrema::within(octave, rows, least),
        );
        samples.into_iter().filter_map(|sample| settle(octave, sample))
    });
    let mut keypoints: Vec<_> = bands.collect();
    keypoints.sort_unstable_by_key(|keypoint| keypoint.sample);
    keypoints.dedup_by_key(|keypoint| keypoint.sample);
    keypoints
}

/// Fits a quadratic, and moves to the sample nearest its peak until that stays put.
fn settle(octave: &Octave, mut sample: Sample) -> Option<Keypoint> {
    for _ in 0..MOST_MOVES {
        let fit = Quadratic::about(octave, sample);
        let offset = fit.peak()?;
        let from = [sample.x, sample.y, sample.layer];
        let [x, y, layer] = from_fn(|axis| from[axis] as f32 + offset[axis]);
        if offset.iter().all(|by| by.abs() < MOST_OFFSET) {
            let contrast = (fit.value + 0.5 * dot(fit.slope, offset)).abs();
            return (contrast >= LEAST_CONTRAST && !fit.is_edge()).then(|| Keypoint {
                sample,
                at: [x, y],
                size: octave.blur_at(layer),
            });
        }
        let [x, y, layer] = [x, y, layer].map(|at| (at + 0.5) as usize);
        let inside = |at, side: usize| (BORDER..side - BORDER).contains(&at);
        if !(inside(x, octave.width) && inside(y, octave.height) && (1..=STEPS).contains(&layer)) {
            return None;
        }
        sample = Sample { layer, y, x };
    }
    None
}

/// The difference of Gaussians near a sample, over x, y and layer.
struct Quadratic {
    value: f32,
    slope: [f32; 3],
    curvature: [[f32; 3]; 3],
}

impl Quadratic {
    fn about(octave: &Octave, Sample { layer, y, x }: Sample) -> Self {
        let at = |i, j, k| octave.difference(layer + k - 1, x + i - 1, y + j - 1);
        let value = at(1, 1, 1);
        let ends =
            [[at(0, 1, 1), at(2, 1, 1)], [at(1, 0, 1), at(1, 2, 1)], [at(1, 1, 0), at(1, 1, 2)]];
        let [xx, yy, ss] = ends.map(|[before, after]| before + after - 2.0 * value);
        let xy = 0.25 * (at(2, 2, 1) - at(0, 2, 1) - at(2, 0, 1) + at(0, 0, 1));
        let xs = 0.25 * (at(2, 1, 2) - at(0, 1, 2) - at(2, 1, 0) + at(0, 1, 0));
        let ys = 0.25 * (at(1, 2, 2) - at(1, 0, 2) - at(1, 2, 0) + at(1, 0, 0));
        let slope = ends.map(|[before, after]| 0.5 * (after - before));
        Self { value, slope, curvature: [[xx, xy, xs], [xy, yy, ys], [xs, ys, ss]] }
    }

    /// The offset at which the slope vanishes.
    fn peak(&self) -> Option<[f32; 3]> {
        let [a, b, c] = self.curvature;
        let adjugate = [cross(b, c), cross(c, a), cross(a, b)];
        let determinant = dot(a, adjugate[0]);
        let offset = adjugate.map(|row| -dot(row, self.slope) / determinant);
        offset.iter().all(|by| by.is_finite()).then_some(offset)
    }

    fn is_edge(&self) -> bool {
        let [[xx, xy, _], [_, yy, _], _] = self.curvature;
        let limit = (MOST_ELONGATION + 1.0) * (MOST_ELONGATION + 1.0) / MOST_ELONGATION;
        (xx + yy) * (xx + yy) >= limit * (xx * yy - xy * xy)
    }
}

fn dot(a: [f32; 3], b: [f32; 3]) -> f32 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross(a: [f32; 3], b: [f32; 3]) -> [f32; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}
