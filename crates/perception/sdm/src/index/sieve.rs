//! One query's estimates, for runs, outlines and sketches.

use super::catalogue::Catalogue;
use super::sketches::{OUTLINE_BYTES, RUN_LEN, SKETCH_BYTES};
use super::{Estimator, Features, Sketching};
use crate::kernel::{COSINE_ONE, Direction, Probe, Row};
use crate::ranking::Location;
use crate::{Kernel, Match};

/// Rows that go to the kernel at a time: enough for it to fetch ahead, and few enough for a near cache.
const CHUNK: usize = 2048;
/// A bar is set from a sample of the runs, of which about this many pass.
const SAMPLED_PASSES: usize = 200;

/// An address. The more likely is the lesser.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Candidate {
    /// Its score, negated. Comparing that spares working each estimate out.
    cost: i32,
    /// Where its sequence is in the catalogue.
    slot: u32,
    index: u32,
}

/// The greatest cost that is worth a closer look, at each step.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bars {
    run: i32,
    outline: i32,
    sketch: i32,
}

impl Bars {
    const NONE: Self = Self { run: i32::MAX, outline: i32::MAX, sketch: i32::MAX };

    /// For an address that has passed the other two.
    pub(super) fn pass(&self, address: &Candidate) -> bool {
        address.cost <= self.sketch
    }
}

pub(super) struct Sieve<'a> {
    catalogue: &'a Catalogue,
    /// Of every run, sequence after sequence.
    run_scores: Vec<i32>,
    close: f32,
    runs: Step<OUTLINE_BYTES>,
    outlines: Step<OUTLINE_BYTES>,
    sketches: Step<SKETCH_BYTES>,
}

/// Makes estimates from rows of one kind.
struct Step<const BYTES: usize> {
    kernel: Kernel,
    probe: Probe<BYTES>,
    base: f32,
    per_cost: f32,
    slack: f32,
}

impl<'a> Sieve<'a> {
    pub(super) fn new(
        kernel: Kernel,
        sketching: &Sketching,
        variants: &[&[u8]],
        catalogue: &'a Catalogue,
    ) -> Self {
        let features: Vec<_> = variants.iter().copied().map(sketching.features).collect();
        let runs = Step::new(kernel, &sketching.run, sketching.unit, &features);
        Self {
            catalogue,
            run_scores: kernel.scores(&catalogue.runs, &runs.probe),
            close: sketching.close * sketching.unit,
            runs,
            outlines: Step::new(kernel, &sketching.outline, sketching.unit, &features),
            sketches: Step::new(kernel, &sketching.sketch, sketching.unit, &features),
        }
    }

    pub(super) fn location(&self, address: Candidate) -> Location {
        (self.catalogue.sequences[address.slot as usize].0, address.index as usize)
    }

    /// What may be nearer than the best match so far.
    pub(super) fn bars(&self, best: Option<Match>) -> Bars {
        let Some(best) = best else { return Bars::NONE };
        let distance = best.distance as f32;
        let slot = self.catalogue.sequences.binary_search_by_key(&best.sequence, |(id, _)| *id);
        let own = slot
            .ok()
            .filter(|_| distance < self.close)
            .map(|it| self.catalogue.sketches(it as u32));
        Bars {
            run: self.runs.bar(distance, own.and_then(|it| it.runs.get(best.index / RUN_LEN))),
            outline: self.outlines.bar(distance, own.and_then(|it| it.outlines.get(best.index))),
            sketch: self.sketches.bar(distance, own.and_then(|it| it.sketches.get(best.index))),
        }
    }

    /// A bar for runs alone, which about one in `share` passes, or about `count` if that is more.
    pub(super) fn first_bars(&self, share: usize, count: usize) -> Bars {
        let wanted = count.max(self.run_scores.len() / share);
        if wanted >= self.run_scores.len() {
            return Bars::NONE;
        }
        // A sample tells where that is, well enough. An odd stride does not keep to one part of equally long sequences.
        let stride = (wanted / SAMPLED_PASSES) | 1;
        let mut sample: Vec<_> = self.run_scores.iter().step_by(stride).map(|it| -it).collect();
        let rank = (wanted / stride).min(sample.len() - 1);
        Bars { run: *sample.select_nth_unstable(rank).1, ..Bars::NONE }
    }

