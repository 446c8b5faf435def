//! Histograms of the gradients about a keypoint, in the keypoint's own frame.

use super::gradients::{Gradients, decay, nearest_whole, turns};
use super::keypoint::Keypoint;
use super::octave::Plane;

/// Lowe's figures: cells each way, directions in a cell, and the limit on one bin as a share of the
/// histograms' length, which keeps a strong edge from deciding a match.
const CELLS: usize = 4;
const DIRECTIONS: usize = 8;
const MOST_SHARE: f32 = 0.2;
/// A cell's side in keypoint sizes, as in OpenCV and VLFeat.
const CELL_SIZES: f32 = 3.0;
/// A gradient counts until it is a whole cell from the middle of an outer one.
const REACH_CELLS: f32 = (CELLS + 1) as f32 / 2.0;
/// Rounding adds at most 5.7 to this length, so a dot product of two descriptors fits 16 bits.
const LENGTH: f32 = 250.0;
/// Gradients that are binned at a time.
const RUN: usize = 128;

pub(crate) const DESCRIPTOR_BYTES: usize = CELLS * CELLS * DIRECTIONS;

/// Bins by row, column and direction. None exceeds 127, and their squares add up to less than 2¹⁶.
pub(crate) type Descriptor = [u8; DESCRIPTOR_BYTES];

type Histograms = [f32; DESCRIPTOR_BYTES];

/// A gradient is shared between the eight bins at the corners of the box that it falls in. Each box
/// keeps its own corners side by side, so that a gradient is one vector addition. 200 are in use.
#[repr(align(32))]
struct Boxes([[f32; 8]; 256]);

#[inline(always)]
pub(super) fn of(
    plane: Plane<'_>,
    keypoint: &Keypoint,
    direction: [f32; 2],
    gradients: &mut Gradients,
) -> Descriptor {
    let mut bins = histograms(plane, keypoint, direction, gradients);
    let most = MOST_SHARE * total(&bins, |bin| bin * bin).sqrt();
    for bin in &mut bins {
        *bin = if *bin < most { *bin } else { most };
    }
    let gain = LENGTH / total(&bins, |bin| bin).max(f32::MIN_POSITIVE).sqrt();
    let mut descriptor = [0; DESCRIPTOR_BYTES];
    for (byte, bin) in descriptor.iter_mut().zip(bins) {
        *byte = nearest_whole(gain * bin.sqrt()).1.min(127) as u8;
    }
    descriptor
}

#[inline(always)]
pub(super) fn histograms(
    plane: Plane<'_>,
    keypoint: &Keypoint,
    [cos, sin]: [f32; 2],
    gradients: &mut Gradients,
) -> Histograms {
    let cell = CELL_SIZES * keypoint.size;
    let half = REACH_CELLS * cell;
    // The window is where two strips cross. One that lies along the rows is tilted imperceptibly.
    let strip = |across: f32, down: f32| {
        let across = across.abs().max(1e-6).copysign(across);
        (-down / across, half / across.abs())
    };
    let strips = [strip(cos, sin), strip(-sin, cos)];
    gradients.gather(plane, keypoint, half * (cos.abs() + sin.abs()), |down| {
        let [(a, a_half), (b, b_half)] = strips.map(|(slope, half)| (slope * down, half));
        [(a - a_half).max(b - b_half), (a + a_half).min(b + b_half)]
    });
    let mut boxes = Boxes([[0.0; 8]; 256]);
    let (mut indices, mut shares) = ([0; RUN], [[0.0; RUN]; 4]);
    let (cos_cells, sin_cells) = (cos / cell, sin / cell);
    // The weighting's deviation is half the width of the cells.
    let falloff = 2.0 / (CELLS * CELLS) as f32;
    for run in gradients.runs(RUN) {
        let count = run.x.len().min(RUN);
        let (x, y, dx, dy) = (&run.x[..count], &run.y[..count], &run.dx[..count], &run.dy[..count]);
        for n in 0..count {
            let (u, v) = (cos_cells * x[n] + sin_cells * y[n], cos_cells * y[n] - sin_cells * x[n]);
            let angle = turns(cos * dx[n] + sin * dy[n], cos * dy[n] - sin * dx[n]);
            let strength = (dx[n] * dx[n] + dy[n] * dy[n]).sqrt();
            let (row, down) = split(inside(v + REACH_CELLS));
            let (column, across) = split(inside(u + REACH_CELLS));
            let (sector, round) = split(angle * DIRECTIONS as f32);
            indices[n] = (row * (CELLS as u32 + 1) + column) * 8 + sector % 8;
            (shares[0][n], shares[1][n], shares[2][n]) = (down, across, round);
            shares[3][n] = strength * decay(falloff * (u * u + v * v));
        }
        for n in 0..count {
            let corners = &mut boxes.0[indices[n] as usize % 256];
            add(corners, [shares[0][n], shares[1][n], shares[2][n]], shares[3][n]);
        }
    }
    fold(&boxes)
}

