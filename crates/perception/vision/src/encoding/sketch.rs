//! An encoding's broad shapes, by which a search finds the views worth comparing.
//!
//! The sum of absolute differences of two patterns falls roughly with the dot product of their levels'
//! square roots. Nine tenths of that product's variance is in a few *waves*, the terms of a cosine
//! transform over the cells, and mostly in those that run straight across or straight down.
//!
//! The estimators were fitted by logistic regression, to tell a query's nearest views from all others,
//! on the tuning queries of the `recall` benchmark. Each base and slack was then chosen so that next to
//! none of those views was missed. The outline's and the sketch's slopes are 1.45 times the fitted ones, so
//! as to allow for views of which one part is the very same as the query's, and the rest unrelated.

use std::array;
use std::f32::consts::PI;
use std::sync::LazyLock;

use sdm::{Estimator, Features, Sketching};

use super::pattern::MEAN_LEVEL;
use super::{COLUMNS, Encoding, FULL, NEUTRAL, ORIENTATIONS, PATTERN_BYTES, ROWS, UNRELATED};

/// What is kept of a cell: upright against level edges, one diagonal against the other, both of the
/// first against both diagonals, and how large its levels are.
const CHANNELS: usize = 4;
type Channels = [f32; CHANNELS];
/// The mean square root of a level's size, in mean levels.
const USUAL_ROOT: f32 = 0.86;
/// The weight of the last channel, where the others have 1.
const SIZE_WEIGHT: f32 = 0.8;
/// The mean of a pattern's levels, in mean levels, if each counts as at least one.
const USUAL_REMOTENESS: f32 = 1.35;

