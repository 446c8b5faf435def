//! What the index keeps of one sequence.

use super::{Estimator, Features, Sketching};
use crate::kernel::{Direction, Row};

/// Neighbours that share a mean. Runs of 4 let hardly fewer addresses through, and cost twice as much.
pub(super) const RUN_LEN: usize = 8;
pub(super) const OUTLINE_BYTES: usize = Features::OUTLINE_LEN + 2;
pub(super) const SKETCH_BYTES: usize = Features::LEN + 2;

#[derive(Debug)]
pub(super) struct Sketches {
    pub(super) runs: Vec<Row<OUTLINE_BYTES>>,
    pub(super) outlines: Vec<Row<OUTLINE_BYTES>>,
    pub(super) sketches: Vec<Row<SKETCH_BYTES>>,
}

impl Sketches {
    pub(super) fn of<'a>(sketching: &Sketching, addresses: impl Iterator<Item = &'a [u8]>) -> Self {
        let features: Vec<_> = addresses.map(sketching.features).collect();
        Self {
            runs: features.chunks(RUN_LEN).map(|run| mean_row(sketching, run)).collect(),
            outlines: features.iter().map(|it| row(&sketching.outline, it)).collect(),
            sketches: features.iter().map(|it| row(&sketching.sketch, it)).collect(),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.runs) + size_of_val(&*self.outlines) + size_of_val(&*self.sketches)
    }
}

fn row<const BYTES: usize>(estimator: &Estimator, features: &Features) -> Row<BYTES> {
    let bonus = estimator.as_cosine(estimator.per_remoteness * features.remoteness);
    Row::new(&Direction::of(&features.values), bonus)
}

fn mean_row(sketching: &Sketching, run: &[Features]) -> Row<OUTLINE_BYTES> {
    let outlines: Vec<_> = run.iter().map(|it| Direction::of(&it.values)).collect();
    let mean = Direction::mean(&outlines);
    let spread = outlines.iter().map(|outline| outline.distance(&mean)).fold(0.0, f32::max);
    let remoteness = run.iter().map(|it| it.remoteness).sum::<f32>() / run.len() as f32;
    let part = sketching.run.per_remoteness * remoteness + sketching.per_spread * spread;
    Row::new(&mean, sketching.run.as_cosine(part))
}
