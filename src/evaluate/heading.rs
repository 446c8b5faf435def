//! `cicerone evaluate heading`.

use std::path::PathBuf;

use cli::output;
use formats::photo;
use rayon::prelude::*;
use vision::heading;

use super::pairs::{self, Pair};
use crate::replay::table::Table;

/// The confidence from which an answer counts as sure.
const SURE: f32 = 0.5;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// CSV with the columns a, b and shift_px; pictures are named from that file's folder
    pairs: PathBuf,
    /// An answer is wrong if it is further off than this
    #[arg(long, value_name = "PIXELS", default_value_t = 35)]
    tolerance: u32,
}

/// How one pair was answered. No answer is infinitely far off.
struct Trial {
    error_px: f64,
    is_sure: bool,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let pairs = pairs::read(&args.pairs)?;
    let mut trials = output::working("comparing", || {
        pairs.par_iter().map(try_pair).collect::<anyhow::Result<Vec<_>>>()
    })?;
    trials.sort_by(|a, b| a.error_px.total_cmp(&b.error_px));
    let is_wrong = |trial: &Trial| trial.error_px > f64::from(args.tolerance);
    let share = |holds: &dyn Fn(&Trial) -> bool| {
        trials.iter().filter(|trial| holds(trial)).count() as f64 / trials.len() as f64
    };
    let mut table = Table::new(&["figure", "value"])?;
    table.row(&["pairs", &trials.len().to_string()])?;
    for (figure, value) in [
        ("wrong", share(&is_wrong)),
        ("sure", share(&|trial| trial.is_sure)),
        ("sure_but_wrong", share(&|trial| trial.is_sure && is_wrong(trial))),
        ("median_error_px", trials[trials.len() / 2].error_px),
    ] {
        table.row(&[figure, &format!("{value:.3}")])?;
    }
    Ok(())
}

fn try_pair(pair: &Pair) -> anyhow::Result<Trial> {
    let found = heading::shift(&photo::read(&pair.a)?, &photo::read(&pair.b)?);
    Ok(Trial {
        error_px: found.map_or(f64::INFINITY, |found| (found.right_px - pair.shift_px).abs()),
        is_sure: found.is_some_and(|found| found.confidence >= SURE),
    })
}
