//! The search by an index, against the plain reference.
#![cfg(test)]

use cicerone_sdm::{Error, Index, Memory, Reduction, Scope, Sketching, reference};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

const LEN: usize = 64;
const FIRST_BYTES: Sketching = Sketching { outline: first(8), sketch: first(16), scouts: &[1] };

const fn first(bytes: usize) -> Reduction {
    Reduction { bytes, draw: |address, short| short.copy_from_slice(&address[..short.len()]) }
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

#[test]
fn a_view_with_a_misleading_sketch_is_found_through_its_neighbour() {
    let address = |sketched, rest| [vec![sketched; 16], vec![rest; LEN - 16]].concat();
    let (mut memory, mut index) = (Memory::new(LEN), Index::new(FIRST_BYTES));
    memory.insert(1, &address(1, 200).repeat(1000)).unwrap();
    memory.insert(2, &[address(0, 20), address(9, 0)].concat()).unwrap();
    [1, 2].into_iter().for_each(|id| index.insert(&memory, id).unwrap());
    let best = index.nearest(&memory, &[&address(0, 0)], 1).unwrap()[0];
    assert_eq!((best.sequence, best.index), (2, 1));
}

#[test]
fn a_removed_sequence_is_not_found() {
    let (memory, mut index) = walks(&mut SmallRng::seed_from_u64(3), 2, 5);
    let query = &memory.addresses(0).unwrap()[..LEN];
    index.remove(0);
    let found = index.nearest(&memory, &[query], 10).unwrap();
    assert_eq!(found.iter().map(|found| found.sequence).collect::<Vec<_>>(), [1; 5]);
}

#[test]
fn what_does_not_fit_the_memory_is_refused() {
    let (memory, mut index) = walks(&mut SmallRng::seed_from_u64(4), 1, 5);
    assert_eq!(index.nearest(&memory, &[&[1]], 1), Err(Error::Query(LEN)));
    assert_eq!(index.insert(&memory, 9), Err(Error::NoSequence(9)));
}
