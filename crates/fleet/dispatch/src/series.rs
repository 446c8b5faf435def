//! A numbered list whose oldest items can be dropped.

use std::collections::VecDeque;
use std::ops::{Index, Range};

use serde::{Deserialize, Serialize};

/// Ids count up from 1, and stay the same when earlier items have gone.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Series<T> {
    /// How many items have gone.
    dropped: u64,
    kept: VecDeque<T>,
    /// The ids that no item has, in order.
    #[serde(default)]
    skipped: Vec<Range<u64>>,
}

impl<T> Default for Series<T> {
    fn default() -> Self {
        Self { dropped: 0, kept: VecDeque::new(), skipped: Vec::new() }
    }
}

impl<T> Series<T> {
    /// The greatest id that has been used or skipped, or 0.
    pub fn last_id(&self) -> u64 {
        self.id_at(self.kept.len()) - 1
    }

    /// `None` if it has gone, or is still to come.
    pub fn get(&self, id: u64) -> Option<&T> {
        let index = self.kept_through(id.checked_sub(1)?);
        self.kept.get(index).filter(|_| self.id_at(index) == id)
    }

    /// How many are kept.
    pub fn len(&self) -> usize {
        self.kept.len()
    }

    /// Whether none is.
    pub fn is_empty(&self) -> bool {
        self.kept.is_empty()
    }

    /// Oldest first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &T> {
        self.kept.iter()
    }

    /// Those with a greater id that are still kept, oldest first.
    pub fn after(&self, id: u64) -> impl DoubleEndedIterator<Item = (u64, &T)> {
        self.between(id, u64::MAX)
    }

    /// The same, with a lesser id than `before`.
    pub fn between(&self, after: u64, before: u64) -> impl DoubleEndedIterator<Item = (u64, &T)> {
        let indices = self.kept_through(after)..self.kept_through(before.saturating_sub(1));
        indices.map(|index| (self.id_at(index), &self.kept[index]))
    }

    pub(crate) fn get_mut(&mut self, id: u64) -> Option<&mut T> {
        let index = self.get(id).map(|_| self.kept_through(id - 1))?;
        self.kept.get_mut(index)
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.kept.iter_mut()
    }

    pub(crate) fn push(&mut self, item: T) {
        self.kept.push_back(item);
    }

    /// Drops those up to an id.
    pub(crate) fn drop_through(&mut self, id: u64) {
        self.drop_oldest(self.kept_through(id));
    }

    /// Drops all but some of the newest.
    pub(crate) fn keep_newest(&mut self, count: usize) {
        self.drop_oldest(self.kept.len().saturating_sub(count));
    }

    /// Gives the next item a greater id than this.
    pub(crate) fn skip_through(&mut self, id: u64) {
        if id > self.last_id() {
            self.skipped.push(self.last_id() + 1..id + 1);
        }
    }

    fn drop_oldest(&mut self, count: usize) {
        self.kept.drain(..count);
        self.dropped += count as u64;
    }

    fn id_at(&self, index: usize) -> u64 {
        let past = |id: u64, gap: &Range<u64>| {
            if id >= gap.start { id + (gap.end - gap.start) } else { id }
        };
        self.skipped.iter().fold(self.dropped + index as u64 + 1, past)
    }

    /// How many of the kept items have an id up to this.
    fn kept_through(&self, id: u64) -> usize {
        let skipped =
            |gap: &Range<u64>| gap.end.min(id.saturating_add(1)).saturating_sub(gap.start);
        let used = id - self.skipped.iter().map(skipped).sum::<u64>();
        used.saturating_sub(self.dropped).min(self.kept.len() as u64) as usize
    }
}

impl<T> Index<u64> for Series<T> {
    type Output = T;

    fn index(&self, id: u64) -> &T {
        &self.kept[self.kept_through(id - 1)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_stay_the_same_when_old_items_are_dropped() {
        let mut series = Series::default();
        "abcd".chars().for_each(|letter| series.push(letter));
        [2, 1].into_iter().for_each(|id| series.drop_through(id));
        assert_eq!(Vec::from_iter(series.after(0)), [(3, &'c'), (4, &'d')]);
        assert_eq!([0, 2, 3, 5].map(|id| series.get(id)), [None, None, Some(&'c'), None]);
        assert_eq!((series.last_id(), series[4], series.after(u64::MAX).next()), (4, 'd', None));
    }

    #[test]
    fn skipped_ids_belong_to_no_item() {
        let mut series = Series::default();
        for (letter, skip) in [('a', 0), ('b', 9), ('c', 3), ('d', 19)] {
            series.push(letter);
            series.skip_through(skip);
        }
        assert_eq!(series.last_id(), 19);
        series.push('e');
        series.drop_through(1);
        assert_eq!(
            Vec::from_iter(series.after(0)),
            [(2, &'b'), (10, &'c'), (11, &'d'), (20, &'e')]
        );
        assert_eq!(Vec::from_iter(series.between(5, 15).rev()), [(11, &'d'), (10, &'c')]);
        assert_eq!([3, 9, 10, 19].map(|id| series.get(id)), [None, None, Some(&'c'), None]);
    }
}
