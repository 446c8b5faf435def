//! `cicerone sim sweep`.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use indicatif::ProgressBar;
use rayon::prelude::*;
use scenario::{Figures, ScenarioError};
use serde_json::{Value, json};

use super::load;
use crate::output;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cicerone sim sweep tests/scenarios/unlike-robot.toml --seeds 20"
)]
pub(crate) struct Sweep {
    /// The scenario file
    scenario: PathBuf,
    /// How many seeds to run
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    seeds: u32,
    /// The seed to begin with
    #[arg(long, default_value_t = 0)]
    first_seed: u32,
    /// Succeed if at least this share of the runs pass
    #[arg(long, value_name = "SHARE", default_value_t = 1.0)]
    require: f64,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

impl Sweep {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let (scenario, building) = load(&self.scenario)?;
        let progress = ProgressBar::new(self.seeds.into());
        let run = |index: u32| {
            let seed = u64::from(self.first_seed) + u64::from(index);
            let figures = scenario::run(&scenario, &building.world, &building.scene, seed)?.figures;
            let unmet = scenario.expect.unmet(&figures);
            if !unmet.is_empty() {
                progress
                    .suspend(|| output::note(format_args!("seed {seed}: {}", unmet.join("; "))));
            }
            progress.inc(1);
            Ok((figures, unmet.is_empty()))
        };
        let runs: Result<(Vec<Figures>, Vec<bool>), ScenarioError> =
            (0..self.seeds).into_par_iter().map(run).collect();
        progress.finish_and_clear();
        let (runs, passes) =
            runs.with_context(|| format!("cannot run {}", self.scenario.display()))?;

        let passed = passes.into_iter().filter(|passed| *passed).count();
        let summary = summarise(&runs, passed);
        if self.json {
            output::json(&summary)?
        } else {
            output::fields(&summary)?
        }
        ensure!(
            passed as f64 / runs.len() as f64 >= self.require,
            "only {passed} of {} runs passed",
            runs.len()
        );
        Ok(())
    }
}

fn summarise(runs: &[Figures], passed: usize) -> Value {
    let mean =
        |figure: fn(&Figures) -> f64| runs.iter().map(figure).sum::<f64>() / runs.len() as f64;
    let quantile = |share: f64, figure: fn(&Figures) -> f64| {
        let mut values: Vec<f64> = runs.iter().map(figure).collect();
        values.sort_by(f64::total_cmp);
        values[(share * runs.len() as f64).ceil() as usize - 1]
    };
    json!({
        "runs": runs.len(),
        "passed": passed,
        "arrived": runs.iter().filter(|run| run.arrived).count(),
        "lost": runs.iter().filter(|run| run.lost).count(),
        "contacts": runs.iter().map(|run| run.contacts).sum::<u32>(),
        "median_final_error_m": quantile(0.5, |run| run.final_error_m),
        "p95_final_error_m": quantile(0.95, |run| run.final_error_m),
        "max_final_error_m": quantile(1.0, |run| run.final_error_m),
        "mean_sideways_m": mean(|run| run.mean_sideways_m),
        "max_sideways_m": quantile(1.0, |run| run.max_sideways_m),
        "mean_speed": mean(|run| run.mean_speed),
        "max_driven_m": quantile(1.0, |run| run.driven_m),
    })
}
