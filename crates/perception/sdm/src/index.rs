//! A search that goes from coarse to fine, and so reads little of a large memory.
//!
//! Each address has a short *sketch* and a shorter *outline*, and each run of a few neighbours in a
//! sequence keeps the mean of their outlines. A query scans those means, then the sketches in the best
//! runs, then the addresses with the best sketches, and last the neighbours of the best address.
//!
//! Distances are exact, but a match is missed if its sketch looks unlikely. Nothing is trained, so a
//! sequence comes and goes without touching any other.

use crate::ranking::Location;
use crate::{Error, Match, Memory};

/// Neighbours that share a mean. With 8, four times as many queries miss their nearest view.
const RUN_LEN: usize = 4;
/// Runs whose sketches the scouts visit. Among 25,000 runs of rendered views, the nearest view's is
/// within the first 260 for 99% of queries; the rest is a margin.
const LIKELY_RUNS: usize = 768;
/// Sketches that every variant visits: enough that the scouts lose no more than the other steps do.
const LIKELY_SKETCHES: usize = 512;
/// Addresses that are compared in full. Among 100,000 rendered views, the nearest has one of the 70
/// best sketches for 99% of queries; the rest is a margin, and supplies the runners-up.
const LIKELY_LOCATIONS: usize = 192;

/// A way to shorten addresses, which keeps near ones near.
#[derive(Debug, Clone, Copy)]
pub struct Reduction {
    /// The length of a shortened address.
    pub bytes: usize,
    /// Fills in that many bytes.
    pub draw: fn(address: &[u8], short: &mut [u8]),
}

/// How addresses of some kind are indexed.
#[derive(Debug, Clone, Copy)]
pub struct Sketching {
    /// So rough that a query's first variant can stand for all the others.
    pub outline: Reduction,
    /// Fine enough to tell which addresses are worth comparing.
    pub sketch: Reduction,
    /// The numbers of the few variants that take the first look at the sketches.
    /// A query that has none of them is represented by all that it has.
    pub scouts: &'static [usize],
}

/// The sketches of a [`Memory`]'s sequences. A clone shares them.
#[derive(Debug, Clone)]
pub struct Index {
    sketching: Sketching,
    sketches: Memory,
    means: Memory,
}

impl Index {
    /// An index of nothing.
    pub fn new(sketching: Sketching) -> Self {
        let [sketches, means] =
            [sketching.sketch, sketching.outline].map(|short| Memory::new(short.bytes));
        Self { sketching, sketches, means }
    }

    /// Sketches a sequence that `memory` holds, in place of any that had this id.
    pub fn insert(&mut self, memory: &Memory, sequence: u64) -> Result<(), Error> {
        let addresses = memory.addresses(sequence).ok_or(Error::NoSequence(sequence))?;
        let addresses = addresses.chunks(memory.address_len());
        let Sketching { sketch, outline, .. } = self.sketching;
        self.sketches.insert(sequence, &sketch.of(addresses.clone()))?;
        let outlines = outline.of(addresses);
        let runs = outlines.chunks(RUN_LEN * outline.bytes.max(1));
        let means = runs.flat_map(|run| mean(run, outline.bytes));
        self.means.insert(sequence, &means.collect::<Vec<_>>())
    }

    /// Forgets a sequence, if it is there.
    pub fn remove(&mut self, sequence: u64) {
        self.sketches.remove(sequence);
        self.means.remove(sequence);
    }

    /// Probably the `count` locations of `memory` nearest to a query, best first. Uses one thread.
    ///
    /// For a memory of up to 192 locations, this is exactly what [`Memory::nearest`] gives.
    pub fn nearest(
        &self,
        memory: &Memory,
        variants: &[&[u8]],
        count: usize,
    ) -> Result<Vec<Match>, Error> {
        memory.check_query(variants)?;
        if self.sketches.sequences().next().is_none() {
            return Ok(Vec::new());
        }
        let likely = self.shortlist(variants, count);
        let mut ranking = memory.rank(likely.iter().copied(), variants, count);
        let best = ranking.clone().into_best_first();
        let around =
            best.first().into_iter().flat_map(neighbours).filter(|at| !likely.contains(at));
        ranking.extend(memory.rank(around, variants, count).into_best_first());
        Ok(ranking.into_best_first())
    }

    /// The locations worth comparing in full with a checked query: at least `count`, if there are.
    fn shortlist(&self, variants: &[&[u8]], count: usize) -> Vec<Location> {
        let Sketching { sketch, outline, .. } = self.sketching;
        let outline = outline.of(variants.iter().copied().take(1));
        let sketches = sketch.of(variants.iter().copied());
        let sketches: Vec<_> = sketches.chunks(sketch.bytes).collect();

        let runs = self.means.scan(&[&outline], LIKELY_RUNS.max(count));
        let members = runs.into_locations().into_iter().flat_map(members);
        let scouted =
            self.sketches.rank(members, &self.scouts(&sketches), LIKELY_SKETCHES.max(count));
        self.sketches
            .rank(scouted.into_locations(), &sketches, LIKELY_LOCATIONS.max(count))
            .into_locations()
    }

    fn scouts<'a>(&self, sketches: &[&'a [u8]]) -> Vec<&'a [u8]> {
        let chosen = self.sketching.scouts.iter().filter_map(|&number| sketches.get(number));
        let scouts: Vec<_> = chosen.copied().collect();
        if scouts.is_empty() { sketches.to_vec() } else { scouts }
    }
}

impl Reduction {
    /// Some addresses, shortened and concatenated.
    fn of<'a>(self, addresses: impl ExactSizeIterator<Item = &'a [u8]>) -> Vec<u8> {
        let mut all = vec![0; addresses.len() * self.bytes];
        for (number, address) in addresses.enumerate() {
            (self.draw)(address, &mut all[number * self.bytes..][..self.bytes]);
        }
        all
    }
}

/// The mean of concatenated outlines of `bytes` each.
fn mean(run: &[u8], bytes: usize) -> Vec<u8> {
    let mut sums = vec![0_u16; bytes];
    for outline in run.chunks(bytes) {
        sums.iter_mut().zip(outline).for_each(|(sum, byte)| *sum += u16::from(*byte));
    }
    let count = (run.len() / bytes) as u16;
    sums.iter().map(|sum| ((sum + count / 2) / count) as u8).collect()
}

fn members((sequence, run): Location) -> impl Iterator<Item = Location> {
    (run * RUN_LEN..(run + 1) * RUN_LEN).map(move |index| (sequence, index))
}

fn neighbours(found: &Match) -> impl Iterator<Item = Location> {
    let around = found.index.saturating_sub(RUN_LEN)..=found.index + RUN_LEN;
    around.map(|index| (found.sequence, index))
}
