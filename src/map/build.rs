//! `cicerone map build`.

use std::time::Instant;

use cli::output;

use geometry::Pose;

use mapping::Slam;
use mapping::papers::{self, Filter};
use serde_json::json;

use super::source::{Log, Source};
use super::{Destination, write_track};
use crate::memory_use;

/// A robot that stands adds nothing to a map but the people who pass it.
const DRAWN_M: f64 = 0.1;
const DRAWN_RAD: f64 = 0.05;

#[derive(clap::Args)]
#[command(
    after_help = "Besides the map, PREFIX.tum has the robot's pose at every scan.\n\nExamples:\n  cicerone map build drive.clf.bz2 --out office\n  cicerone map build rosbag2_2026_05_04 --out office"
)]
pub(crate) struct Args {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    destination: Destination,
    /// The side of a cell
    #[arg(long, value_name = "METRES", default_value_t = 0.05, value_parser = resolution)]
    resolution: f64,
    #[command(flatten)]
    mapper: Mapper,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

fn resolution(text: &str) -> anyhow::Result<f64> {
    let metres = text.parse()?;
    anyhow::ensure!((0.01..=1.0).contains(&metres), "it must be from 0.01 to 1");
    Ok(metres)
}

/// How poses are found.
#[derive(Debug, clap::Args)]
pub(crate) struct Mapper {
    /// The last three are those that León et al. compare
    #[arg(long, default_value = "graph")]
    method: Method,
    /// For the two particle filters [default: 100 for fast-slam, 30 for rao-blackwellised]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=1000))]
    particles: Option<u16>,
    /// Decides the particles' noise
    #[arg(long, default_value_t = 0)]
    pub(crate) seed: u64,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Method {
    Graph,
    ScanMatching,
    FastSlam,
    RaoBlackwellised,
}

impl Mapper {
    /// The robot's pose at each sweep.
    pub(crate) fn track(&self, log: &Log) -> anyhow::Result<Vec<Pose>> {
        let (method, particles) = match self.method {
            Method::ScanMatching => (papers::Method::ScanMatching, 1),
            Method::FastSlam => (papers::Method::FastSlam, 100),
            Method::RaoBlackwellised => (papers::Method::RaoBlackwellised, 30),
            Method::Graph => {
                let mut slam = Slam::default();
                for sweep in log.sweeps() {
                    slam.handle_sweep(&sweep?);
                }
                return Ok(slam.finish());
            }
        };
        let mut filter = Filter::new(method, self.particles.unwrap_or(particles).into(), self.seed);
        for sweep in log.sweeps() {
            filter.handle_sweep(&sweep?);
        }
        Ok(filter.finish())
    }
}

/// The sweeps that are worth drawing.
pub(crate) fn spaced<T>(
    sweeps: impl Iterator<Item = (Pose, T)>,
) -> impl Iterator<Item = (Pose, T)> {
    let mut last: Option<Pose> = None;
    sweeps.filter(move |(pose, _)| {
        let has_moved = last.is_none_or(|last| {
            last.distance(*pose) > DRAWN_M || last.to(*pose).yaw.abs() > DRAWN_RAD
        });
        last = has_moved.then_some(*pose).or(last);
        has_moved
    })
}

impl Args {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let (began, log) = (Instant::now(), self.source.read()?);
        let poses = self.mapper.track(&log)?;
        write_track(&self.destination.file("tum"), &log.times_s, &poses)?;
        let mut failure = Ok(());
        let read = |(pose, index)| {
            Some((pose, log.sweep(index).map_err(|cause| failure = Err(cause)).ok()?))
        };
        let map =
            mapping::draw(spaced(poses.iter().copied().zip(0..)).map_while(read), self.resolution);
        failure?;
        self.destination.write(&map?)?;
        let result = json!({
            "scans": poses.len(),
            "driven_m": poses.array_windows().map(|[a, b]| a.distance(*b)).sum::<f64>(),
            "times_real_time": log.duration_s() / began.elapsed().as_secs_f64(),
            "peak_memory_mb": memory_use::peak_mb(std::process::id()),
        });
        if self.json { output::json(&result) } else { Ok(output::fields(&result)?) }
    }
}
