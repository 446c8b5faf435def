//! Where the patches of one picture are in another.

use super::describe::{Description, Patches};

/// The spacing of the patches that are sought, about a third of their side.
const GRID_PX: usize = 8;
/// The spacing of the rows that they are sought in: half a cell. Every column is tried.
const ROW_STEP_PX: usize = 2;

type Row = Vec<Option<Description>>;

/// The sideways shift of each patch that has a match within `rise_px` of its own height. Heights
/// count from the middle of each picture.
pub(super) fn shifts(from: &Patches, to: &Patches, rise_px: usize) -> Vec<f64> {
    let rows: Vec<Row> = (0..to.rows()).step_by(ROW_STEP_PX).map(|y| to.row(y)).collect();
    let shifts_in_row = |y: usize| {
        let level = (y + to.rows() / 2) as isize - (from.rows() / 2) as isize;
        let index = |y: isize| (y.max(0).unsigned_abs() / ROW_STEP_PX).min(rows.len());
        let reach = rise_px as isize;
        let band = index(level - reach)..index(level + reach + ROW_STEP_PX as isize);
        mutual_shifts(&from.row(y), &rows[band])
    };
    (0..from.rows()).step_by(GRID_PX).flat_map(shifts_in_row).collect()
}

/// Keeps a match only if no other patch of the row is nearer to that column, which drops most
/// patches that look like everything.
fn mutual_shifts(row: &Row, band: &[Row]) -> Vec<f64> {
    let seek = |(x, patch): (usize, &Option<_>)| Some((x, distances(patch.as_ref()?, band)));
    let sought: Vec<_> = row.iter().enumerate().step_by(GRID_PX).filter_map(seek).collect();
    let shift = |(x, distances): &(usize, Vec<u32>)| {
        let (column, least) =
            distances.iter().enumerate().min_by_key(|(_, distance)| **distance)?;
        let is_mutual = sought.iter().all(|(other, theirs)| other == x || theirs[column] > *least);
        let between = between_columns(distances, column)?;
        is_mutual.then_some(column as f64 + between - *x as f64)
    };
    sought.iter().filter_map(shift).collect()
}

/// A patch's least distance from each column of a band, or `u32::MAX` where all of that is bare.
fn distances(patch: &Description, band: &[Row]) -> Vec<u32> {
    let mut least = vec![u32::MAX; band.first().map_or(0, Vec::len)];
    for row in band {
        for (least, other) in least.iter_mut().zip(row) {
            let distance = other.as_ref().map_or(u32::MAX, |other| sdm::distance(patch, other));
            *least = distance.min(*least);
        }
    }
    least
}

/// Where the first minimum lies, from half a column before to half a column after. Absolute
/// differences rise in a V, not a parabola. A minimum at a border may truly lie beyond it.
fn between_columns(distances: &[u32], column: usize) -> Option<f64> {
    let around: [u32; 3] = *distances.get(column.checked_sub(1)?..)?.first_chunk()?;
    let [before, least, after] = around.map(f64::from);
    (!around.contains(&u32::MAX)).then(|| (before - after) / (2.0 * (before.max(after) - least)))
}
