//! The GPU's search against the plain reference. Without an adapter these fail: Mesa's lavapipe
//! (`mesa-vulkan-drivers`) is enough.
#![cfg(test)]

use cicerone_shaders::{Adapters, Error, Gpu};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use sdm::{Memory, Scope, reference};

struct Bench {
    gpu: Gpu,
    memory: Memory,
    rng: SmallRng,
}

impl Bench {
    fn new(address_len: usize) -> Self {
        let gpu = Gpu::open(Adapters::Any).unwrap();
        Self { gpu, memory: Memory::new(address_len), rng: SmallRng::seed_from_u64(1) }
    }

    fn addresses(&mut self, count: usize) -> Vec<u8> {
        let mut bytes = vec![0; count * self.memory.address_len()];
        self.rng.fill_bytes(&mut bytes);
        bytes
    }

    fn insert(&mut self, sequence: u64, locations: usize) {
        let addresses = self.addresses(locations);
        self.memory.insert(sequence, &addresses).unwrap();
    }

    /// Asks a batch of random queries, with 1 to 3 variants each.
    #[track_caller]
    fn assert_equals_reference(&mut self, scope: &Scope, batch: usize, count: usize) {
        let queries: Vec<_> = (0..batch).map(|n| self.addresses(1 + n % 3)).collect();
        let len = self.memory.address_len();
        let queries: Vec<Vec<_>> =
            queries.iter().map(|query| query.chunks(len).collect()).collect();
        let plainly = |query: &Vec<&[u8]>| reference::nearest(&self.memory, scope, query, count);
        let expected: Vec<_> = queries.iter().map(plainly).collect();
        assert_eq!(self.gpu.nearest(&self.memory, scope, &queries, count).unwrap(), expected);
    }
}

#[test]
fn addresses_of_any_length_give_the_reference() {
    let mut bench = Bench::new(1);
    for len in [1, 3, 4, 255, 257, 5120, Memory::MAX_ADDRESS_LEN] {
        bench.memory = Memory::new(len);
        bench.insert(7, 20);
        bench.insert(2, 9);
        bench.assert_equals_reference(&Scope::Whole, 3, 40);
    }
}

#[test]
fn ties_fall_as_in_the_reference_across_shards_and_segments() {
    let mut bench = Bench::new(1);
    bench.insert(u64::MAX, 3_000);
    bench.insert(0, 70_000);
    bench.assert_equals_reference(&Scope::Whole, 2, Gpu::MAX_COUNT);
    bench.assert_equals_reference(&Scope::Window { sequence: 0, range: 65_500..65_600 }, 2, 100);
}

#[test]
fn a_memory_beyond_one_binding_gives_the_reference() {
    let mut bench = Bench::new(5120);
    let addresses = bench.addresses(27_000);
    assert!(addresses.len() > 128 << 20);
    bench.memory.insert(1, &addresses).unwrap();
    let last = vec![&addresses[addresses.len() - 5120..]];
    let expected = reference::nearest(&bench.memory, &Scope::Whole, &last, 64);
    assert_eq!(bench.gpu.nearest(&bench.memory, &Scope::Whole, &[last], 64).unwrap(), [expected]);
}

#[test]
fn answers_follow_sequences_that_come_change_and_go() {
    let mut bench = Bench::new(32);
    bench.assert_equals_reference(&Scope::Whole, 2, 8);
    for sequence in [5, 1, 5] {
        bench.insert(sequence, 30);
        bench.assert_equals_reference(&Scope::Whole, 2, 8);
    }
    bench.memory.remove(1);
    bench.assert_equals_reference(&Scope::Whole, 2, 8);
}

#[test]
fn a_batch_that_is_split_keeps_its_order() {
    let mut bench = Bench::new(32);
    bench.insert(1, 50);
    bench.assert_equals_reference(&Scope::Window { sequence: 1, range: 10..99 }, 150, 2);
}

#[test]
fn a_malformed_search_is_refused() {
    let Bench { mut gpu, memory, .. } = Bench::new(1);
    let mut ask = |query, count| gpu.nearest(&memory, &Scope::Whole, &[vec![query]], count);
    assert!(matches!(ask(&[1, 2], 1), Err(Error::Query(_))));
    assert!(matches!(ask(&[1], Gpu::MAX_COUNT + 1), Err(Error::Count(_))));
}
