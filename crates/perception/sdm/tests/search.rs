//! Every kernel that this CPU supports, against the plain reference.
#![cfg(test)]

use std::ops::Range;

use cicerone_sdm::{Error, Kernel, Match, Memory, Scope, reference};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

fn bytes(rng: &mut SmallRng, len: usize) -> Vec<u8> {
    (0..len).map(|_| rng.random()).collect()
}

fn window(sequence: u64, range: Range<usize>) -> Scope {
    Scope::Window { sequence, range }
}

fn memory_of(rng: &mut SmallRng, len: usize, sequences: &[(u64, usize)]) -> Memory {
    let mut memory = Memory::new(len);
    for &(sequence, locations) in sequences {
        memory.insert(sequence, &bytes(rng, locations * len)).unwrap();
    }
    memory
}

/// Asks a batch of queries with 1 to 9 variants, which covers every way of grouping them.
fn assert_equals_reference(rng: &mut SmallRng, memory: &Memory, scope: &Scope, count: usize) {
    let pool: Vec<_> = (0..9).map(|_| bytes(rng, memory.address_len())).collect();
    let queries: Vec<Vec<_>> = (0..9).map(|n| pool[n..].iter().map(|v| &v[..]).collect()).collect();
    let expected: Vec<_> =
        queries.iter().map(|query| reference::nearest(memory, scope, query, count)).collect();
    for kernel in Kernel::supported() {
        let found = memory.clone().with_kernel(kernel).nearest(scope, &queries, count).unwrap();
        assert_eq!(found, expected, "{kernel}, {memory:?}, {scope:?}");
    }
}

#[test]
fn every_kernel_equals_the_reference_at_every_length() {
    let mut rng = SmallRng::seed_from_u64(1);
    for len in (1..=130).chain([5119, 5120]) {
        let memory = memory_of(&mut rng, len, &[(9, 5), (2, 30)]);
        assert_equals_reference(&mut rng, &memory, &Scope::Whole, usize::MAX);
    }
}

#[test]
fn a_search_across_blocks_and_threads_equals_the_reference() {
    let mut rng = SmallRng::seed_from_u64(2);
    let memory = memory_of(&mut rng, 5120, &[(3, 420), (1, 1), (u64::MAX, 130)]);
    for scope in [Scope::Whole, window(3, 24..77), window(u64::MAX, 120..usize::MAX)] {
        assert_equals_reference(&mut rng, &memory, &scope, 16);
    }
}

#[test]
fn many_ties_fall_as_in_the_reference_for_any_count() {
    let mut rng = SmallRng::seed_from_u64(3);
    let memory = memory_of(&mut rng, 1, &[(3, 900), (1, 700)]);
    for count in [0, 1, 2, 7, 100] {
        assert_equals_reference(&mut rng, &memory, &Scope::Whole, count);
    }
}

#[test]
fn the_greatest_distance_does_not_overflow() {
    let (black, white) = (vec![0; Memory::MAX_ADDRESS_LEN], vec![255; Memory::MAX_ADDRESS_LEN]);
    for kernel in Kernel::supported() {
        let mut memory = Memory::new(black.len()).with_kernel(kernel);
        memory.insert(0, &black).unwrap();
        assert_eq!(memory.distances(0, 0..1, &[&white]), [255 << 16], "{kernel}");
    }
}

#[test]
fn distance_covers_the_shorter_address() {
    assert_eq!(cicerone_sdm::distance(&[10, 0, 7], &[7, 255]), 258);
    assert_eq!(cicerone_sdm::distance(&[1; 40], &[3; 100]), 80);
}

#[test]
fn ties_go_to_the_lower_sequence_then_the_lower_index() {
    let mut memory = Memory::new(1);
    memory.insert(8, &[4, 5]).unwrap();
    memory.insert(3, &[9, 6, 4]).unwrap();
    let found = memory.nearest(&Scope::Whole, &[vec![&[5]]], 3).unwrap();
    let at = |sequence, index, distance| Match { sequence, index, distance };
    assert_eq!(found, [[at(8, 1, 0), at(3, 1, 1), at(3, 2, 1)]]);
}

#[test]
fn distances_take_the_nearest_variant_and_stop_at_the_end() {
    let mut memory = Memory::new(1);
    memory.insert(1, &[0, 10, 20, 30]).unwrap();
    assert_eq!(memory.distances(1, 1..99, &[&[11], &[27]]), [1, 7, 3]);
    assert_eq!(memory.distances(1, 50..99, &[&[11]]), []);
    assert_eq!(memory.distances(2, 0..99, &[&[11]]), []);
}

#[test]
fn a_clone_shares_addresses_and_outlives_changes() {
    let mut memory = Memory::new(2);
    memory.insert(1, &[1, 2]).unwrap();
    let snapshot = memory.clone();
    assert!(std::ptr::eq(memory.addresses(1).unwrap(), snapshot.addresses(1).unwrap()));
    memory.remove(1);
    assert_eq!((memory.addresses(1), snapshot.addresses(1)), (None, Some(&[1, 2][..])));
}

#[test]
fn bytes_of_the_wrong_length_are_refused() {
    let mut memory = Memory::new(2);
    assert_eq!(memory.insert(1, &[1, 2, 3]), Err(Error::Ragged { bytes: 3, address_len: 2 }));
    assert_eq!(Memory::new(0).insert(1, &[]), Err(Error::AddressLen(0)));
    memory.insert(1, &[1, 2]).unwrap();
    assert_eq!(memory.nearest(&Scope::Whole, &[vec![&[1]]], 1), Err(Error::Query(2)));
    assert_eq!(memory.nearest(&Scope::Whole, &[vec![]], 1), Err(Error::Query(2)));
    assert_eq!(memory.distances(1, 0..1, &[&[1]]), []);
}
