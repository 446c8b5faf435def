//! The search by an index, against the plain reference.
#![cfg(test)]

use cicerone_sdm::{Error, Estimator, Features, Index, Memory, Scope, Sketching, reference};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

const LEN: usize = 64;
/// Only so many of an address's bytes show in its sketch.
const SKETCHED: usize = 32;
/// Those whose first bytes point the same way may be as near as can be; those at right angles are far.
const BY_COSINE: Estimator = Estimator {
    base: 0.6,
    per_cosine: -1.0,
    per_remoteness: 0.0,
    per_query_remoteness: 0.0,
    slack: 0.2,
};
const FIRST_BYTES: Sketching = Sketching {
    features: first_bytes,
    unit: 85.0 * LEN as f32,
    close: 0.3,
    run: BY_COSINE,
    per_spread: -0.5,
    outline: BY_COSINE,
    sketch: BY_COSINE,
};

fn first_bytes(address: &[u8]) -> Features {
    let value = |at: usize| if at < SKETCHED { f32::from(address[at]) - 128.0 } else { 0.0 };
    Features { values: std::array::from_fn(value), remoteness: 0.0 }
}

fn disturbed(rng: &mut SmallRng, address: &[u8], most: i8) -> Vec<u8> {
    address.iter().map(|byte| byte.saturating_add_signed(rng.random_range(-most..=most))).collect()
}

fn anywhere(rng: &mut SmallRng) -> Vec<u8> {
    (0..LEN).map(|_| rng.random()).collect()
}

/// Sequences in which each address resembles the one before, as the views of a route do.
fn walks(rng: &mut SmallRng, sequences: u64, locations: usize) -> (Memory, Index) {
    let (mut memory, mut index) = (Memory::new(LEN), Index::new(FIRST_BYTES));
    for id in 0..sequences {
        let walk =
            std::iter::successors(Some(anywhere(rng)), |last| Some(disturbed(rng, last, 30)));
        memory.insert(id, &walk.take(locations).flatten().collect::<Vec<_>>()).unwrap();
        index.insert(&memory, id).unwrap();
    }
    (memory, index)
}

#[test]
fn a_small_memory_gives_exactly_the_reference() {
    let mut rng = SmallRng::seed_from_u64(1);
    for (sequences, locations) in [(0, 0), (192, 1), (27, 7), (1, 192)] {
        let (memory, index) = walks(&mut rng, sequences, locations);
        let query = anywhere(&mut rng);
        let expected = reference::nearest(&memory, &Scope::Whole, &[&query], 48);
        assert_eq!(index.nearest(&memory, &[&query], 48).unwrap(), expected);
    }
}

#[test]
fn a_large_memory_gives_the_best_match_of_the_reference() {
    let mut rng = SmallRng::seed_from_u64(2);
    let (memory, index) = walks(&mut rng, 200, 101);
    for id in 0..=100 {
        let near = &memory.addresses(id).unwrap()[id as usize * LEN..][..LEN];
        let variants = [60, 50, 40].map(|most| disturbed(&mut rng, near, most));
        let variants = variants.each_ref().map(Vec::as_slice);
        let found = index.nearest(&memory, &variants, 48).unwrap();
        assert_eq!(found[..1], reference::nearest(&memory, &Scope::Whole, &variants, 1));
        assert!(found.len() == 48 && found.is_sorted_by(|a, b| a < b));
    }
}

/// The nearest to `address(200, 0)` among many of one address, and a short sequence.
fn nearest_among(many: &[u8], count: usize, short: &[Vec<u8>]) -> (u64, usize) {
    let (mut memory, mut index) = (Memory::new(LEN), Index::new(FIRST_BYTES));
    memory.insert(1, &many.repeat(count)).unwrap();
    memory.insert(2, &short.concat()).unwrap();
    [1, 2].into_iter().for_each(|id| index.insert(&memory, id).unwrap());
    let best = index.nearest(&memory, &[&address(200, 0)], 1).unwrap()[0];
    (best.sequence, best.index)
}

fn address(sketched: u8, rest: u8) -> Vec<u8> {
    [vec![sketched; SKETCHED], vec![rest; LEN - SKETCHED]].concat()
}

#[test]
fn the_nearest_is_found_behind_thousands_with_better_sketches() {
    let mut nearest = address(200, 0);
    nearest[..8].fill(128);
    assert_eq!(nearest_among(&address(200, 100), 4000, &[nearest]), (2, 0));
}

#[test]
fn a_view_with_a_misleading_sketch_is_found_through_its_neighbour() {
    let short = [address(200, 90), address(127, 0)];
    assert_eq!(nearest_among(&address(200, 200), 1000, &short), (2, 1));
    assert_eq!(nearest_among(&address(200, 90), 1000, &short[1..]), (1, 0));
}

#[test]
fn merged_parts_answer_as_the_whole_does() {
    let (memory, index) = walks(&mut SmallRng::seed_from_u64(5), 3, 150);
    let (mut merged_memory, mut merged) = (Memory::new(LEN), Index::new(FIRST_BYTES));
    for id in [2, 0, 1] {
        let mut part = Index::new(FIRST_BYTES);
        part.insert(&memory, id).unwrap();
        merged.merge(part);
        merged_memory.merge(memory.only(id)).unwrap();
    }
    let query = address(200, 0);
    assert_eq!(
        merged.nearest(&merged_memory, &[&query], 450),
        index.nearest(&memory, &[&query], 450)
    );
    assert!(merged_memory.merge(Memory::new(LEN + 1)).is_err());
}

#[test]
fn a_removed_sequence_is_not_found() {
    let (memory, mut index) = walks(&mut SmallRng::seed_from_u64(3), 2, 5);
    let query = &memory.addresses(0).unwrap()[..LEN];
    assert_eq!(index.nearest(&memory, &[query], 10).unwrap()[0].sequence, 0);
    index.remove(0);
    let found = index.nearest(&memory, &[query], 10).unwrap();
    assert_eq!(found.iter().map(|found| found.sequence).collect::<Vec<_>>(), [1; 5]);
}

#[test]
fn what_does_not_fit_the_memory_is_refused() {
    let (memory, mut index) = walks(&mut SmallRng::seed_from_u64(4), 1, 5);
    assert_eq!(index.nearest(&memory, &[&[1]], 1), Err(Error::Query(LEN)));
    assert_eq!(index.nearest(&memory, &[&[1; LEN][..]; 17], 1), Err(Error::Variants(17)));
    assert_eq!(index.insert(&memory, 9), Err(Error::NoSequence(9)));
}
