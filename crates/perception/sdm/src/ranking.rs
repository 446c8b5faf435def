//! Keeping the best few of many matches.

use std::cmp::Ordering;

/// A sequence, and an index in it.
pub(crate) type Location = (u64, usize);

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
    /// In no order, and cut back to `count` whenever it doubles, which costs less than a heap.
    kept: Vec<Match>,
    /// No match that is further than this can be among the best.
    bar: u32,
}

impl Ranking {
    /// A ranking that keeps at most `count` matches.
    pub fn new(count: usize) -> Self {
        Self { count, kept: Vec::new(), bar: u32::MAX }
    }

    /// The matches that were kept.
    pub fn into_best_first(mut self) -> Vec<Match> {
        self.cut();
        self.kept.sort_unstable();
        self.kept
    }

    fn cut(&mut self) {
        if self.kept.len() > self.count {
            self.bar = self.kept.select_nth_unstable(self.count).1.distance;
            self.kept.truncate(self.count);
        }
    }
}

impl Extend<Match> for Ranking {
    fn extend<I: IntoIterator<Item = Match>>(&mut self, matches: I) {
        for found in matches {
            if found.distance <= self.bar {
                self.kept.push(found);
                if self.kept.len() / 2 > self.count {
                    self.cut();
                }
            }
        }
    }
}
