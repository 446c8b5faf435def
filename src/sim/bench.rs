//! `cicerone sim bench`.

use std::time::{Duration, Instant};

use cli::output;
use serde_json::json;
use sim::STEP;

use super::ScenarioFlags;
use crate::memory_use::peak_mb;

const STEPS_A_SAMPLE: usize = 1000;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cicerone sim bench tests/scenarios/large-camera.toml")]
pub(crate) struct Bench {
    #[command(flatten)]
    scenario: ScenarioFlags,
    /// Decides all noise
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

impl Bench {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let loaded = self.scenario.load()?;
        let (mut steps, mut began, mut memory_mb) = (Vec::new(), None, Vec::new());
        let mut stopwatch = |step: &mut dyn FnMut()| {
            let start = Instant::now();
            step();
            steps.push(start.elapsed());
            if steps.len() % STEPS_A_SAMPLE == 1 {
                memory_mb.push(peak_mb(std::process::id()));
            }
            began.get_or_insert(start);
        };
        let figures =
            output::working("simulating", || loaded.run(self.seed, &mut stopwatch))?.figures;
        let elapsed = began.map_or(Duration::ZERO, |began| began.elapsed());
        steps.sort();
        let step = |share: f64| {
            steps.get((share * (steps.len() as f64 - 1.0)) as usize).copied().unwrap_or_default()
        };
        Ok(output::fields(&json!({
            "arrived": figures.arrived,
            "missions_succeeded": figures.missions_succeeded,
            "contacts": figures.contacts,
            "seconds": figures.seconds,
            "steps": steps.len(),
            "median_step_ms": step(0.5).as_secs_f64() * 1e3,
            "p99_step_ms": step(0.99).as_secs_f64() * 1e3,
            "max_step_ms": step(1.0).as_secs_f64() * 1e3,
            "p99_share_of_period": step(0.99).div_duration_f64(STEP),
            "times_real_time": figures.seconds / elapsed.as_secs_f64(),
            "halfway_memory_mb": memory_mb.get(memory_mb.len() / 2),
            "peak_memory_mb": peak_mb(std::process::id()),
        }))?)
    }
}
