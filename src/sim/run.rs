//! `cicerone sim run`.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use cli::output;

use super::{ScenarioFlags, plot};

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cicerone sim run tests/scenarios/unlike-robot.toml --seed 3 --plot paths.svg"
)]
pub(crate) struct Run {
    #[command(flatten)]
    scenario: ScenarioFlags,
    /// Decides all noise; the same seed gives the same run
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
    /// Draw the taught and driven paths
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

impl Run {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let loaded = self.scenario.load()?;
        let run = output::working("simulating", || loaded.run(self.seed, &mut |step| step()))?;
        if let Some(file) = &self.plot {
            plot::paths(file, &loaded.building.scene, &run)
                .with_context(|| format!("cannot write {}", file.display()))?;
        }
        let unmet = loaded.scenario.expect.unmet(&run.figures);
        let mut figures = serde_json::to_value(&run.figures)?;
        figures["passed"] = unmet.is_empty().into();
        if self.json {
            output::json(&figures)?
        } else {
            output::fields(&figures)?
        }
        ensure!(unmet.is_empty(), "the run fell short: {}", unmet.join("; "));
        Ok(())
    }
}
