//! `cicerone evaluate slam`, `locating` and `matchers`.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, ensure};
use cli::output;
use geometry::{Point, Pose, Segment};
use mapping::papers::{Noise, mb_icp, p_ic};
use mapping::{Locator, Random};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rayon::prelude::*;
use serde_json::json;

use crate::map::build::{Mapper, spaced};
use crate::map::source::Source;
use crate::memory_use;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cicerone evaluate slam intel.clf.bz2 intel.relations")]
pub(crate) struct Slam {
    #[command(flatten)]
    source: Source,
    /// Lines of `t1 t2 x y z roll pitch yaw`: the true motion between the scans at two times
    relations: PathBuf,
    #[command(flatten)]
    mapper: Mapper,
}

/// A relation's time is a scan's to within this many seconds.
const SAME_TIME_S: f64 = 2e-4;

impl Slam {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let (text, began, log) =
            (formats::text::read(&self.relations)?, Instant::now(), self.source.read()?);
        let tick = |time_s: f64| (time_s / SAME_TIME_S).round() as i64;
        let poses = BTreeMap::from_iter(
            log.times_s.iter().map(|time_s| tick(*time_s)).zip(self.mapper.track(&log)?),
        );
        let times_real_time = log.duration_s() / began.elapsed().as_secs_f64();
        let at = |time_s: f64| {
            [0, -1, 1]
                .iter()
                .find_map(|step| poses.get(&tick(time_s).saturating_add(*step)).copied())
        };
        let error = |line: &str| {
            let numbers: Vec<f64> =
                line.split_whitespace().map(|word| word.parse().ok()).collect::<Option<_>>()?;
            let [first, second, x, y, _, _, _, yaw] = numbers[..] else { return None };
            Some(Pose::new(x, y, yaw).to(at(first)?.to(at(second)?)))
        };
        let mut errors = Vec::new();
        for (number, line) in (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty()) {
            errors.push(error(line).with_context(|| {
                format!(
                    "line {number} of {} is no relation between two of the log's scans",
                    self.relations.display()
                )
            })?);
        }
        ensure!(!errors.is_empty(), "{} has no relations", self.relations.display());
        let mean =
            |part: fn(&Pose) -> f64| errors.iter().map(part).sum::<f64>() / errors.len() as f64;
        Ok(output::fields(&json!({
            "relations": errors.len(),
            "mean_error_cm": mean(|error| 100.0 * error.position().length()),
            "mean_error_deg": mean(|error| error.yaw.abs().to_degrees()),
            "times_real_time": times_real_time,
            "peak_memory_mb": memory_use::peak_mb(std::process::id()),
        }))?)
    }
}

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cicerone evaluate locating intel.clf.bz2")]
pub(crate) struct Locating {
    #[command(flatten)]
    source: Source,
    /// Map the first half of the drive and locate in the second, and not in alternate scans
    #[arg(long)]
    by_time: bool,
    /// How many starting points to try, evenly along the drive
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u16).range(1..))]
    starts: u16,
    #[command(flatten)]
    mapper: Mapper,
}

const FOUND_M: f64 = 0.3;
const TRAVEL_M: f64 = 20.0;

impl Locating {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let log = self.source.read()?;
        let sweeps = log.sweeps().collect::<anyhow::Result<Vec<_>>>()?;
        let is_mapped = |index: usize| {
            if self.by_time { index < sweeps.len() / 2 } else { index.is_multiple_of(2) }
        };
        let (mapped, tried): (Vec<_>, Vec<_>) = self
            .mapper
            .track(&log)?
            .into_iter()
            .zip(&sweeps)
            .enumerate()
            .partition(|(index, _)| is_mapped(*index));
        let map = mapping::draw(spaced(mapped.into_iter().map(|(_, scan)| scan)), 0.05)?;
        let blank = Locator::new(&map, self.mapper.seed).context("the map has no free cell")?;
        // Between poses that are well apart, or the jitter of a robot that stands would count as travel.
        let (mut last, mut travelled_m) = (tried.first().context("the log is too short")?.1.0, 0.0);
        let along_m = Vec::from_iter(tried.iter().map(|(_, (pose, _))| {
            if last.distance(*pose) > 0.1 {
                travelled_m += std::mem::replace(&mut last, *pose).distance(*pose);
            }
            travelled_m
        }));
        ensure!(travelled_m > TRAVEL_M, "the half to locate in is under {TRAVEL_M} m long");
        // How far the robot went before it was right for good, if it was at the end.
        let attempt = |start: u16| {
            let start_m = (travelled_m - TRAVEL_M) * f64::from(start) / f64::from(self.starts);
            let (mut locator, mut found_m) = (blank.clone(), None);
            for ((_, (truth, sweep)), at_m) in tried
                .iter()
                .zip(&along_m)
                .filter(|(_, at_m)| (start_m..start_m + TRAVEL_M).contains(at_m))
            {
                let is_right = locator.handle_sweep(sweep).pose.distance(*truth) <= FOUND_M;
                found_m = found_m.or(Some(at_m - start_m)).filter(|_| is_right);
            }
            found_m
        };
        let mut found_m: Vec<f64> = output::working("locating", || {
            (0..self.starts).into_par_iter().filter_map(attempt).collect()
        });
        found_m.sort_by(f64::total_cmp);
        Ok(output::fields(
            &json!({ "starts": self.starts, "found": found_m.len(), "median_travel_m": found_m.get(found_m.len() / 2) }),
        )?)
    }
}