/// Bits 2, 1 and 0 of a corner's number say if it is the further one down, across and round.
#[inline(always)]
fn add(corners: &mut [f32; 8], [down, across, round]: [f32; 3], weight: f32) {
    const DOWN: [f32; 8] = [1.0, 1.0, 1.0, 1.0, 2.0, 2.0, 2.0, 2.0];
    const ACROSS: [f32; 8] = [1.0, 1.0, 2.0, 2.0, 1.0, 1.0, 2.0, 2.0];
    const ROUND: [f32; 8] = [1.0, 2.0, 1.0, 2.0, 1.0, 2.0, 1.0, 2.0];
    let mut sums = *corners;
    for n in 0..8 {
        sums[n] += ((down - DOWN[n]) * (across - ACROSS[n]) * ((round - ROUND[n]) * weight)).abs();
    }
    *corners = sums;
}

/// Gathers each bin from the eight boxes that meet at it.
#[inline(always)]
fn fold(boxes: &Boxes) -> Histograms {
    let mut bins = [0.0; DESCRIPTOR_BYTES];
    for (cell, bins) in bins.as_chunks_mut::<DIRECTIONS>().0.iter_mut().enumerate() {
        for (down, across) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let (row, column) = (cell / CELLS + 1 - down, cell % CELLS + 1 - across);
            let sectors = &boxes.0[(row * (CELLS + 1) + column) * 8..][..8];
            let corner = 4 * down + 2 * across;
            for (sector, bin) in bins.iter_mut().enumerate() {
                *bin += sectors[sector][corner] + sectors[(sector + 7) % 8][corner + 1];
            }
        }
    }
    bins
}

/// Keeps rounding at the window's edge from naming a box beyond it.
#[inline(always)]
fn inside(cells: f32) -> f32 {
    const MARGIN: f32 = 1e-4;
    let cells = if cells > MARGIN { cells } else { MARGIN };
    if cells < 2.0 * REACH_CELLS - MARGIN { cells } else { 2.0 * REACH_CELLS - MARGIN }
}

/// The whole part, and two less the fraction.
///
/// That lies one less the fraction from 1, and the fraction from 2, which are the two corners'
/// shares. Measuring from 0 would let the compiler drop some subtractions and break up the vector.
#[inline(always)]
fn split(value: f32) -> (u32, f32) {
    let (whole, bits) = nearest_whole(value - 0.5);
    (bits, 2.0 - (value - whole))
}

/// Adds in eight lanes, which fixes an order that vectors can keep.
#[inline(always)]
fn total(bins: &Histograms, term: impl Fn(f32) -> f32) -> f32 {
    let mut sums = [0.0; 8];
    for bins in bins.as_chunks::<8>().0 {
        for lane in 0..8 {
            sums[lane] += term(bins[lane]);
        }
    }
    sums.iter().sum()
}
