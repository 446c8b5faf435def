//! Separable Gaussian blur, mirrored at the edges.

use rayon::prelude::*;

use super::octave::Plane;
use crate::kernel::Kernel;

/// The least side of a plane, in samples. It must exceed the widest Gaussian's reach, which is 11.
pub(super) const LEAST_SIDE: usize = 12;
/// Where a Gaussian is cut off, in deviations. About 0.1% of it lies beyond.
const REACH: f32 = 3.3;
/// Samples that a thread takes at a time: enough to outweigh handing them over.
const SAMPLES_A_TASK: usize = 1 << 15;

/// The weights of a Gaussian, from its middle outwards.
pub(super) struct Gaussian(Vec<f32>);

/// Rows that a thread takes at a time.
pub(super) fn rows_a_task(width: usize) -> usize {
    SAMPLES_A_TASK.div_ceil(width).max(8)
}

impl Gaussian {
    /// The Gaussian that takes a plane's blur from one deviation to a greater.
    pub(super) fn between(from: f32, to: f32) -> Self {
        let variance = to * to - from * from;
        let reach = (REACH * variance.sqrt()).ceil() as usize;
        let curve = (0..=reach).map(|at| libm::expf(-((at * at) as f32) / (2.0 * variance)));
        let total = 2.0 * curve.clone().sum::<f32>() - 1.0;
        Self(curve.map(|weight| weight / total).collect())
    }

    pub(super) fn blur(&self, kernel: Kernel, source: Plane<'_>, out: &mut [f32]) {
        let rows = rows_a_task(source.width);
        out.par_chunks_mut(rows * source.width).enumerate().for_each(|(task, band)| {
            kernel.run(
                #[inline(always)]
                || self.blur_band(source, task * rows, band),
            );
        });
    }

    /// Down and then across, so that only one row lies between the passes.
    #[inline(always)]
    fn blur_band(&self, source: Plane<'_>, top: usize, band: &mut [f32]) {
        let (width, last, reach) = (source.width, source.height - 1, self.0.len() - 1);
        let mut padded = vec![0.0; width + 2 * reach];
        for (y, out) in (top..).zip(band.chunks_exact_mut(width)) {
            let mut sides: [Sides<'_>; LEAST_SIDE] = [[&[]; 2]; LEAST_SIDE];
            for (by, sides) in sides[..=reach].iter_mut().enumerate() {
                *sides = [source.row(y.abs_diff(by)), source.row(last - last.abs_diff(y + by))];
            }
            self.weigh(&sides, &mut padded[reach..][..width]);
            for by in 1..=reach {
                padded[reach - by] = padded[reach + by];
                padded[reach + width - 1 + by] = padded[reach + width - 1 - by];
            }
            for (by, sides) in sides[..=reach].iter_mut().enumerate() {
                *sides = [&padded[reach - by..], &padded[reach + by..]];
            }
            self.weigh(&sides, out);
        }
    }

    #[inline(always)]
    fn weigh(&self, sides: &[Sides<'_>], out: &mut [f32]) {
        if out.len() >= 32 {
            self.weigh_by::<32>(sides, out)
        } else {
            self.weigh_by::<8>(sides, out)
        }
    }

    /// `N` sums stay in registers through all the weights. The last `N` overlap those before.
    #[inline(always)]
    fn weigh_by<const N: usize>(&self, sides: &[Sides<'_>], out: &mut [f32]) {
        for run in 0..out.len().div_ceil(N) {
            let x = (run * N).min(out.len() - N);
            let mut sums = [0.0; N];
            for (sum, middle) in sums.iter_mut().zip(&sides[0][0][x..x + N]) {
                *sum = self.0[0] * middle;
            }
            for (weight, [before, after]) in self.0[1..].iter().zip(&sides[1..]) {
                let (before, after) = (&before[x..x + N], &after[x..x + N]);
                for lane in 0..N {
                    sums[lane] += weight * (before[lane] + after[lane]);
                }
            }
            out[x..x + N].copy_from_slice(&sums);
        }
    }
}

/// The two runs of samples that share a weight.
type Sides<'a> = [&'a [f32]; 2];
