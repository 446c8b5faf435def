//! The GPU's search against the CPU's, on this machine.
//!
//! Give a number of views for other than 100,000.

mod common;

use anyhow::{Context, Result, ensure};
use sdm::{Kernel, Scope};
use shaders::{Adapters, Gpu};

use common::noise::{self, BATCH, VIEW_BYTES, VIEWS};
use common::timing::{arguments, percentile, timed};

const ROUNDS: usize = 5;

fn main() -> Result<()> {
    let views = arguments().first().map_or(Ok(VIEWS), |text| text.parse());
    let views = views.context("the argument is a number of views")?;
    let mut gpu = Gpu::open(Adapters::Hardware).or_else(|why| {
        println!("{why}; a software adapter checks the answers, but its times mean nothing");
        Gpu::open(Adapters::Any)
    })?;
    let memory = noise::memory_of(&noise::addresses(views, 1))?;
    let (load_ms, loaded) = timed(|| gpu.load(&memory));
    loaded?;
    let (kernel, threads) = (Kernel::detect(), rayon::current_num_threads());
    println!("{views} views of {VIEW_BYTES} bytes, uploaded in {load_ms:.0} ms");
    println!("{gpu} against {kernel} on {threads} threads");

    let addresses = noise::addresses(BATCH, 2);
    let queries = noise::queries_of(&addresses);
    for queries in [&queries[..1], &queries] {
        let count = localisation::SINGLE_FIX_MATCHES;
        let mut laps = Vec::new();
        for _ in 0..ROUNDS {
            let (cpu_ms, expected) = timed(|| memory.nearest(&Scope::Whole, queries, count));
            let (gpu_ms, found) = timed(|| gpu.nearest(&memory, &Scope::Whole, queries, count));
            ensure!(found? == expected?, "the GPU's answers differ from the CPU's");
            laps.push([cpu_ms, gpu_ms]);
        }
        let [cpu_ms, gpu_ms] = [0, 1].map(|n| percentile(laps.iter().map(|lap| lap[n]), 50.0));
        let (batch, ratio) = (queries.len(), cpu_ms / gpu_ms);
        println!(
            "batch of {batch:2}: CPU {cpu_ms:.1} ms, GPU {gpu_ms:.1} ms, {ratio:.2} × the CPU's speed"
        );
    }
    Ok(())
}
