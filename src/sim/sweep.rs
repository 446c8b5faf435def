//! `cicerone sim sweep`.

use anyhow::ensure;
use cli::output;
use rayon::prelude::*;
use scenario::Figures;
use serde_json::{Value, json};

use super::ScenarioFlags;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cicerone sim sweep tests/scenarios/unlike-robot.toml --seeds 20"
)]
pub(crate) struct Sweep {
    #[command(flatten)]
    scenario: ScenarioFlags,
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
        let loaded = self.scenario.load()?;
        let progress = output::bar(self.seeds.into());
        let run = |index: u32| {
            let seed = u64::from(self.first_seed) + u64::from(index);
            let figures = loaded.run(seed, &mut |step| step())?.figures;
            let unmet = loaded.scenario.expect.unmet(&figures);
            if !unmet.is_empty() {
                progress
                    .suspend(|| output::note(format_args!("seed {seed}: {}", unmet.join("; "))));
            }
            progress.inc(1);
            Ok((figures, unmet.is_empty()))
        };
        let runs: anyhow::Result<(Vec<Figures>, Vec<bool>)> =
            (0..self.seeds).into_par_iter().map(run).collect();
        progress.finish_and_clear();
        let (runs, passes) = runs?;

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

/// One that only some scenarios have.
type RareFigure = fn(&Figures) -> Option<f64>;

fn summarise(runs: &[Figures], passed: usize) -> Value {
    let mean =
        |figure: fn(&Figures) -> f64| runs.iter().map(figure).sum::<f64>() / runs.len() as f64;
    let quantile = |share: f64, figure: fn(&Figures) -> f64| {
        let mut values: Vec<f64> = runs.iter().map(figure).collect();
        values.sort_by(f64::total_cmp);
        values[(share * runs.len() as f64).ceil() as usize - 1]
    };
    let total = |figure: fn(&Figures) -> u32| runs.iter().map(figure).sum::<u32>();
    let mut summary = json!({
        "runs": runs.len(),
        "passed": passed,
        "arrived": runs.iter().filter(|run| run.arrived).count(),
        "lost": runs.iter().filter(|run| run.lost).count(),
        "contacts": total(|run| run.contacts),
        "median_final_error_m": quantile(0.5, |run| run.final_error_m),
        "p95_final_error_m": quantile(0.95, |run| run.final_error_m),
        "max_final_error_m": quantile(1.0, |run| run.final_error_m),
        "mean_sideways_m": mean(|run| run.mean_sideways_m),
        "max_sideways_m": quantile(1.0, |run| run.max_sideways_m),
        "mean_speed": mean(|run| run.mean_speed),
        "max_driven_m": quantile(1.0, |run| run.driven_m),
        "searched": total(|run| run.searched.into()),
        "max_astray_m": quantile(1.0, |run| run.astray_m),
        "max_sure_and_wrong_m": quantile(1.0, |run| run.sure_and_wrong_m),
    });
    if total(|run| run.laps) > 0 {
        summary["laps"] = total(|run| run.laps).into();
        summary["second_lap_sideways_m"] =
            mean(|run| run.lap_sideways_m.get(1).copied().unwrap_or(f64::NAN)).into();
        summary["last_lap_sideways_m"] =
            mean(|run| run.lap_sideways_m.last().copied().unwrap_or(f64::NAN)).into();
        summary["changes"] = total(|run| run.changes).into();
        summary["changes_caught"] = total(|run| run.changes_caught).into();
        summary["false_alerts"] = total(|run| run.false_alerts).into();
    }
    if total(|run| run.docking_tries) > 0 {
        summary["docking_tries"] = total(|run| run.docking_tries).into();
        summary["dockings"] = total(|run| run.dockings).into();
    }
    if total(|run| run.junctions) > 0 {
        summary["junctions"] = total(|run| run.junctions).into();
        summary["false_junctions"] = total(|run| run.false_junctions).into();
    }
    if runs.iter().any(|run| run.rides.is_some()) {
        summary["missions_succeeded"] = total(|run| run.missions_succeeded).into();
        summary["rides"] = total(|run| run.rides.unwrap_or(0)).into();
        summary["wrong_floor_arrivals"] = total(|run| run.wrong_floor_arrivals.unwrap_or(0)).into();
    }
    let rare: [(&str, RareFigure); 10] = [
        ("photo_error_m", |run| run.photo_error_m),
        ("beyond_zone_m", |run| run.beyond_zone_m),
        ("held_share", |run| run.held_share),
        ("gap_error_m", |run| run.gap_error_m),
        ("misled_s", |run| run.misled_s),
        ("track_error_m", |run| run.track_error_m),
        ("caller_m", |run| run.caller_m),
        ("height_rms_m", |run| run.height_rms_m),
        ("least_gap_m", |run| run.least_gap_m),
        ("true_walls_share", |run| run.true_walls_share),
    ];
    for (name, figure) in rare {
        let values = || runs.iter().filter_map(figure);
        if let Some((least, most)) = values().reduce(f64::min).zip(values().reduce(f64::max)) {
            summary[format!("min_{name}")] = least.into();
            summary[format!("mean_{name}")] =
                (values().sum::<f64>() / values().count() as f64).into();
            summary[format!("max_{name}")] = most.into();
        }
    }
    if runs.iter().all(|run| run.mounting_error_deg.is_some()) {
        summary["p95_field_of_view_error_deg"] =
            quantile(0.95, |run| run.field_of_view_error_deg.unwrap_or_default()).into();
        summary["p95_mounting_error_deg"] =
            quantile(0.95, |run| run.mounting_error_deg.unwrap_or_default()).into();
        summary["p95_tilt_error_deg"] =
            quantile(0.95, |run| run.tilt_error_deg.unwrap_or_default()).into();
        summary["p95_delay_error_s"] =
            quantile(0.95, |run| run.delay_error_s.unwrap_or_default()).into();
    }
    summary
}
