//! Exact search on the CPU.

use std::ops::Range;
use std::slice::ChunksExact;

use rayon::prelude::*;

use crate::batch::Batch;
use crate::ranking::Location;
use crate::{Error, Match, Memory, Ranking};

/// The most that a thread takes at a time. It makes long streams, and holds any usual window whole.
const BLOCK_BYTES: usize = 1 << 20;

/// The locations to search.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Scope {
    /// Every location of every sequence.
    Whole,
    /// A run of one sequence. What lies beyond the sequence's end is ignored.
    Window {
        /// The sequence to search.
        sequence: u64,
        /// The indices to search.
        range: Range<usize>,
    },
}

/// Consecutive locations of one sequence.
struct Block<'a> {
    sequence: u64,
    first: usize,
    addresses: ChunksExact<'a, u8>,
}

impl Memory {
    /// For each location of a sequence in `range`, its least distance to any of `variants`.
    ///
    /// What lies beyond the sequence's end is left out. The answer is empty for an unknown sequence,
    /// and for variants that fail [`Memory::check_query`].
    pub fn distances(&self, sequence: u64, range: Range<usize>, variants: &[&[u8]]) -> Vec<u32> {
        if self.check_query(variants).is_err() {
            return Vec::new();
        }
        let batch = Batch::new(self.kernel, &[variants]);
        self.blocks(sequence, range).flat_map(|block| block.measure(&batch)).collect()
    }

    /// For each query, the `count` nearest locations in `scope`, best first.
    ///
    /// A large scope is spread over the threads of the current rayon pool.
    pub fn nearest(
        &self,
        scope: &Scope,
        queries: &[Vec<&[u8]>],
        count: usize,
    ) -> Result<Vec<Vec<Match>>, Error> {
        queries.iter().try_for_each(|variants| self.check_query(variants))?;
        let batch = Batch::new(self.kernel, queries);
        let unranked = || vec![Ranking::new(count); queries.len()];
        let rankings = (self.blocks_in(scope).par_iter())
            .fold(unranked, |mut rankings, block| {
                block.offer(&batch, &mut rankings);
                rankings
            })
            .reduce(unranked, merge);
        Ok(rankings.into_iter().map(Ranking::into_best_first).collect())
    }

    /// How far each of `locations` is from a checked query. Any that do not exist are left out.
    pub(crate) fn compare(
        &self,
        locations: impl IntoIterator<Item = Location>,
        variants: &[&[u8]],
    ) -> Vec<Match> {
        let len = self.address_len();
        let with_address = |(sequence, index): Location| {
            Some((
                (sequence, index),
                self.addresses(sequence)?.get(index * len..(index + 1) * len)?,
            ))
        };
        let (existing, addresses): (Vec<_>, Vec<_>) =
            locations.into_iter().filter_map(with_address).unzip();
        matches(existing, &Batch::new(self.kernel, &[variants]).measure(&addresses)).collect()
    }

    fn blocks_in(&self, scope: &Scope) -> Vec<Block<'_>> {
        match scope {
            Scope::Whole => {
                self.sequences().flat_map(|id| self.blocks(id, 0..usize::MAX)).collect()
            }
            Scope::Window { sequence, range } => self.blocks(*sequence, range.clone()).collect(),
        }
    }

    fn blocks(&self, sequence: u64, range: Range<usize>) -> impl Iterator<Item = Block<'_>> {
        let len = self.address_len();
        let addresses = self.addresses(sequence).unwrap_or_default();
        let end = range.end.min(addresses.len() / len.max(1));
        let per_block = BLOCK_BYTES / len.clamp(1, Self::MAX_ADDRESS_LEN);
        (range.start..end).step_by(per_block).map(move |first| {
            let addresses = &addresses[first * len..end.min(first + per_block) * len];
            Block { sequence, first, addresses: addresses.chunks_exact(len) }
        })
    }
}

impl Block<'_> {
    fn measure(&self, batch: &Batch<'_>) -> Vec<u32> {
        batch.measure(&self.addresses.clone().collect::<Vec<_>>())
    }

    /// Offers each location to the ranking of each query.
    fn offer(&self, batch: &Batch<'_>, rankings: &mut [Ranking]) {
        let table = self.measure(batch);
        for (ranking, distances) in rankings.iter_mut().zip(table.chunks(self.addresses.len())) {
            ranking.extend(matches((self.first..).map(|index| (self.sequence, index)), distances));
        }
    }
}

fn matches(
    locations: impl IntoIterator<Item = Location>,
    distances: &[u32],
) -> impl Iterator<Item = Match> {
    let pairs = locations.into_iter().zip(distances);
    pairs.map(|((sequence, index), &distance)| Match { sequence, index, distance })
}

fn merge(mut rankings: Vec<Ranking>, others: Vec<Ranking>) -> Vec<Ranking> {
    for (ranking, other) in rankings.iter_mut().zip(others) {
        ranking.extend(other.into_best_first());
    }
    rankings
}
