//! A search that goes from coarse to fine, and so reads little of a large memory.
//!
//! Each address has a short *sketch* and a shorter *outline*, and each *run* of a few neighbours in a
//! sequence keeps the mean of their outlines. Each of the three gives an optimistic estimate of the
//! distance to a query: one that is seldom above the true distance of a near address.
//!
//! A query first follows the most likely runs down to a few addresses, to find a good match. It then
//! looks at everything whose estimates are no worse than the best match so far. So whether the nearest
//! address is found depends on its own estimates, and not on how many others there are: a larger
//! memory or a poorer match costs time, where a shortlist of fixed length would cost answers.
//!
//! A *close* match shows the query's own place, and so would any better one. Their estimates are much
//! alike, so such a query also leaves out whatever has far worse estimates than its best match.
//!
//! Distances are exact. Nothing is trained on a memory, so a sequence comes and goes without touching
//! any other.

mod catalogue;
mod sieve;
mod sketches;
mod sketching;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

use crate::kernel::MAX_VARIANTS;
use crate::ranking::Location;
use crate::{Error, Match, Memory, Ranking};

use catalogue::Catalogue;
use sieve::{Sieve, keep_best};
use sketches::{RUN_LEN, Sketches};
pub use sketching::{Estimator, Features, Sketching};

/// The first look takes in one run in so many, and at least so many runs and outlines. It need only come
/// near to the best match, but one that ends at another place makes the second look slow.
const FIRST_RUNS_SHARE: usize = 64;
const FIRST_RUNS: usize = 640;
const FIRST_OUTLINES: usize = 512;
/// Addresses that are always compared in full. They supply the runners-up.
const FIRST_ADDRESSES: usize = 192;
/// Addresses that are compared in full before the bars are lowered to the best of them.
const BATCH: usize = 64;
/// At most one address in so many is compared in full, or else [`MIN_BUDGET`] of them. That bounds
/// the time of a query that is like nothing, or equally like everything.
const BUDGET_SHARE: usize = 16;
const MIN_BUDGET: usize = 4096;

/// The sketches of a [`Memory`]'s sequences. A clone shares them.
#[derive(Debug, Clone)]
pub struct Index {
    sketching: Sketching,
    sequences: BTreeMap<u64, Arc<Sketches>>,
    /// Made by the first query after a change.
    catalogue: OnceLock<Arc<Catalogue>>,
}

impl Index {
    /// An index of nothing.
    pub fn new(sketching: Sketching) -> Self {
        Self { sketching, sequences: BTreeMap::new(), catalogue: OnceLock::new() }
    }

    /// Sketches a sequence that `memory` holds, in place of any that had this id.
    pub fn insert(&mut self, memory: &Memory, sequence: u64) -> Result<(), Error> {
        let addresses = memory.addresses(sequence).ok_or(Error::NoSequence(sequence))?;
        let sketches = Sketches::of(&self.sketching, addresses.chunks(memory.address_len()));
        self.sequences_mut().insert(sequence, Arc::new(sketches));
        Ok(())
    }

    /// Takes over the sequences of an index with the same sketching, in place of any with their ids.
    pub fn merge(&mut self, other: Self) {
        self.sequences_mut().extend(other.sequences);
    }

    /// Forgets a sequence, if it is there.
    pub fn remove(&mut self, sequence: u64) {
        self.sequences_mut().remove(&sequence);
    }

    /// The size of the sketches, outlines and runs.
    pub fn bytes(&self) -> usize {
        self.sequences.values().map(|it| it.bytes()).sum::<usize>() + self.catalogue().bytes()
    }

    /// Very probably the location of `memory` nearest to a query of up to 16 variants, and then other
    /// near ones, `count` in all and best first. Uses one thread.
    ///
    /// For a memory of up to 192 locations, this is exactly what [`Memory::nearest`] gives.
    pub fn nearest(
        &self,
        memory: &Memory,
        variants: &[&[u8]],
        count: usize,
    ) -> Result<Vec<Match>, Error> {
        memory.check_query(variants)?;
        if variants.len() > MAX_VARIANTS {
            return Err(Error::Variants(variants.len()));
        }
        let catalogue = self.catalogue();
        let sieve = Sieve::new(memory.kernel, &self.sketching, variants, catalogue);
        let mut comparison = Comparison::new(memory, variants, count);

        let bars = sieve.first_bars(FIRST_RUNS_SHARE, FIRST_RUNS.max(count));
        let first = keep_best(&sieve.outlines(bars), FIRST_OUTLINES.max(count));
        let first = sieve.sketches(first, bars);
        let first = keep_best(&first, FIRST_ADDRESSES.max(count));
        comparison.visit(first.into_iter().map(|it| sieve.location(it)));

        let bars = sieve.bars(comparison.best);
        let outlines = sieve.outlines(bars);
        let budget = (catalogue.addresses / BUDGET_SHARE).max(MIN_BUDGET);
        let mut likely = keep_best(&sieve.sketches(outlines, bars), budget);
        likely.sort_unstable();
        for batch in likely.chunks(BATCH) {
            let bars = sieve.bars(comparison.best);
            let passed = batch.iter().take_while(|it| bars.pass(it));
            comparison.visit(passed.map(|it| sieve.location(*it)));
        }
        comparison.visit(comparison.best.into_iter().flat_map(neighbours));
        Ok(comparison.ranking.into_best_first())
    }

    fn catalogue(&self) -> &Catalogue {
        self.catalogue.get_or_init(|| Catalogue::of(&self.sequences).into())
    }

    fn sequences_mut(&mut self) -> &mut BTreeMap<u64, Arc<Sketches>> {
        self.catalogue.take();
        &mut self.sequences
    }
}

/// The addresses that a query has been compared with in full.
struct Comparison<'a> {
    memory: &'a Memory,
    variants: &'a [&'a [u8]],
    visited: BTreeSet<Location>,
    ranking: Ranking,
    best: Option<Match>,
}

impl<'a> Comparison<'a> {
    fn new(memory: &'a Memory, variants: &'a [&'a [u8]], count: usize) -> Self {
        let ranking = Ranking::new(count);
        Self { memory, variants, visited: BTreeSet::new(), ranking, best: None }
    }

    /// Compares those that are new.
    fn visit(&mut self, locations: impl Iterator<Item = Location>) {
        let new = locations.filter(|at| self.visited.insert(*at));
        let matches = self.memory.compare(new, self.variants);
        self.best = matches.iter().copied().chain(self.best).min();
        self.ranking.extend(matches);
    }
}

fn neighbours(found: Match) -> impl Iterator<Item = Location> {
    let around = found.index.saturating_sub(RUN_LEN)..=found.index + RUN_LEN;
    around.map(move |index| (found.sequence, index))
}
