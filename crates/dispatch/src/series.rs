//! A numbered list whose oldest items can be dropped.

use std::collections::VecDeque;
use std::ops::{Index, RangeInclusive};

use serde::{Deserialize, Serialize};

/// Ids count up from 1, and stay the same when earlier items have gone.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Series<T> {
    dropped: u64,
    kept: VecDeque<T>,
}

impl<T> Default for Series<T> {
    fn default() -> Self {
        Self { dropped: 0, kept: VecDeque::new() }
    }
}

impl<T> Series<T> {
    /// The id of the newest, or 0.
    pub fn last_id(&self) -> u64 {
        self.dropped + self.kept.len() as u64
    }

    /// Those of the items that are kept.
    pub fn ids(&self) -> RangeInclusive<u64> {
        self.dropped + 1..=self.last_id()
    }

    /// `None` if it has gone, or is still to come.
    pub fn get(&self, id: u64) -> Option<&T> {
        self.kept.get(usize::try_from(id.checked_sub(self.dropped + 1)?).ok()?)
    }

    /// Oldest first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &T> {
        self.kept.iter()
    }

    /// Those with a greater id that are still kept, oldest first.
    pub fn after(&self, id: u64) -> impl Iterator<Item = (u64, &T)> {
        let id = id.clamp(self.dropped, self.last_id());
        (id + 1..).zip(self.kept.range((id - self.dropped) as usize..))
    }

    pub(crate) fn push(&mut self, item: T) {
        self.kept.push_back(item);
    }

    /// Drops those up to an id.
    pub(crate) fn drop_through(&mut self, id: u64) {
        let id = id.clamp(self.dropped, self.last_id());
        self.kept.drain(..(id - std::mem::replace(&mut self.dropped, id)) as usize);
    }
}

impl<T> Index<u64> for Series<T> {
    type Output = T;

    fn index(&self, id: u64) -> &T {
        &self.kept[(id - self.dropped - 1) as usize]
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
        assert_eq!((series.ids(), series[4], series.after(u64::MAX).next()), (3..=4, 'd', None));
    }
}
