//! How much edge of each orientation lies in each cell of a grid, after Dalal and Triggs's
//! histograms of oriented gradients. An edge counts the same whichever side of it is brighter,
//! because lighting often swaps the sides.

use std::array;
use std::f32::consts::PI;

use super::window::{HEIGHT, WIDTH, Window};
use super::{COLUMNS, Cell, ORIENTATIONS, ROWS};

/// The noise floor in deviations of the gradient's noise, which exceeds it at 4% of samples.
const FLOOR_DEVIATIONS: f32 = 2.5;
/// The lowest noise floor, in grey levels a sample: the steps that 8 bits make in a smooth shade.
const MIN_FLOOR: f32 = 0.4;
/// The highest noise floor. Fine texture such as foliage passes for noise, and must not raise it
/// above real edges.
const MAX_FLOOR: f32 = 4.0;

/// The edges of one window.
pub(super) struct Edges {
    /// The mean gradient above the floor, row by row.
    pub(super) cells: Vec<Cell>,
    /// The gradient that noise alone can make, in grey levels a sample.
    pub(super) floor: f32,
}

type Row = [f32; WIDTH];

impl Edges {
    pub(super) fn of(window: &Window) -> Self {
        let floor = (FLOOR_DEVIATIONS * gradient_noise(window)).clamp(MIN_FLOOR, MAX_FLOOR);
        let mut bands = vec![[[0.0; WIDTH]; ORIENTATIONS]; ROWS];
        for (y, rows) in (window.top + 1..).zip(window.rows.array_windows()) {
            let votes = votes(rows, window, floor);
            for (band, share) in shares(y, HEIGHT, ROWS) {
                let sums = bands[band].as_flattened_mut().iter_mut();
                sums.zip(votes.as_flattened()).for_each(|(sum, vote)| *sum += share * vote);
            }
        }
        let mut cells = vec![[0.0; ORIENTATIONS]; ROWS * COLUMNS];
        for x in 0..WIDTH {
            for (column, share) in shares(x, WIDTH, COLUMNS) {
                for (band, row) in bands.iter().zip(cells.chunks_exact_mut(COLUMNS)) {
                    row[column] = array::from_fn(|o| row[column][o] + share * band[o][x]);
                }
            }
        }
        Self { cells, floor }
    }
}

/// What each sample of the middle row gives to each orientation. Only the two orientations nearest
/// to its own get anything, and it is found by projection, which vectorises where `atan2` does not.
fn votes([above, middle, below]: &[Row; 3], window: &Window, floor: f32) -> [Row; ORIENTATIONS] {
    let step_rad = PI / ORIENTATIONS as f32;
    let (mut dx, mut dy) = ([0.0; WIDTH], [0.0; WIDTH]);
    let smooth: Row = array::from_fn(|x| above[x] + 2.0 * middle[x] + below[x]);
    let rise: Row = array::from_fn(|x| below[x] - above[x]);
    for x in 1..WIDTH - 1 {
        dx[x] = (smooth[x + 1] - smooth[x - 1]) / 8.0;
        dy[x] = (rise[x - 1] + 2.0 * rise[x] + rise[x + 1]) / 8.0;
    }
    let length: Row = array::from_fn(|x| (dx[x] * dx[x] + dy[x] * dy[x]).sqrt());
    let mut gain = length.map(|length| positive(1.0 - floor / length) / (1.0 - step_rad.cos()));
    // Where the camera's sight ends is no edge of the scene.
    gain[..=window.columns.start].fill(0.0);
    gain[window.columns.end - 1..].fill(0.0);
    array::from_fn(|orientation| {
        let (sin, cos) = (orientation as f32 * step_rad).sin_cos();
        let along = |x: usize| (dx[x] * cos + dy[x] * sin).abs();
        array::from_fn(|x| gain[x] * positive(along(x) - length[x] * step_rad.cos()))
    })
}

/// `max(0)` as one vector instruction, which `f32::max` is not.
fn positive(value: f32) -> f32 {
    if value > 0.0 { value } else { 0.0 }
}

/// The two cells between whose centres a sample lies, and its weight in the mean of each.
fn shares(sample: usize, samples: usize, cells: usize) -> [(usize, f32); 2] {
    let weight = cells as f32 / samples as f32;
    let at = ((sample as f32 + 0.5) * weight - 0.5).clamp(0.0, (cells - 1) as f32);
    let first = (at as usize).min(cells - 2);
    let beyond = at - first as f32;
    [(first, (1.0 - beyond) * weight), (first + 1, beyond * weight)]
}

/// The deviation of the gradient's noise, from the median of a mixed difference that is zero on
/// even shading and on upright and level edges.
fn gradient_noise(window: &Window) -> f32 {
    /// For white noise, Sobel's deviation is 0.43 and that median 1.35 of the noise's own. The
    /// rest allows for resampling, which smooths the difference more than the gradient.
    const DEVIATION_PER_MEDIAN: f32 = 0.45;
    let corners = |[upper, lower]: &[Row; 2]| {
        let (upper, lower) = (*upper, *lower);
        let columns = (window.columns.start + 1..window.columns.end).step_by(3);
        columns.map(move |x| (upper[x] - upper[x - 1] - lower[x] + lower[x - 1]).abs())
    };
    let mut differences: Vec<f32> =
        window.rows.array_windows().step_by(3).flat_map(corners).collect();
    let middle = differences.len() / 2;
    if differences.is_empty() {
        return 0.0;
    }
    DEVIATION_PER_MEDIAN * *differences.select_nth_unstable_by(middle, f32::total_cmp).1
}
