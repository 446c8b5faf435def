//! Random addresses, for searches whose time does not depend on what they hold.

use anyhow::Result;
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::{Rng, SeedableRng};
use sdm::Memory;

pub const VIEWS: usize = 100_000;
/// An 80×64 picture, as in the papers.
pub const VIEW_BYTES: usize = 5120;
pub const BATCH: usize = 32;
const VIEWS_PER_ROUTE: usize = 1000;

pub fn addresses(count: usize, seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; count * VIEW_BYTES];
    Random::seed_from_u64(seed).fill_bytes(&mut bytes);
    bytes
}

/// Concatenated addresses, as routes of equal length.
pub fn memory_of(addresses: &[u8]) -> Result<Memory> {
    let mut memory = Memory::new(VIEW_BYTES);
    for (id, route) in (0..).zip(addresses.chunks(VIEWS_PER_ROUTE * VIEW_BYTES)) {
        memory.insert(id, route)?;
    }
    Ok(memory)
}

/// A match's place among the addresses that [`memory_of`] was given.
pub fn row_of(found: &sdm::Match) -> usize {
    found.sequence as usize * VIEWS_PER_ROUTE + found.index
}

/// Concatenated addresses, as queries of one variant.
pub fn queries_of(addresses: &[u8]) -> Vec<Vec<&[u8]>> {
    addresses.chunks(VIEW_BYTES).map(|address| vec![address]).collect()
}