    /// The addresses whose runs and outlines pass.
    pub(super) fn outlines(&self, bars: Bars) -> Vec<Candidate> {
        let passed = self.run_scores.iter().enumerate().filter(|(_, score)| -**score <= bars.run);
        let stretch = |(run, _): (usize, _)| {
            let (slot, first) = self.catalogue.starts[run];
            let rest = &self.catalogue.sketches(slot).outlines[first as usize..];
            (slot, first, &rest[..RUN_LEN.min(rest.len())])
        };
        // In a loop of their own, the reads of many sequences overlap.
        let stretches = Vec::from_iter(passed.map(stretch));
        self.outlines.sift(stretches.into_iter(), bars.outline)
    }

    /// Those of some addresses whose sketches pass.
    pub(super) fn sketches(&self, addresses: Vec<Candidate>, bars: Bars) -> Vec<Candidate> {
        let sketch = |Candidate { slot, index, .. }| {
            (slot, index, &self.catalogue.sketches(slot).sketches[index as usize..][..1])
        };
        self.sketches.sift(addresses.into_iter().map(sketch), bars.sketch)
    }
}

impl<const BYTES: usize> Step<BYTES> {
    fn new(kernel: Kernel, estimator: &Estimator, unit: f32, variants: &[Features]) -> Self {
        let weighted = |variant: &Features| {
            let bonus = estimator.as_cosine(estimator.per_query_remoteness * variant.remoteness);
            (Direction::of(&variant.values), bonus)
        };
        Self {
            kernel,
            probe: Probe::new(variants.iter().map(weighted)),
            base: estimator.base * unit,
            per_cost: -estimator.per_cosine * unit / COSINE_ONE,
            slack: estimator.slack * unit,
        }
    }

    /// The cost whose estimate is a match's distance, or if that is less, a little more than its own.
    fn bar(&self, distance: f32, own: Option<&Row<BYTES>>) -> i32 {
        let own_scores = self.kernel.scores(own.as_slice(), &self.probe).into_iter();
        let like_own = own_scores.map(|score| self.slack / self.per_cost - score as f32);
        like_own.fold((distance - self.base) / self.per_cost, f32::min) as i32
    }

    /// The rows that pass the bar, from stretches that are each given with their slot and first index.
    fn sift<'a>(
        &self,
        stretches: impl Iterator<Item = (u32, u32, &'a [Row<BYTES>])>,
        bar: i32,
    ) -> Vec<Candidate> {
        let (mut passed, mut chunk, mut rows) = (Vec::new(), Vec::new(), Vec::new());
        let mut stretches = stretches.peekable();
        while stretches.peek().is_some() {
            while rows.len() < CHUNK
                && let Some((slot, first, stretch)) = stretches.next()
            {
                chunk.push((slot, first..first + stretch.len() as u32));
                rows.extend(stretch);
            }
            let mut scores = self.kernel.scores(&rows, &self.probe).into_iter();
            for (slot, indices) in chunk.drain(..) {
                for (index, score) in indices.zip(&mut scores) {
                    if -score <= bar {
                        passed.push(Candidate { cost: -score, slot, index });
                    }
                }
            }
            rows.clear();
        }
        passed
    }
}

/// The `count` most likely, in no order.
pub(super) fn keep_best(candidates: &[Candidate], count: usize) -> Vec<Candidate> {
    let (mut kept, mut bar) = (Vec::new(), i32::MAX);
    let cut = |kept: &mut Vec<Candidate>| {
        let first_out = kept.select_nth_unstable(count).1.cost;
        kept.truncate(count);
        first_out
    };
    for candidate in candidates {
        if candidate.cost <= bar {
            kept.push(*candidate);
            if kept.len() / 2 > count {
                bar = cut(&mut kept);
            }
        }
    }
    if kept.len() > count {
        cut(&mut kept);
    }
    kept
}
