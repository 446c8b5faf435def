//! Times extraction and finding a goal, at three sizes of frame and on one and two threads.
//!
//! With `--contend` this is our side of `scripts/compare_sift.py`. Each line of standard input gives
//! threads, a width, a height and a file of grey bytes, and is answered with the count of features
//! and the milliseconds taken.

#[path = "../src/pictures.rs"]
mod pictures;

use std::hint::black_box;
use std::time::Instant;
use std::{env, fs, io};

use anyhow::{Context, Result, bail};
use cicerone_sift::{Features, Goal};
use image::GrayImage;
use rayon::{ThreadPool, ThreadPoolBuilder};

const SIZES: [(u32, u32); 3] = [(176, 144), (352, 288), (704, 576)];
const ROUNDS: usize = 9;

fn main() -> Result<()> {
    let pool = |threads| ThreadPoolBuilder::new().num_threads(threads).build();
    let pools = [pool(1)?, pool(2)?];
    if env::args().any(|argument| argument == "--contend") {
        contend(&pools)
    } else {
        report(&pools)
    }
}

fn report(pools: &[ThreadPool]) -> Result<()> {
    println!("the least of {ROUNDS} rounds; `find` takes the quick features");
    println!("   size threads  features   of ms  features quick ms  find ms  find ms, absent");
    for (width, height) in SIZES {
        let frame = pictures::leaves(1, width, height);
        let (shown, absent) = (Goal::new(&frame)?, Goal::new(&pictures::leaves(2, width, height))?);
        let (full, quick) = (Features::of(&frame), Features::quick(&frame));
        for pool in pools {
            let lap = || {
                [
                    timed(|| Features::of(&frame)).0,
                    timed(|| Features::quick(&frame)).0,
                    timed(|| shown.find(&quick)).0,
                    timed(|| absent.find(&quick)).0,
                ]
            };
            let laps = Vec::from_iter((0..ROUNDS).map(|_| pool.install(lap)));
            let [full_ms, quick_ms, shown_ms, absent_ms] = std::array::from_fn(|n| {
                laps.iter().map(|lap| lap[n]).fold(f64::INFINITY, f64::min)
            });
            let (threads, full, quick) = (pool.current_num_threads(), full.len(), quick.len());
            print!("{width}x{height} {threads:7} {full:9} {full_ms:7.1} {quick:9} {quick_ms:8.1}");
            println!(" {shown_ms:8.1} {absent_ms:16.1}");
        }
    }
    Ok(())
}

fn contend(pools: &[ThreadPool]) -> Result<()> {
    for line in io::stdin().lines() {
        let line = line?;
        let [threads, width, height, path] = Vec::from_iter(line.splitn(4, ' '))[..] else {
            bail!("expected threads, a width, a height and a file, not {line:?}");
        };
        let threads: usize = threads.parse()?;
        let pool = pools.iter().find(|pool| pool.current_num_threads() == threads);
        let pool = pool.context("threads must be 1 or 2")?;
        let bytes = fs::read(path).with_context(|| format!("cannot read {path}"))?;
        let picture = GrayImage::from_raw(width.parse()?, height.parse()?, bytes);
        let picture = picture.with_context(|| format!("{path} is too short"))?;
        let (ms, features) = timed(|| pool.install(|| Features::of(&picture)));
        println!("{} {ms}", features.len());
    }
    Ok(())
}

/// Milliseconds that `work` takes, and what it gives.
#[allow(clippy::disallowed_methods, reason = "a benchmark is not logic")]
fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let outcome = black_box(work());
    (start.elapsed().as_secs_f64() * 1e3, outcome)
}
