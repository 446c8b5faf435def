//! `cicerone evaluate mistakes`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use cli::output;
use rayon::prelude::*;
use scenario::mistakes::{Mistake, TaughtWorld};
use serde_json::json;

use crate::sim::Building;

/// So many seeds share one teaching of the world's other routes.
const SEEDS_PER_SITE: usize = 25;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// How many seeds to run
    #[arg(long, default_value_t = 100)]
    seeds: u32,
    /// The seed to begin with
    #[arg(long, default_value_t = 0)]
    first_seed: u32,
    /// The world file [default: the built-in office]
    #[arg(long, value_name = "FILE")]
    world: Option<PathBuf>,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let Building { world, scene } = Building::load(args.world.as_deref())?;
    let seeds =
        Vec::from_iter((0..u64::from(args.seeds)).map(|index| u64::from(args.first_seed) + index));
    let progress = output::bar(seeds.len() as u64);
    let try_some = |seeds: &[u64]| -> anyhow::Result<Vec<(Mistake, bool)>> {
        let (site, mut trials) = (TaughtWorld::new(&world, &scene, seeds[0])?, Vec::new());
        for &seed in seeds {
            for mistake in [Mistake::None, Mistake::ALL[seed as usize % Mistake::ALL.len()]] {
                let (route, reason) = site.try_saving(mistake, seed)?;
                if reason.is_some() == (mistake == Mistake::None) {
                    let what = reason
                        .clone()
                        .unwrap_or_else(|| format!("{} is not caught", json!(mistake)));
                    progress.suspend(|| output::note(format_args!("seed {seed}, {route}: {what}")));
                }
                trials.push((mistake, reason.is_some()));
            }
            progress.inc(1);
        }
        Ok(trials)
    };
    let trials = seeds.par_chunks(SEEDS_PER_SITE).map(try_some).collect::<anyhow::Result<Vec<_>>>();
    progress.finish_and_clear();
    let mut counts = BTreeMap::<Mistake, [u32; 2]>::new();
    for (mistake, is_held_back) in trials?.concat() {
        let [taught, held_back] = counts.entry(mistake).or_default();
        (*taught, *held_back) = (*taught + 1, *held_back + u32::from(is_held_back));
    }
    let row = |(mistake, [taught, held_back]): (Mistake, [u32; 2])| json!({ "mistake": mistake, "taught": taught, "held_back": held_back });
    Ok(output::table(
        &["mistake", "taught", "held_back"],
        &Vec::from_iter(counts.into_iter().map(row)),
    )?)
}
