//! Every run of an index in one block of memory, since each query reads them all. Scattered among the outlines and sketches,
//! they take longer.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::sketches::{OUTLINE_BYTES, RUN_LEN, Sketches};
use crate::kernel::Row;

#[derive(Debug)]
pub(super) struct Catalogue {
    /// In the order of their ids. A sequence's place in this list is its *slot*.
    pub(super) sequences: Vec<(u64, Arc<Sketches>)>,
    pub(super) runs: Vec<Row<OUTLINE_BYTES>>,
    /// Of each run: its slot, and the index of its first address.
    pub(super) starts: Vec<(u32, u32)>,
    pub(super) addresses: usize,
}

impl Catalogue {
    pub(super) fn of(sequences: &BTreeMap<u64, Arc<Sketches>>) -> Self {
        let count = sequences.values().map(|it| it.runs.len()).sum();
        let (mut runs, mut starts) = (Vec::with_capacity(count), Vec::with_capacity(count));
        for (slot, sketches) in (0..).zip(sequences.values()) {
            runs.extend_from_slice(&sketches.runs);
            let firsts = (0..).step_by(RUN_LEN).take(sketches.runs.len());
            starts.extend(firsts.map(|first| (slot, first)));
        }
        Self {
            sequences: sequences.iter().map(|(id, sketches)| (*id, sketches.clone())).collect(),
            runs,
            starts,
            addresses: sequences.values().map(|it| it.outlines.len()).sum(),
        }
    }

    pub(super) fn sketches(&self, slot: u32) -> &Sketches {
        &self.sequences[slot as usize].1
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.runs) + size_of_val(&*self.starts)
    }
}
