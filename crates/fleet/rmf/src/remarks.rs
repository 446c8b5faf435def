//! What an operator should know of an import.

use std::collections::BTreeMap;
use std::fmt::Display;

/// A list names no more things than this.
const MAX_NAMED: usize = 8;
const MAX_NOTES: usize = 100;

#[derive(Debug, Default)]
pub(crate) struct Remarks {
    /// For each kind of thing: how many were left out, and the names of the first.
    left_out: BTreeMap<&'static str, (usize, Vec<String>)>,
    notes: Vec<String>,
}

impl Remarks {
    pub(crate) fn leave_out_some(&mut self, things: &'static str, count: usize) {
        self.left_out.entry(things).or_default().0 += count;
    }

    pub(crate) fn leave_out(&mut self, things: &'static str, name: impl Display) {
        let (count, names) = self.left_out.entry(things).or_default();
        *count += 1;
        names.extend((names.len() < MAX_NAMED).then(|| name.to_string()));
    }

    pub(crate) fn note(&mut self, note: String) {
        self.notes.push(note);
    }

    /// What was left out, and the notes.
    pub(crate) fn finish(mut self) -> (Vec<String>, Vec<String>) {
        let sentence = |(things, (count, names)): (&str, (usize, Vec<String>))| match names.len() {
            0 => format!("{things}: {count}"),
            _ => format!("{things}: {}", listed(names, count)),
        };
        let more = self.notes.len().saturating_sub(MAX_NOTES);
        self.notes.truncate(MAX_NOTES);
        self.notes.extend((more > 0).then(|| format!("there are {more} more notes")));
        let left_out = self.left_out.into_iter().filter(|(_, (count, _))| *count > 0);
        (left_out.map(sentence).collect(), self.notes)
    }
}

/// The first few of `count` names.
pub(crate) fn listed(names: impl IntoIterator<Item: Display>, count: usize) -> String {
    let names = Vec::from_iter(names.into_iter().take(MAX_NAMED).map(|name| name.to_string()));
    match count - names.len() {
        0 => names.join(", "),
        more => format!("{} and {more} more", names.join(", ")),
    }
}
