//! Pairs features by Lowe's ratio test (2004).
//!
//! The search is exhaustive and exact, where Lowe's is approximate: a frame has too few features
//! for a tree to pay. Its time grows with the product of the two counts.

use rayon::prelude::*;

use crate::features::{DESCRIPTOR_BYTES, Descriptor, Features};
use crate::kernel::{BLOCK, Block, Kernel};

/// Lowe's limit on the nearest distance as a share of the next.
const MOST_RATIO: f32 = 0.8;
/// Descriptors that a thread looks up at a time. They and one block fit the first-level cache.
const QUERIES_A_TASK: usize = 64;
/// The squared length given to the unused end of the last block, far beyond any true distance.
const FAR: i32 = 1 << 30;

/// One point in two pictures, in pixels right and down from the middle of the top left pixel.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Match {
    /// Where it is in the first picture.
    pub first_px: [f32; 2],
    /// Where it is in the second.
    pub second_px: [f32; 2],
}

/// Each feature of `first` that is clearly more like one feature of `second` than like any other.
///
/// No pair of positions is given twice. The geometry is not checked, so some matches are wrong.
pub fn matches(first: &Features, second: &Features) -> Vec<Match> {
    let nearest = Index::of(&second.descriptors).nearest(Kernel::detect(), &first.descriptors);
    let clear = first.spots.iter().zip(nearest).filter(|(_, nearest)| nearest.ratio() < MOST_RATIO);
    let mut found = Vec::from_iter(clear.map(|(spot, nearest)| Match {
        first_px: spot.at_px,
        second_px: second.spots[nearest.number].at_px,
    }));
    // A keypoint with several directions is several features.
    found.sort_by_key(|found| [found.first_px, found.second_px].map(|at| at.map(f32::to_bits)));
    found.dedup();
    found
}

/// Descriptors, laid out to be searched.
#[derive(Debug, Clone)]
pub(crate) struct Index {
    blocks: Vec<Block>,
    squared_lengths: Vec<[i32; BLOCK]>,
}

/// The answer to a search.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Nearest {
    /// The first of the nearest descriptors.
    pub(crate) number: usize,
    /// The squared distance to it.
    pub(crate) best: i32,
    second: i32,
}

impl Nearest {
    /// The nearest distance as a share of the next, or 1 if there is no next.
    pub(crate) fn ratio(self) -> f32 {
        if self.second == 0 || self.second >= FAR {
            return 1.0;
        }
        (self.best as f32 / self.second as f32).sqrt()
    }

    #[inline(always)]
    fn take_in(&mut self, first_number: usize, keys: &[i32; BLOCK]) {
        let distance = |key: i32| if key >= FAR { FAR } else { key / BLOCK as i32 };
        let least = keys.iter().fold(i32::MAX, |least, &key| least.min(key));
        if distance(least) < self.best {
            let others = keys.iter().map(|&key| if key == least { FAR } else { key });
            self.second = self.best.min(distance(others.fold(FAR, i32::min)));
            (self.number, self.best) = (first_number + least as usize % BLOCK, distance(least));
        } else {
            self.second = self.second.min(distance(least));
        }
    }
}

impl Index {
    pub(crate) fn of(descriptors: &[Descriptor]) -> Self {
        let count = descriptors.len().div_ceil(BLOCK);
        let mut blocks = vec![[[[0; 2]; BLOCK]; DESCRIPTOR_BYTES / 2]; count];
        let mut squared_lengths = vec![[FAR; BLOCK]; count];
        for (number, descriptor) in descriptors.iter().enumerate() {
            let (block, lane) = (number / BLOCK, number % BLOCK);
            squared_lengths[block][lane] = squared_length(descriptor);
            for (row, &pair) in blocks[block].iter_mut().zip(descriptor.as_chunks().0) {
                row[lane] = pair;
            }
        }
        Self { blocks, squared_lengths }
    }

    /// One answer for each query.
    pub(crate) fn nearest(&self, kernel: Kernel, queries: &[Descriptor]) -> Vec<Nearest> {
        let mut answers = vec![Nearest { number: 0, best: FAR, second: FAR }; queries.len()];
        let tasks = answers.par_chunks_mut(QUERIES_A_TASK).zip(queries.par_chunks(QUERIES_A_TASK));
        tasks.for_each(|(answers, queries)| {
            kernel.run(
                #[inline(always)]
                || self.search(kernel, queries, answers),
            );
        });
        answers
    }

    #[inline(always)]
    fn search(&self, kernel: Kernel, queries: &[Descriptor], answers: &mut [Nearest]) {
        let own_lengths = Vec::from_iter(queries.iter().map(squared_length));
        for (number, (block, lengths)) in self.blocks.iter().zip(&self.squared_lengths).enumerate()
        {
            for ((query, own), answer) in queries.iter().zip(&own_lengths).zip(&mut *answers) {
                let dots = kernel.dots(query, block);
                // With its lane in the low bits, the least key names the first of the nearest.
                let mut keys = [0; BLOCK];
                for lane in 0..BLOCK {
                    let distance = own + lengths[lane] - 2 * i32::from(dots[lane]);
                    keys[lane] = distance.min(FAR / BLOCK as i32) * BLOCK as i32 + lane as i32;
                }
                answer.take_in(number * BLOCK, &keys);
            }
        }
    }
}

fn squared_length(descriptor: &Descriptor) -> i32 {
    descriptor.iter().map(|&byte| i32::from(byte) * i32::from(byte)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pictures::leaves;

    #[test]
    fn every_kernel_finds_what_a_plain_search_finds() {
        let mut stored = Features::of(&leaves(1, 120, 100)).descriptors;
        // The longest descriptor there can be, twice, for the limit of 16 bits and for a tie.
        stored.extend([std::array::from_fn(|n| if n < 4 { 127 } else { 2 }); 2]);
        assert!(stored.len() > BLOCK && !stored.len().is_multiple_of(BLOCK));
        let queries = [Features::of(&leaves(2, 120, 100)).descriptors, stored.clone()].concat();
        let plain = Vec::from_iter(queries.iter().map(|query| {
            let distance = |other: &Descriptor| -> i32 {
                query.iter().zip(other).map(|(&a, &b)| (i32::from(a) - i32::from(b)).pow(2)).sum()
            };
            let mut all = Vec::from_iter(stored.iter().map(distance).zip(0..));
            all.sort_unstable();
            Nearest { number: all[0].1, best: all[0].0, second: all[1].0 }
        }));
        for kernel in Kernel::supported() {
            assert_eq!(Index::of(&stored).nearest(kernel, &queries), plain, "{kernel:?}");
        }
    }

    #[test]
    fn fewer_than_two_features_give_no_match() {
        let all = Features::of(&leaves(1, 80, 60));
        for count in [0, 1] {
            let mut few = all.clone();
            few.spots.truncate(count);
            few.descriptors.truncate(count);
            assert_eq!(matches(&all, &few), []);
            assert_eq!(matches(&few, &all).len(), count);
        }
    }
}
