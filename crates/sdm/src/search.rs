//! Exact search on the CPU.
//!
//! Locations are taken in blocks that fit a core's cache. Every query of a batch visits a block
//! before the next is fetched, so a batch reads main memory once.

use std::ops::Range;

use rayon::prelude::*;

use crate::{Error, Match, Memory, Ranking};

/// Half of the smallest L2 cache in common use, which leaves room for the queries.
const BLOCK_BYTES: usize = 128 << 10;
/// The least work for a thread: about 1 MiB, so that a window never pays for waking one.
const MIN_BLOCKS_PER_THREAD: usize = 8;
/// Variants compared in one read of an address. Four of 5 KiB and the address fit a 32 KiB L1 cache.
const VARIANTS_AT_ONCE: usize = 4;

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
    addresses: &'a [u8],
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
        self.blocks(sequence, range).flat_map(|block| self.measure(&block, variants)).collect()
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
        let blocks: Vec<_> = match scope {
            Scope::Whole => {
                self.sequences().flat_map(|id| self.blocks(id, 0..usize::MAX)).collect()
            }
            Scope::Window { sequence, range } => self.blocks(*sequence, range.clone()).collect(),
        };
        let unranked = || vec![Ranking::new(count); queries.len()];
        let rankings = blocks
            .par_iter()
            .with_min_len(MIN_BLOCKS_PER_THREAD)
            .fold(unranked, |mut rankings, block| {
                for (ranking, variants) in rankings.iter_mut().zip(queries) {
                    ranking.extend(block.matches(self.measure(block, variants)));
                }
                rankings
            })
            .reduce(unranked, merge);
        Ok(rankings.into_iter().map(Ranking::into_best_first).collect())
    }

    fn blocks(&self, sequence: u64, range: Range<usize>) -> impl Iterator<Item = Block<'_>> {
        let len = self.address_len();
        let addresses = self.addresses(sequence).unwrap_or_default();
        let end = range.end.min(self.locations(sequence));
        let per_block = BLOCK_BYTES / len.clamp(1, Self::MAX_ADDRESS_LEN);
        (range.start..end).step_by(per_block).map(move |first| {
            let addresses = &addresses[first * len..end.min(first + per_block) * len];
            Block { sequence, first, addresses }
        })
    }

    /// The distance from a checked query to each location of a block.
    fn measure(&self, block: &Block<'_>, variants: &[&[u8]]) -> Vec<u32> {
        let mut least = vec![u32::MAX; block.addresses.len() / self.address_len()];
        let (groups, rest) = variants.as_chunks::<VARIANTS_AT_ONCE>();
        let (pairs, rest) = rest.as_chunks::<2>();
        groups.iter().for_each(|group| self.lower(&mut least, block, *group));
        pairs.iter().for_each(|pair| self.lower(&mut least, block, *pair));
        rest.iter().for_each(|variant| self.lower(&mut least, block, [variant]));
        least
    }

    /// Lowers each location's distance to that of the nearest of `variants`.
    fn lower<const N: usize>(&self, least: &mut [u32], block: &Block<'_>, variants: [&[u8]; N]) {
        let addresses = block.addresses.chunks_exact(self.address_len());
        for (least, address) in least.iter_mut().zip(addresses) {
            *least = self.kernel.sums(address, variants).into_iter().fold(*least, u32::min);
        }
    }
}

impl Block<'_> {
    fn matches(&self, distances: Vec<u32>) -> impl Iterator<Item = Match> {
        let sequence = self.sequence;
        (self.first..).zip(distances).map(move |(index, distance)| Match {
            sequence,
            index,
            distance,
        })
    }
}

fn merge(mut rankings: Vec<Ranking>, others: Vec<Ranking>) -> Vec<Ranking> {
    for (ranking, other) in rankings.iter_mut().zip(others) {
        ranking.extend(other.into_best_first());
    }
    rankings
}
