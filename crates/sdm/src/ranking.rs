//! Keeping the best few of many matches.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// A location and how far it is from a query.
///
/// The better match is the lesser: by distance, then sequence, then index. That order is total, so
/// an answer does not depend on the order in which locations were searched.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Match {
    /// The sequence that holds the location.
    pub sequence: u64,
    /// The location's place in its sequence, from 0.
    pub index: usize,
    /// The least sum of absolute differences over the query's variants.
    pub distance: u32,
}

impl Ord for Match {
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |found: &Self| (found.distance, found.sequence, found.index);
        key(self).cmp(&key(other))
    }
}

impl PartialOrd for Match {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The best of the matches that it has been extended with.
#[derive(Debug, Clone)]
pub struct Ranking {
    count: usize,
    worst_on_top: BinaryHeap<Match>,
}

impl Ranking {
    /// A ranking that keeps at most `count` matches.
    pub fn new(count: usize) -> Self {
        Self { count, worst_on_top: BinaryHeap::new() }
    }

    /// The matches that were kept.
    pub fn into_best_first(self) -> Vec<Match> {
        self.worst_on_top.into_sorted_vec()
    }
}

impl Extend<Match> for Ranking {
    fn extend<I: IntoIterator<Item = Match>>(&mut self, matches: I) {
        for found in matches {
            if self.worst_on_top.len() < self.count {
                self.worst_on_top.push(found);
            } else if let Some(mut worst) = self.worst_on_top.peek_mut()
                && found < *worst
            {
                *worst = found;
            }
        }
    }
}
