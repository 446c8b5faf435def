//! The directions in which the gradients about a keypoint are strongest.

use std::array::from_fn;
use std::f32::consts::TAU;

use super::gradients::{Gradients, decay, nearest_whole, turns};
use super::keypoint::Keypoint;
use super::octave::Plane;

/// Lowe's figures: bins to the circle, the window's deviation in keypoint sizes, and the share of
/// the highest peak at which another gives a feature too.
const BINS: usize = 36;
const WINDOW: f32 = 1.5;
const LEAST_PEAK: f32 = 0.8;
/// Where the window is cut off, in its deviations. The weight there is 1%.
const REACH: f32 = 3.0;
/// Gradients that are binned at a time.
const RUN: usize = 128;

/// Unit vectors: mostly one, and none where the plane is flat.
#[inline(always)]
pub(super) fn directions(
    plane: Plane<'_>,
    keypoint: &Keypoint,
    gradients: &mut Gradients,
) -> impl Iterator<Item = [f32; 2]> + use<> {
    let raw = histogram(plane, keypoint, gradients);
    let around: [f32; BINS + 6] = from_fn(|bin| raw[(bin + BINS - 3) % BINS]);
    // With one bin more at each end, so that every bin has both neighbours.
    let smooth: [f32; BINS + 2] = from_fn(|bin| {
        let near = &around[bin..bin + 5];
        near[0] + near[4] + 4.0 * (near[1] + near[3]) + 6.0 * near[2]
    });
    let least = LEAST_PEAK * smooth.into_iter().fold(0.0, f32::max);
    (0..BINS).filter_map(move |bin| {
        let (before, peak, after) = (smooth[bin], smooth[bin + 1], smooth[bin + 2]);
        (peak >= least && peak > before && peak >= after).then(|| {
            let offset = 0.5 * (after - before) / ((peak - before) + (peak - after));
            let (sin, cos) = libm::sincosf((bin as f32 + offset) * (TAU / BINS as f32));
            [cos, sin]
        })
    })
}

#[inline(always)]
pub(super) fn histogram(
    plane: Plane<'_>,
    keypoint: &Keypoint,
    gradients: &mut Gradients,
) -> [f32; BINS] {
    let deviation = WINDOW * keypoint.size;
    let (reach, falloff) = (REACH * deviation, 0.5 / (deviation * deviation));
    gradients.gather(plane, keypoint, reach, |down| {
        let half = (reach * reach - down * down).max(0.0).sqrt();
        [-half, half]
    });
    // Neighbours mostly share a bin. With four histograms, each need not wait for the last one's sum.
    let mut sums = [[0.0; 64]; 4];
    let (mut bins, mut weights) = ([0; RUN], [0.0; RUN]);
    for run in gradients.runs(RUN) {
        let count = run.x.len().min(RUN);
        let (x, y, dx, dy) = (&run.x[..count], &run.y[..count], &run.dx[..count], &run.dy[..count]);
        for n in 0..count {
            bins[n] = nearest_whole(turns(dx[n], dy[n]) * BINS as f32).1;
            let strength = (dx[n] * dx[n] + dy[n] * dy[n]).sqrt();
            weights[n] = strength * decay(falloff * (x[n] * x[n] + y[n] * y[n]));
        }
        for (bins, weights) in
            bins[..count].as_chunks::<4>().0.iter().zip(weights.as_chunks::<4>().0)
        {
            for lane in 0..4 {
                sums[lane][bins[lane] as usize % 64] += weights[lane];
            }
        }
    }
    let total = |bin: usize| (sums[0][bin] + sums[1][bin]) + (sums[2][bin] + sums[3][bin]);
    from_fn(|bin| if bin == 0 { total(0) + total(BINS) } else { total(bin) })
}
