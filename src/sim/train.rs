//! `cicerone sim train-avoider`.

use std::path::PathBuf;

use anyhow::Context;
use cli::output;
use serde_json::json;

use super::Building;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cicerone sim train-avoider --out weights.toml")]
pub(crate) struct Train {
    /// The file to write the weights to
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The world along whose routes the examples are recorded [default: the office]
    #[arg(long, value_name = "FILE")]
    world: Option<PathBuf>,
    /// How many examples to learn from
    #[arg(long, default_value_t = 320, value_parser = clap::value_parser!(u16).range(1..))]
    examples: u16,
    /// Decides the examples and the first weights
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

impl Train {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let Building { world, scene } = Building::load(self.world.as_deref())?;
        let training = output::working("training", || {
            scenario::train_avoider(&world, &scene, self.examples.into(), self.seed)
        })?;
        let text = format!(
            "# Written by `cicerone sim train-avoider`.\n{}",
            toml::to_string(&training.network)?
        );
        std::fs::write(&self.out, text)
            .with_context(|| format!("cannot write {}", self.out.display()))?;
        Ok(output::fields(&json!({
            "examples": self.examples,
            "learnt_error_deg": training.learnt_error_rad.to_degrees(),
            "fresh_error_deg": training.fresh_error_rad.to_degrees(),
        }))?)
    }
}
