//! The trials of ceiling lights, coded squares and attention, on simulated pictures.

use std::sync::Arc;
use std::time::{Duration, Instant};

use scenario::attention;
use scenario::lights::{self, Conditions, Method};
use serde::Serialize;
use serde_json::json;

use cli::output;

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
        let trials = || {
            anyhow::Ok(json!({
                "single_images": singles(Method::Pairs)?,
                "single_images_by_the_paper": singles(Method::Paper)?,
                "drives": timed(|stopwatch| lights::drives(conditions, seeds(), stopwatch))?,
                "kidnaps": lights::kidnaps(conditions, seeds())?,
                "symmetric": lights::symmetric(conditions, seeds())?,
                "survey": lights::survey(conditions, seeds())?,
            }))
        };
        output::json(&output::working("simulating", trials)?)
    }
}

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cicerone evaluate squares --frames 1000")]
pub(crate) struct Squares {
    /// How many pictures, each from a random pose near a square
    #[arg(long, default_value_t = 10_000)]
    frames: u32,
    /// Decides the poses, the light and the cameras
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

impl Squares {
    pub(super) fn run(&self) -> anyhow::Result<()> {
        let trial = || scenario::squares::evaluate(self.frames, self.seed);
        output::json(&output::working("simulating", trial)?)
    }
}

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cicerone evaluate attention --width 640")]
pub(crate) struct Attention {
    /// The pictures' width in pixels
    #[arg(long, default_value_t = 320)]
    width: u32,
    /// Decides the noise, and where the decoys stand
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

impl Attention {
    pub(super) fn run(&self) -> anyhow::Result<()> {
        let scene = Arc::new(sim::Scene::new(&toml::from_str(sim::CORRIDOR)?)?);
        let [mut own, mut whole] = <[Times; 2]>::default();
        let found = output::working("simulating", || {
            attention::compare(
                &scene,
                self.seed,
                attention::MOST_FRAMES,
                self.width,
                &mut |work| own.time(work),
                &mut |work| whole.time(work),
            )
        })?;
        output::json(&json!({
            "frames": found.frames,
            "agreed_frames": found.agreed_frames,
            "times_fewer_pixels": found.whole_frames.examined_px as f64 / found.attention.examined_px as f64,
            "times_faster": whole.mean_ms / own.mean_ms,
            "attention": Timed { figures: found.attention, times: own },
            "whole_frames": Timed { figures: found.whole_frames, times: whole },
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
