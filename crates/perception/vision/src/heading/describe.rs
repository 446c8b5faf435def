//! A description of the patch at every position of a picture: an upright histogram of gradients.
//!
//! Unlike a view's encoding, it keeps which side of an edge is brighter. A trunk stays darker than
//! the sky all year, and that tells its two sides apart.

use std::array;
use std::f32::consts::TAU;

use model::Picture;

/// Directions in a whole turn.
const DIRECTIONS: usize = 8;
/// The distance between the cells of a patch.
const CELL_PX: usize = 4;
/// The cells along each side of a patch.
const CELLS: usize = 6;
/// The side of a patch, about a tenth of a picture's width.
pub(super) const PATCH_PX: usize = (CELLS - 1) * CELL_PX + 1;
/// How a cell weighs the pixels around its centre, along either axis.
const CELL_WEIGHTS: [f32; 5] = [0.125, 0.25, 0.25, 0.25, 0.125];
/// A cell whose gradients have this size, in grey levels a pixel, is taken at half strength.
const FAINT: f32 = 0.5;
/// A patch whose values are smaller than this on average is bare. One edge across it gives more.
const BARE: f32 = 0.02;
/// The mean size of a description's values, which leaves a byte room for five times as much.
const MEAN_LEVEL: f32 = 24.0;
/// The byte for a value of zero.
const NEUTRAL: f32 = 128.0;

type Cell = [f32; DIRECTIONS];
pub(super) type Description = [u8; CELLS * CELLS * DIRECTIONS];

/// The cell around every pixel of a picture that is at least [`PATCH_PX`] each way.
pub(super) struct Patches {
    cells: Vec<Cell>,
    width: usize,
}

impl Patches {
    pub(super) fn of(picture: &Picture) -> Self {
        let (width, height) = (picture.width() as usize, picture.height() as usize);
        let pixels =
            picture.enumerate_pixels().map(|(x, y, _)| directions(gradient(picture, x, y)));
        let cells = blur(&blur(&pixels.collect::<Vec<_>>(), 1, width), width, height);
        Self { cells: cells.iter().map(shape).collect(), width }
    }

    /// How many rows of patches there are.
    pub(super) fn rows(&self) -> usize {
        self.cells.len() / self.width + 1 - PATCH_PX
    }

    /// The patches of one row from left to right, with nothing for a bare one.
    pub(super) fn row(&self, y: usize) -> Vec<Option<Description>> {
        (0..=self.width - PATCH_PX).map(|x| self.describe(x, y)).collect()
    }

    fn describe(&self, x: usize, y: usize) -> Option<Description> {
        let cell = |n| self.cells[(y + n / CELLS * CELL_PX) * self.width + x + n % CELLS * CELL_PX];
        let cells: [Cell; CELLS * CELLS] = array::from_fn(cell);
        let values = cells.as_flattened();
        let contrast = values.iter().map(|value| value.abs()).sum::<f32>() / values.len() as f32;
        let gain = MEAN_LEVEL / contrast;
        (contrast > BARE).then(|| array::from_fn(|n| (NEUTRAL + gain * values[n]).round() as u8))
    }
}

/// Sobel's gradient, in grey levels a pixel.
fn gradient(picture: &Picture, x: u32, y: u32) -> (f32, f32) {
    let around = |at: u32, size: u32| [at.saturating_sub(1), at, (at + 1).min(size - 1)];
    let columns = around(x, picture.width());
    let row = |y| columns.map(|x| f32::from(picture[(x, y)][0]));
    let rows = around(y, picture.height()).map(row);
    let smooth = |[a, b, c]: [f32; 3]| (a + 2.0 * b + c) / 8.0;
    (smooth(rows.map(|[left, _, right]| right - left)), smooth(rows[2]) - smooth(rows[0]))
}

/// A gradient's size, shared between the two directions nearest to its own.
fn directions((dx, dy): (f32, f32)) -> Cell {
    let at = (dy.atan2(dx) / TAU + 1.0) * DIRECTIONS as f32;
    let mut cell = [0.0; DIRECTIONS];
    cell[at as usize % DIRECTIONS] = dx.hypot(dy) * (1.0 - at.fract());
    cell[(at as usize + 1) % DIRECTIONS] = dx.hypot(dy) * at.fract();
    cell
}

/// Gathers cells along one axis, which has `count` of them, `stride` apart.
fn blur(cells: &[Cell], stride: usize, count: usize) -> Vec<Cell> {
    let gather = |index: usize| {
        let at = index / stride % count;
        CELL_WEIGHTS.iter().enumerate().fold([0.0; DIRECTIONS], |sum, (tap, weight)| {
            let other = (at + tap).saturating_sub(CELL_WEIGHTS.len() / 2).min(count - 1);
            let cell = cells[index - at * stride + other * stride];
            array::from_fn(|n| sum[n] + weight * cell[n])
        })
    };
    (0..cells.len()).map(gather).collect()
}

/// Which directions stand out in a cell, whatever its contrast, unless that is faint.
fn shape(cell: &Cell) -> Cell {
    let mean = cell.iter().sum::<f32>() / DIRECTIONS as f32;
    let length = cell.iter().map(|size| size * size).sum::<f32>().sqrt();
    cell.map(|size| (size - mean) / (length + FAINT))
}
