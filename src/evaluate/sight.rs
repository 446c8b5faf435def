//! The trials of ceiling lights, coded squares and attention, on simulated pictures.

use std::time::{Duration, Instant};

use scenario::lights::{self, Conditions, Method};
use serde::Serialize;
use serde_json::json;

use crate::output;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cicerone evaluate lights --seeds 5")]
pub(crate) struct Lights {
    /// How many halls, each with 60 single pictures, a drive of 40 m, 5 kidnaps and a survey
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..))]
    seeds: u32,
    /// The seed of the first
    #[arg(long, default_value_t = 0)]
    first_seed: u32,
}

impl Lights {
    pub(super) fn run(&self) -> anyhow::Result<()> {
        let (first, conditions) = (u64::from(self.first_seed), Conditions::default());
        let seeds = || first..first + u64::from(self.seeds);
        let singles = |method| {
            timed(|stopwatch| lights::single_images(method, conditions, seeds(), stopwatch))
        };
        output::json(&json!({
            "single_images": singles(Method::Pairs)?,
            "single_images_by_the_paper": singles(Method::Paper)?,
            "drives": timed(|stopwatch| lights::drives(conditions, seeds(), stopwatch))?,
            "kidnaps": lights::kidnaps(conditions, seeds())?,
            "symmetric": lights::symmetric(conditions, seeds())?,
            "survey": lights::survey(conditions, seeds())?,
        }))
    }
}

/// A trial's figures, and the time that its work on each picture took.
#[derive(Serialize)]
struct Timed<T> {
    #[serde(flatten)]
    figures: T,
    #[serde(flatten)]
    times: Times,
}

#[derive(Default, Serialize)]
struct Times {
    mean_ms: f64,
    max_ms: f64,
    #[serde(skip)]
    count: u32,
}

impl Times {
    fn time(&mut self, work: &mut dyn FnMut()) {
        let began = Instant::now();
        work();
        let ms = began.elapsed().div_duration_f64(Duration::from_millis(1));
        self.count += 1;
        self.mean_ms += (ms - self.mean_ms) / f64::from(self.count);
        self.max_ms = self.max_ms.max(ms);
    }
}

fn timed<T, E>(
    trial: impl FnOnce(&mut scenario::Stopwatch) -> Result<T, E>,
) -> Result<Timed<T>, E> {
    let mut times = Times::default();
    Ok(Timed { figures: trial(&mut |work| times.time(work))?, times })
}
