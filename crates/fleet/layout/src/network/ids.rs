//! Small numbers that stand for the same nodes and edges from one revision of a site to the next.

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// The id of each thing in one revision.
#[derive(Debug, Clone)]
pub(super) struct Ids<K>(FxHashMap<K, usize>);

impl<K> Default for Ids<K> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

/// Gives out the ids of the next revision. One that falls free is not given again until the revision after, by when
/// nothing holds it.
pub(super) struct Renewal<'a, K> {
    old: &'a Ids<K>,
    new: Ids<K>,
    /// The gaps among the old ids, greatest first, and the first id beyond them all.
    unused: Vec<usize>,
    next: usize,
}

impl<K: Eq + Hash> Ids<K> {
    /// Has a thing keep its id under another key.
    pub(super) fn rekey(&mut self, old: &K, new: K) {
        if let Some(id) = self.0.remove(old) {
            self.0.insert(new, id);
        }
    }

    pub(super) fn renew(&self) -> Renewal<'_, K> {
        let next = self.0.values().max().map_or(0, |last| last + 1);
        let mut is_used = vec![false; next];
        self.0.values().for_each(|id| is_used[*id] = true);
        let unused = (0..next).rev().filter(|id| !is_used[*id]).collect();
        Renewal {
            old: self,
            new: Self(FxHashMap::with_capacity_and_hasher(next, Default::default())),
            unused,
            next,
        }
    }
}

impl<K: Eq + Hash> Renewal<'_, K> {
    /// The id for a thing, unless it has been given one in this revision already.
    pub(super) fn add(&mut self, key: K) -> Option<usize> {
        if self.new.0.contains_key(&key) {
            return None;
        }
        let id = self.old.0.get(&key).copied().or_else(|| self.unused.pop()).unwrap_or_else(|| {
            self.next += 1;
            self.next - 1
        });
        self.new.0.insert(key, id);
        Some(id)
    }

    pub(super) fn finish(self) -> Ids<K> {
        self.new
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_lasts_and_is_given_again_only_after_a_revision_without_it() {
        let mut ids = Ids::default();
        let mut revise = |keys: &str| {
            let mut renewal = ids.renew();
            let given = Vec::from_iter(keys.chars().filter_map(|key| renewal.add(key)));
            ids = renewal.finish();
            given
        };
        assert_eq!(revise("abca"), [0, 1, 2]);
        assert_eq!(revise("dca"), [3, 2, 0]);
        assert_eq!(revise("edca"), [1, 3, 2, 0]);
    }
}
