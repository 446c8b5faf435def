//! Scores in AVX2. The variants lie side by side, so four bytes of a row meet eight of them at once.

use std::arch::x86_64::{
    __m256i, _MM_HINT_T0, _mm_prefetch, _mm256_add_epi16, _mm256_add_epi32, _mm256_madd_epi16,
    _mm256_maddubs_epi16, _mm256_max_epi32, _mm256_set1_epi16, _mm256_set1_epi32,
};
use std::array;
use std::borrow::Borrow;

use bytemuck::cast;

use super::LINE_BYTES;
use crate::kernel::cosine::{MAX_VARIANTS, Row, ZERO};

/// Rows that share each load of the variants. Their sums fill half of the registers.
const TILE: usize = 4;
/// How far ahead rows are fetched: about as long as main memory takes to answer.
const PREFETCH_LINES: usize = 32;

/// Something for each of 16 variants, in four bytes each.
type Lanes = [__m256i; 2];

/// Variants in the order in which the kernel reads them. They are repeated to fill all lanes.
pub(crate) struct Interleaved {
    /// Four values of each variant, then the next four.
    weights: Vec<Lanes>,
    /// Two sums for each variant. They start so as to take out what [`ZERO`] adds, and may wrap on
    /// the way: what they end at is a part of a cosine, which fits.
    starts: Lanes,
    bonuses: Lanes,
}

impl Interleaved {
    pub(crate) fn new<const BYTES: usize>(variants: &[([i8; BYTES], i32)]) -> Self {
        let lanes: [_; MAX_VARIANTS] = array::from_fn(|lane| &variants[lane % variants.len()]);
        let quads = lanes.map(|(weights, _)| weights.as_chunks::<4>().0);
        let start = |quads: &[[i8; 4]], first: usize| {
            let weights = quads.iter().flat_map(|quad| &quad[first..first + 2]);
            (weights.map(|weight| i32::from(*weight)).sum::<i32>() * -i32::from(ZERO)) as i16
        };
        Self {
            weights: (0..BYTES / 4).map(|at| cast(quads.map(|quads| quads[at]))).collect(),
            starts: cast(quads.map(|quads| [start(quads, 0), start(quads, 2)])),
            bonuses: cast(lanes.map(|(_, bonus)| *bonus)),
        }
    }
}

#[target_feature(enable = "avx2")]
pub(crate) fn scores<const BYTES: usize>(
    rows: &[impl Borrow<Row<BYTES>>],
    probe: &Interleaved,
) -> Vec<i32> {
    let mut scores = Vec::with_capacity(rows.len());
    let (tiles, rest) = rows.as_chunks::<TILE>();
    let mut ahead = rows.iter().skip(PREFETCH_LINES * LINE_BYTES / BYTES);
    for rows in tiles {
        for row in ahead.by_ref().take(TILE) {
            for line in row.borrow().0.as_chunks::<LINE_BYTES>().0 {
                _mm_prefetch::<_MM_HINT_T0>(line.as_ptr().cast());
            }
        }
        scores.extend(tile(rows, probe));
    }
    for row in rest {
        scores.extend(tile(array::from_ref(row), probe));
    }
    scores
}

#[inline]
#[target_feature(enable = "avx2")]
fn tile<const BYTES: usize, const ROWS: usize>(
    rows: &[impl Borrow<Row<BYTES>>; ROWS],
    probe: &Interleaved,
) -> [i32; ROWS] {
    let rows = rows.each_ref().map(Borrow::borrow);
    let mut sums = [probe.starts; ROWS];
    for (at, weights) in probe.weights[..BYTES / 4].iter().enumerate() {
        for (sums, row) in sums.iter_mut().zip(rows) {
            let quad = _mm256_set1_epi32(i32::from_le_bytes(row.0.as_chunks().0[at]));
            for (sum, weights) in sums.iter_mut().zip(weights) {
                *sum = _mm256_add_epi16(*sum, _mm256_maddubs_epi16(quad, *weights));
            }
        }
    }
    let (mut scores, ones) = ([0; ROWS], _mm256_set1_epi16(1));
    for ((score, [low, high]), row) in scores.iter_mut().zip(sums).zip(rows) {
        let low = _mm256_add_epi32(_mm256_madd_epi16(low, ones), probe.bonuses[0]);
        let high = _mm256_add_epi32(_mm256_madd_epi16(high, ones), probe.bonuses[1]);
        let best: [i32; 8] = cast(_mm256_max_epi32(low, high));
        *score = best.into_iter().fold(i32::MIN, i32::max).wrapping_add(row.bonus());
    }
    scores
}
