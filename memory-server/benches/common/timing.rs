//! Timing, and how figures are printed.

use std::hint::black_box;
use std::time::Instant;

/// Milliseconds that `work` takes, and what it gives.
pub fn timed<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let start = Instant::now();
    let outcome = black_box(work());
    (start.elapsed().as_secs_f64() * 1e3, outcome)
}

/// The median milliseconds of each contender. They take turns, so a slow spell hits them alike.
pub fn race<const N: usize>(rounds: usize, contenders: [&(dyn Fn() + Sync); N]) -> [f64; N] {
    let laps: Vec<_> = (0..rounds).map(|_| contenders.map(|work| timed(work).0)).collect();
    std::array::from_fn(|n| percentile(laps.iter().map(|lap| lap[n]), 50.0))
}

/// The least value that `percent` of the values do not exceed.
pub fn percentile(values: impl Iterator<Item = f64>, percent: f64) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    let rank = (values.len() as f64 * percent / 100.0).ceil() as usize;
    values.get(rank.saturating_sub(1)).copied().unwrap_or(f64::NAN)
}

/// Runs `work` where rayon has a single thread.
pub fn on_one_thread<T: Send>(work: impl FnOnce() -> T + Send) -> anyhow::Result<T> {
    Ok(rayon::ThreadPoolBuilder::new().num_threads(1).build()?.install(work))
}

/// The arguments after `--`, without the flag that cargo adds.
pub fn arguments() -> Vec<String> {
    std::env::args().skip(1).filter(|argument| argument != "--bench").collect()
}
