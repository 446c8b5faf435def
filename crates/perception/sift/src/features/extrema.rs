//! Samples whose difference of Gaussians is beyond that of all 26 neighbours.
//!
//! Differences are made a row at a time and never stored. Whole rows are compared with their eight
//! neighbours in the layer, and only the few samples that pass are compared with the other 18.

use std::ops::Range;

use super::octave::{Octave, STEPS};

/// Samples at a plane's edges that hold no keypoint, since mirroring makes false ones there.
pub(super) const BORDER: usize = 5;

/// A place in an octave.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Sample {
    pub(super) layer: usize,
    pub(super) y: usize,
    pub(super) x: usize,
}

/// The extrema in `rows` that are further than `least` from zero. The rows must lie within the border.
#[inline(always)]
pub(super) fn within(octave: &Octave, rows: Range<usize>, least: f32) -> Vec<Sample> {
    let mut found = Vec::new();
    let [mut above, mut level, mut below] = [(); 3].map(|()| vec![0.0; octave.width]);
    let inner = octave.width - 2 * BORDER;
    let mut flags = vec![0; inner.next_multiple_of(8)];
    for layer in 1..=STEPS {
        subtract(octave, layer, rows.start - 1, &mut level);
        subtract(octave, layer, rows.start, &mut below);
        for y in rows.clone() {
            (above, level, below) = (level, below, above);
            subtract(octave, layer, y + 1, &mut below);
            flag(&above, &level, &below, least, &mut flags[..inner]);
            for (run, &eight) in flags.as_chunks().0.iter().enumerate() {
                let mut bits = u64::from_le_bytes(eight);
                while bits != 0 {
                    let x = BORDER + 8 * run + bits.trailing_zeros() as usize / 8;
                    let sample = Sample { layer, y, x };
                    if beats_other_layers(octave, sample, level[x]) {
                        found.push(sample);
                    }
                    bits &= bits - 1;
                }
            }
        }
    }
    found
}

#[inline(always)]
fn subtract(octave: &Octave, layer: usize, y: usize, out: &mut [f32]) {
    let (sharper, softer) = (octave.plane(layer).row(y), octave.plane(layer + 1).row(y));
    for ((difference, sharper), softer) in out.iter_mut().zip(sharper).zip(softer) {
        *difference = softer - sharper;
    }
}

#[inline(always)]
fn flag(above: &[f32], level: &[f32], below: &[f32], least: f32, flags: &mut [u8]) {
    let count = flags.len();
    let from = |row, x: usize| -> &[f32] { &<[f32]>::split_at(row, BORDER - 1 + x).1[..count] };
    let (a, b, c) = (from(above, 0), from(above, 1), from(above, 2));
    let (d, middle, e) = (from(level, 0), from(level, 1), from(level, 2));
    let (f, g, h) = (from(below, 0), from(below, 1), from(below, 2));
    for x in 0..count {
        let (mut high, mut low) = (least, -least);
        for value in [a[x], b[x], c[x], d[x], e[x], f[x], g[x], h[x]] {
            // Unlike `f32::max`, which must mind NaN, each of these is one instruction.
            high = if high > value { high } else { value };
            low = if low < value { low } else { value };
        }
        flags[x] = u8::from((middle[x] >= high) | (middle[x] <= low));
    }
}

#[inline(always)]
fn beats_other_layers(octave: &Octave, Sample { layer, y, x }: Sample, value: f32) -> bool {
    let beats = |layer, x, y| (value - octave.difference(layer, x, y)) * value >= 0.0;
    let beats_both = |x, y| beats(layer - 1, x, y) & beats(layer + 1, x, y);
    // The samples straight above and below decide most cases.
    beats_both(x, y) && (y - 1..y + 2).all(|y| (x - 1..x + 2).all(|x| beats_both(x, y)))
}
