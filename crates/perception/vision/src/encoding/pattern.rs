//! What is left of a picture's edges once lighting, and all that its cells share, is taken out.

use std::array;

use super::edges::Edges;
use super::{COLUMNS, Cell, ORIENTATIONS, ROWS};

/// The mean size of a pattern's values, which leaves a byte room for five times as much.
pub(super) const MEAN_LEVEL: f32 = 24.0;

/// Edges this far above the noise floor, as a share of it, are taken at half strength.
const FAINT_FLOORS: f32 = 0.4;
/// A cell is compared with those up to this many cells away.
const SURROUND_CELLS: usize = 2;
/// How much of its surround is taken from a cell. Every corridor has the same long lines, and
/// what tells places apart is where they break. Anything from 0.5 to 1 does about as well.
const SURROUND_SHARE: f32 = 0.7;
/// Contrast below this mean is not stretched further: about a third of a furnished room's.
const MIN_CONTRAST: f32 = 0.03;
/// A picture is blank if fewer cells have edges. One upright edge fills twice as many.
const MIN_EDGED_CELLS: usize = ROWS;

/// Signed levels for each orientation of each cell, row by row. Zero says nothing.
pub(super) struct Pattern {
    pub(super) levels: Vec<i8>,
    pub(super) is_blank: bool,
}

impl Pattern {
    pub(super) fn of(edges: &Edges) -> Self {
        let faint = FAINT_FLOORS * edges.floor;
        let shapes: Vec<Cell> = edges.cells.iter().map(|cell| shape(cell, faint)).collect();
        let surrounds = blur(&blur(&shapes, 1, COLUMNS), COLUMNS, ROWS);
        let pairs = shapes.as_flattened().iter().zip(surrounds.as_flattened());
        let values: Vec<f32> = pairs.map(|(own, around)| own - SURROUND_SHARE * around).collect();
        let contrast = values.iter().map(|value| value.abs()).sum::<f32>() / values.len() as f32;
        let gain = MEAN_LEVEL / contrast.max(MIN_CONTRAST);
        let level = |value: &f32| (value * gain + 0.5_f32.copysign(*value)) as i8;
        let edged = edges.cells.iter().filter(|cell| length(cell) > faint).count();
        Self { levels: values.iter().map(level).collect(), is_blank: edged < MIN_EDGED_CELLS }
    }
}

/// Which orientations stand out in a cell, whatever its contrast, unless that is faint.
fn shape(cell: &Cell, faint: f32) -> Cell {
    let mean = cell.iter().sum::<f32>() / ORIENTATIONS as f32;
    let gain = 1.0 / (length(cell) + faint);
    cell.map(|edge| (edge - mean) * gain)
}

fn length(cell: &Cell) -> f32 {
    cell.iter().map(|edge| edge * edge).sum::<f32>().sqrt()
}

/// The mean of each cell's surround along one axis, which has `count` cells, `stride` apart.
fn blur(cells: &[Cell], stride: usize, count: usize) -> Vec<Cell> {
    let mean_around = |index: usize| {
        let at = index / stride % count;
        let (before, after) = (at.min(SURROUND_CELLS), (count - 1 - at).min(SURROUND_CELLS));
        let around = (0..=before + after).map(|n| cells[index - before * stride + n * stride]);
        let sum =
            around.fold([0.0; ORIENTATIONS], |sum, cell| array::from_fn(|o| sum[o] + cell[o]));
        sum.map(|sum| sum / (before + after + 1) as f32)
    };
    (0..cells.len()).map(mean_around).collect()
}