/// The paper gives the motion, the noise and the 50 runs. Its room is a rectangle of no stated size.
const MOTION: Pose = Pose::new(2.0, 0.0, 22.5f64.to_radians());
const NOISES: [(f64, f64); 3] = [(0.05, 1.5), (0.1, 3.0), (0.2, 8.0)];
const RUNS: u64 = 50;
const ROOM: [[f64; 2]; 5] = [[-5.0, -3.5], [7.0, -3.5], [7.0, 4.5], [-5.0, 4.5], [-5.0, -3.5]];
const BEAMS: u32 = 200;
const WRONG_BY: Noise = Noise { metres: 0.5, radians: 10f64.to_radians() };

pub(super) fn matchers() -> anyhow::Result<()> {
    let mut rows = Vec::new();
    for (metres, degrees) in NOISES {
        let beams = Noise { metres, radians: f64::to_radians(degrees) };
        let run = |seed| {
            let random = &mut Random::seed_from_u64(seed);
            let [reference, new] = [Pose::default(), MOTION].map(|pose| scan(pose, beams, random));
            let (shift, sign) = (
                WRONG_BY.metres * Point::from_angle(random.random_range(0.0..TAU)),
                if random.random() { 1.0 } else { -1.0 },
            );
            let guess = MOTION * Pose::new(shift.x, shift.y, sign * WRONG_BY.radians);
            [mb_icp(&reference, &new, guess), p_ic(&reference, &new, beams, guess, WRONG_BY)]
                .map(|found| MOTION.to(found))
        };
        let errors: Vec<_> = (0..RUNS).into_par_iter().map(run).collect();
        for (index, matcher) in ["MbICP", "pIC"].into_iter().enumerate() {
            let mean = |part: fn(Pose) -> f64| {
                errors.iter().map(|both| part(both[index])).sum::<f64>() / RUNS as f64
            };
            rows.push(json!({
                "matcher": matcher, "noise_m": metres, "noise_deg": degrees,
                "error_m": mean(|error| error.position().length()), "error_deg": mean(|error| error.yaw.abs().to_degrees()),
            }));
        }
    }
    Ok(output::table(&["matcher", "noise_m", "noise_deg", "error_m", "error_deg"], &rows)?)
}

fn scan(pose: Pose, noise: Noise, random: &mut Random) -> Vec<Point> {
    let echo = |beam: u32| {
        let bearing = TAU * f64::from(beam) / f64::from(BEAMS);
        let walls =
            ROOM.array_windows().map(|[from, to]| Segment::new((*from).into(), (*to).into()));
        let (range_m, _) = walls
            .into_iter()
            .find_map(|wall| wall.hit_by(pose.position(), Point::from_angle(pose.yaw + bearing)))?;
        let [along, across]: [f64; 2] = [(); 2].map(|()| random.sample(StandardNormal));
        Some((range_m + noise.metres * along) * Point::from_angle(bearing + noise.radians * across))
    };
    (0..BEAMS).filter_map(echo).collect()
}

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cicerone evaluate sighting --seeds 20")]
pub(crate) struct Sighting {
    /// How many runs of each kind
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..))]
    seeds: u32,
}

impl Sighting {
    pub(super) fn run(&self) -> anyhow::Result<()> {
        let scene = std::sync::Arc::new(sim::Scene::new(&toml::from_str(sim::CORRIDOR)?)?);
        output::line("seed,alone_m,seen_m")?;
        let mut sums_m = [0.0; 2];
        for seed in 0..self.seeds {
            let way_m = |is_seen| scenario::way_to_being_sure(&scene, seed.into(), is_seen);
            let (alone_m, seen_m) = rayon::join(|| way_m(false), || way_m(true));
            let (alone_m, seen_m) = (alone_m?, seen_m?);
            sums_m = [sums_m[0] + alone_m, sums_m[1] + seen_m];
            output::line(format_args!("{seed},{alone_m:.2},{seen_m:.2}"))?;
        }
        let [alone_m, seen_m] = sums_m.map(|sum_m| sum_m / f64::from(self.seeds));
        Ok(output::line(format_args!("mean,{alone_m:.2},{seen_m:.2}"))?)
    }
}
