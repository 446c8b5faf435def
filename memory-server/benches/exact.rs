//! Exact search against the machine's limits: how fast it reads memory, and how fast it sums.

mod common;

use std::hint::black_box;

use anyhow::Result;
use sdm::{Kernel, Memory, Scope};

use common::noise::{self, BATCH, VIEW_BYTES, VIEWS};
use common::timing::{on_one_thread, race};

const ROUNDS: usize = 9;
/// Views that stay in any L2 cache along with a batch.
const CACHED_VIEWS: usize = 20;

fn main() -> Result<()> {
    let memory = noise::memory_of(&noise::addresses(VIEWS, 1))?;
    let addresses = noise::addresses(BATCH, 2);
    let queries = noise::queries_of(&addresses);
    let search = |scope: &Scope, queries: &[Vec<&[u8]>]| {
        black_box(memory.nearest(scope, queries, 1)).expect("the queries fit the memory");
    };
    let single = || search(&Scope::Whole, &queries[..1]);
    let batch = || search(&Scope::Whole, &queries);
    let window = Scope::Window { sequence: 0, range: 0..CACHED_VIEWS };
    let cached = || (0..VIEWS / CACHED_VIEWS).for_each(|_| search(&window, &queries));
    let [by_1, by_2, by_4, by_8] = [read::<1>, read::<2>, read::<4>, read::<8>].map(|read| {
        let memory = &memory;
        move || read(memory)
    });

    let [single_ms, batch_ms, cached_ms, reads_ms @ ..] =
        on_one_thread(|| race(ROUNDS, [&single, &batch, &cached, &by_1, &by_2, &by_4, &by_8]))?;
    let [spread_ms, spread_batch_ms] = race(ROUNDS, [&single, &batch]);
    let read_ms = reads_ms.into_iter().fold(f64::INFINITY, f64::min);
    let [batch_ms, cached_ms, spread_batch_ms] =
        [batch_ms, cached_ms, spread_batch_ms].map(|ms| ms / BATCH as f64);

    println!(
        "{VIEWS} views of {VIEW_BYTES} bytes, {} kernel, time for each query",
        Kernel::detect()
    );
    println!("reading in 1, 2, 4 and 8 streams: {reads_ms:.1?} ms");
    let row = |name: &str, ms: f64, ratio: f64, meaning: &str| {
        let rate = (VIEWS * VIEW_BYTES) as f64 / ms / 1e6;
        println!("{name:<28}{ms:6.1} ms {rate:6.1} GB/s {ratio:6.2} × {meaning}");
    };
    let threads = rayon::current_num_threads();
    row("one query, one thread", single_ms, read_ms / single_ms, "the best read bandwidth");
    row("a batch, one thread", batch_ms, single_ms / batch_ms, "one at a time");
    row("the same work within cache", cached_ms, single_ms / cached_ms, "one at a time");
    row(&format!("one query, {threads} threads"), spread_ms, single_ms / spread_ms, "one thread");
    row(
        &format!("a batch, {threads} threads"),
        spread_batch_ms,
        spread_ms / spread_batch_ms,
        "one at a time",
    );
    Ok(())
}

/// Reads every cache line of the memory and does next to nothing with it: one word a line is
/// enough to fetch the line, so no instruction set could do with less.
fn read<const STREAMS: usize>(memory: &Memory) {
    for addresses in memory.sequences().filter_map(|id| memory.addresses(id)) {
        let lines: &[[u64; 8]] = bytemuck::cast_slice(addresses);
        let len = lines.len() / STREAMS;
        let streams: [_; STREAMS] = std::array::from_fn(|n| &lines[n * len..][..len]);
        let words = (0..len).flat_map(|at| streams.map(|stream| stream[at][0]));
        black_box(words.fold(0, u64::wrapping_add));
    }
}
