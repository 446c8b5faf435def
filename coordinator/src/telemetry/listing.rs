//! The board's doors or lifts, each with the board's version when it last changed.

use std::collections::BTreeMap;

use model::Name;

#[derive(Default)]
pub(super) struct Listing<T>(BTreeMap<Name, (T, u64)>);

impl<T: Clone + PartialEq> Listing<T> {
    /// Takes them all as they now are, and counts each change in `version`.
    pub(super) fn set(&mut self, all: BTreeMap<&Name, T>, version: &mut u64) {
        let before = self.0.len();
        self.0.retain(|name, _| all.contains_key(name));
        *version += u64::from(self.0.len() != before);
        for (name, new) in all {
            if self.0.get(name).is_none_or(|(old, _)| *old != new) {
                *version += 1;
                self.0.insert(name.clone(), (new, *version));
            }
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.values().map(|(it, _)| it)
    }

    /// Those that have changed since a version, or with none all.
    pub(super) fn since(&self, seen: Option<u64>) -> Vec<T> {
        let changed = self.0.values().filter(|(_, version)| Some(*version) > seen);
        changed.map(|(it, _)| it.clone()).collect()
    }

    /// Brings the names that a reader knows up to date, and returns those that are gone.
    pub(super) fn removed(&self, known: &mut Vec<Name>) -> Vec<String> {
        removed(known, &self.0)
    }
}

/// The same for any rows.
pub(super) fn removed<Row>(known: &mut Vec<Name>, rows: &BTreeMap<Name, Row>) -> Vec<String> {
    if known.iter().eq(rows.keys()) {
        return Vec::new();
    }
    let before = std::mem::replace(known, rows.keys().cloned().collect());
    before.iter().filter(|name| !rows.contains_key(name)).map(Name::to_string).collect()
}
