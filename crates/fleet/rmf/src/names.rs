//! Giving each thing of a kind a name that no other has.

use std::collections::{BTreeMap, BTreeSet};

use model::Name;

/// A name that is made here is cut to this many characters, which leaves room for a number.
const MAX_STEM: usize = 190;

#[derive(Debug, Default)]
pub(crate) struct Names {
    /// The file's own. Each is kept for the first thing that has it there.
    reserved: BTreeSet<Name>,
    given: BTreeSet<Name>,
    /// The last number that each stem has had.
    numbers: BTreeMap<String, u32>,
}

impl Names {
    pub(crate) fn reserving<'a>(names: impl Iterator<Item = &'a Name>) -> Self {
        Self { reserved: names.cloned().collect(), ..Self::default() }
    }

    /// The name itself the first time, and then with `-2`, `-3` and so on.
    pub(crate) fn give(&mut self, name: &Name) -> Name {
        if self.given.insert(name.clone()) { name.clone() } else { self.make(name.as_str()) }
    }

    /// A name from text that begins with another name, and has no control character.
    pub(crate) fn make(&mut self, text: &str) -> Name {
        let stem = String::from_iter(text.chars().take(MAX_STEM));
        let number = self.numbers.entry(stem.clone()).or_default();
        loop {
            *number += 1;
            let text = if *number == 1 { stem.clone() } else { format!("{stem}-{number}") };
            let name: Name = text.parse().expect("that is short, and part of a name");
            if !self.reserved.contains(&name) && self.given.insert(name.clone()) {
                return name;
            }
        }
    }
}