const WAVES_DOWN: usize = 12;
const WAVES_ACROSS: usize = 20;
/// For each channel and each frequency down, how many of the lowest frequencies across are kept.
type Waves = [[usize; WAVES_DOWN]; CHANNELS];
const OUTLINE_WAVES: Waves = [
    [17, 4, 4, 4, 4, 4, 4, 4, 3, 2, 0, 0],
    [1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
    [1, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0],
    [6, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0],
];
const SKETCH_WAVES: Waves = [
    [20, 17, 17, 16, 14, 11, 9, 8, 7, 6, 5, 4],
    [12, 12, 11, 11, 10, 10, 7, 3, 0, 0, 0, 0],
    [11, 2, 2, 2, 2, 2, 2, 2, 2, 0, 0, 0],
    [8, 3, 2, 1, 1, 1, 1, 0, 0, 0, 0, 0],
];

impl Encoding {
    /// What an [`sdm::Index`] of encodings needs. Estimates are on the scale of [`Self::difference`].
    pub const SKETCHING: Sketching = Sketching {
        features,
        unit: UNRELATED * FULL,
        close: 0.6,
        run: Estimator {
            base: 1.9,
            per_cosine: -2.28,
            per_remoteness: 3.37,
            per_query_remoteness: -0.69,
            slack: 0.3,
        },
        per_spread: -0.91,
        outline: Estimator {
            base: 1.315,
            per_cosine: -1.9,
            per_remoteness: 2.32,
            per_query_remoteness: -0.53,
            slack: 0.36,
        },
        sketch: Estimator {
            base: 1.235,
            per_cosine: -1.6,
            per_remoteness: 1.03,
            per_query_remoteness: -0.25,
            slack: 0.145,
        },
    };
}

/// Constants that take trigonometry to work out.
struct Tables {
    /// What a byte gives to each channel, before its orientation's weight.
    roots: [Channels; 256],
    orientations: [Channels; ORIENTATIONS],
    down: [[Channels; ROWS]; WAVES_DOWN],
    across: [[Channels; COLUMNS]; WAVES_ACROSS],
    /// The frequencies down and across, and the channel, of each feature.
    kept: Vec<[usize; 3]>,
}

static TABLES: LazyLock<Tables> = LazyLock::new(|| {
    let roots = array::from_fn(|byte| {
        let level = (byte as f32 - f32::from(NEUTRAL)) / MEAN_LEVEL;
        let root = level.abs().sqrt();
        let signed = root.copysign(level);
        [signed, signed, signed, root - USUAL_ROOT]
    });
    let orientations = array::from_fn(|orientation| {
        let twice_rad = 2.0 * PI * orientation as f32 / ORIENTATIONS as f32;
        [twice_rad.cos(), twice_rad.sin(), (2.0 * twice_rad).cos(), SIZE_WEIGHT * 0.5_f32.sqrt()]
    });
    let mut kept = waves_between(&Waves::default(), &OUTLINE_WAVES);
    kept.extend(waves_between(&OUTLINE_WAVES, &SKETCH_WAVES));
    Tables { roots, orientations, down: array::from_fn(wave), across: array::from_fn(wave), kept }
});

/// A term of the cosine transform, alike in every channel. All terms have the same length.
fn wave<const CELLS: usize>(frequency: usize) -> [Channels; CELLS] {
    let height = if frequency == 0 { 0.5_f32.sqrt() } else { 1.0 };
    let phase_rad = |cell| PI * frequency as f32 * (cell as f32 + 0.5) / CELLS as f32;
    array::from_fn(|cell| [height * phase_rad(cell).cos(); CHANNELS])
}

fn waves_between(fewer: &Waves, more: &Waves) -> Vec<[usize; 3]> {
    let lines = (0..CHANNELS).flat_map(|channel| (0..WAVES_DOWN).map(move |down| (channel, down)));
    let waves = |(channel, down): (usize, usize)| {
        (fewer[channel][down]..more[channel][down]).map(move |across| [down, across, channel])
    };
    lines.flat_map(waves).collect()
}

fn features(address: &[u8]) -> Features {
    let Tables { roots, orientations, down, across, kept } = &*TABLES;
    let pattern = address.first_chunk().unwrap_or(&[NEUTRAL; PATTERN_BYTES]);
    let mut columns = [[Channels::default(); ROWS]; COLUMNS];
    for (row, cells) in pattern.as_chunks::<ORIENTATIONS>().0.chunks_exact(COLUMNS).enumerate() {
        for (column, cell) in columns.iter_mut().zip(cells) {
            column[row] = dot(&array::from_fn(|o| roots[usize::from(cell[o])]), orientations);
        }
    }
    let mut waves = [[Channels::default(); WAVES_ACROSS]; WAVES_DOWN];
    // The first channel keeps the most.
    for ((waves, down), count) in waves.iter_mut().zip(down).zip(SKETCH_WAVES[0]) {
        let mut line = [Channels::default(); COLUMNS];
        line.iter_mut().zip(&columns).for_each(|(sum, column)| *sum = dot(column, down));
        waves[..count].iter_mut().zip(across).for_each(|(sum, across)| *sum = dot(&line, across));
    }
    let mut values = [0.0; Features::LEN];
    for (value, &[down, across, channel]) in values.iter_mut().zip(kept) {
        *value = waves[down][across][channel];
    }
    Features { values, remoteness: remoteness(pattern) }
}

/// A level that is smaller than most adds little to a distance, since the other pattern's decides.
fn remoteness(pattern: &[u8; PATTERN_BYTES]) -> f32 {
    let sizes = pattern.map(|byte| byte.abs_diff(NEUTRAL).max(MEAN_LEVEL as u8));
    sdm::distance(&sizes, &[0; PATTERN_BYTES]) as f32 / FULL - USUAL_REMOTENESS
}

/// The dot product in each channel.
#[inline(always)]
fn dot<const N: usize>(a: &[Channels; N], b: &[Channels; N]) -> Channels {
    let mut sum = Channels::default();
    for (a, b) in a.iter().zip(b) {
        sum = array::from_fn(|channel| sum[channel] + a[channel] * b[channel]);
    }
    sum
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_waves_fill_an_outline_and_a_sketch_exactly() {
        assert_eq!(waves_between(&Waves::default(), &OUTLINE_WAVES).len(), Features::OUTLINE_LEN);
        assert_eq!(TABLES.kept.len(), Features::LEN);
        assert!(TABLES.kept.iter().all(|&[down, across, _]| across < SKETCH_WAVES[0][down]));
    }

    #[test]
    fn stripes_of_upright_and_level_edges_show_in_their_own_wave() {
        let (stripes, mut address) = (wave::<COLUMNS>(5), [NEUTRAL; Encoding::BYTES]);
        for (cell, bytes) in address[..PATTERN_BYTES].chunks_mut(ORIENTATIONS).enumerate() {
            let level = (100.0 * stripes[cell % COLUMNS][0]) as i8;
            bytes.fill(NEUTRAL + 12);
            bytes[0] = NEUTRAL.wrapping_add_signed(level);
            bytes[ORIENTATIONS / 2] = NEUTRAL.wrapping_add_signed(-level);
        }
        let values = features(&address).values.map(f32::abs);
        let strongest = (0..Features::LEN).max_by(|a, b| values[*a].total_cmp(&values[*b]));
        assert_eq!(TABLES.kept[strongest.unwrap()], [0, 5, 0]);
    }
}
