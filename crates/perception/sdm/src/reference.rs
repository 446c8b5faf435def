//! The search at its plainest. Every faster one must give exactly these answers.

use crate::{Match, Memory, Scope};

/// The sum of absolute differences, a byte at a time.
pub fn distance(a: &[u8], b: &[u8]) -> u32 {
    a.iter().zip(b).map(|(a, b)| u32::from(a.abs_diff(*b))).sum()
}

/// The `count` locations in `scope` that are nearest to one query, by sorting them all.
pub fn nearest(memory: &Memory, scope: &Scope, variants: &[&[u8]], count: usize) -> Vec<Match> {
    let mut matches = Vec::new();
    for sequence in memory.sequences() {
        let addresses = memory.addresses(sequence).unwrap_or_default();
        for (index, address) in addresses.chunks(memory.address_len()).enumerate() {
            let in_scope = match scope {
                Scope::Whole => true,
                Scope::Window { sequence: id, range } => *id == sequence && range.contains(&index),
            };
            let distances = variants.iter().map(|variant| distance(address, variant));
            if in_scope && let Some(distance) = distances.min() {
                matches.push(Match { sequence, index, distance });
            }
        }
    }
    matches.sort_by_key(|found| (found.distance, found.sequence, found.index));
    matches.truncate(count);
    matches
}
