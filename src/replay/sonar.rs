//! `cicerone replay sonar`.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use cli::output;
use formats::ictineu::{self, Logs};
use geometry::Point;
use plotters::prelude::*;
use rayon::prelude::*;
use scenario::voyage::{self, Followed};
use serde_json::json;
use sonar::{Echo, Method, Segmentation};

use super::walk::within;
use crate::plan_view::{self, Chart};
use crate::sim::Building;
use crate::tum;

const COLOURS: [RGBColor; 4] =
    [RGBColor(213, 94, 0), RGBColor(204, 121, 167), RGBColor(0, 158, 115), RGBColor(0, 114, 178)];
const ECHOES: RGBColor = RGBColor(150, 150, 150);

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  cicerone replay sonar sector.csv --range 10 --plot walls.svg
  cicerone replay sonar marina --simulate-echoes tests/worlds/marina.toml --plot tracks.svg")]
pub(crate) struct Args {
    /// Rows of an angle in gradians and its strengths, or a folder of logs
    #[arg(value_name = "BEAMS.csv|DIR")]
    path: PathBuf,
    /// For beams: how far they reach
    #[arg(long, value_name = "METRES", value_parser = |text: &str| within(text, 0.1..=1000.0))]
    range: Option<f64>,
    /// For beams: the least strength of an echo
    #[arg(long, requires = "range", default_value_t = Segmentation::default().threshold)]
    threshold: u8,
    /// For logs: make up echoes along the DGPS's track, among the basins of this world, whose origin is the first fix
    #[arg(long, value_name = "WORLD.toml", conflicts_with = "range")]
    simulate_echoes: Option<PathBuf>,
    /// Take the compass for the true heading of those, and not as wrong where dead reckoning strays
    #[arg(long, requires = "simulate_echoes")]
    true_compass: bool,
    /// Decides their noise
    #[arg(long, requires = "simulate_echoes", default_value_t = 0)]
    seed: u64,
    /// For logs: write the track of the last method, as `time x y z qx qy qz qw`
    #[arg(long, value_name = "FILE.tum", conflicts_with = "range")]
    out: Option<PathBuf>,
    /// Draw the echoes and the tracks from above
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// For logs: print the result as JSON
    #[arg(long, conflicts_with = "range")]
    json: bool,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    if args
        .path
        .metadata()
        .with_context(|| format!("cannot read {}", args.path.display()))?
        .is_dir()
    {
        ensure!(
            args.range.is_none(),
            "--range is for a table of beams, but {} is a folder",
            args.path.display()
        );
        return follow(args, ictineu::read(&args.path)?);
    }
    let range_m = args.range.context(
        "a table of beams does not say how far they reach\nhelp: give that with --range",
    )?;
    let pings = formats::sector::read(&args.path, range_m)?;
    let (segmentation, mut points) =
        (Segmentation { threshold: args.threshold, ..Segmentation::default() }, Vec::new());
    output::line("bearing_deg,range_m,strength,x,y")?;
    for ping in &pings {
        for Echo { range_m, strength } in segmentation.echoes(ping) {
            let (at, bearing_deg) = (
                ping.vehicle_from_beam * Point::new(range_m, 0.0),
                ping.vehicle_from_beam.yaw.to_degrees(),
            );
            output::line(format_args!(
                "{bearing_deg:.1},{range_m:.3},{strength:.0},{:.3},{:.3}",
                at.x, at.y
            ))?;
            points.push(at);
        }
    }
    plot(args.plot.as_deref(), &[&points[..], &[Point::ZERO]].concat(), |chart| {
        dots(chart, "echoes", (3, COLOURS[3]), &points)?;
        dots(chart, "sonar", (5, BLACK), &[Point::ZERO])
    })
}

fn follow(args: &Args, Logs { mut samples, beams, fixes }: Logs) -> anyhow::Result<()> {
    let (mut methods, mut walls) = (&Method::ALL[..1], Vec::new());
    if let Some(world) = &args.simulate_echoes {
        ensure!(
            !beams.is_empty() && !fixes.is_empty(),
            "echoes can be simulated only with a DGPS log and the times of beams"
        );
        (methods, walls) = (&Method::ALL, Building::load(Some(world))?.scene.shores.clone());
        ensure!(!walls.is_empty(), "{} has no basins", world.display());
        output::note(
            "the echoes are simulated; the velocities, the attitudes and the DGPS are the logs' own",
        );
        samples = output::working("simulating echoes", || {
            voyage::with_echoes(&samples, (&beams, &fixes), &walls, args.true_compass, args.seed)
        });
    }
    let runs: Vec<Followed> = output::working("tracking", || {
        methods.par_iter().map(|method| voyage::follow(&samples, *method)).collect()
    });
    let last = runs
        .last()
        .filter(|run| !run.track.is_empty())
        .context("the logs have no velocity after their first attitude")?;
    if let Some(file) = &args.out {
        tum::write_planar(
            file,
            last.track.iter().map(|(taken, pose)| (taken.as_secs_f64(), *pose)),
        )?;
    }

    let tracks = Vec::from_iter(
        runs.iter().map(|run| Vec::from_iter(run.track.iter().map(|(_, pose)| pose.position()))),
    );
    let (truth, walls) = (
        Vec::from_iter(fixes.iter().map(|(_, at)| *at)),
        Vec::from_iter(walls.iter().map(|it| vec![it.from, it.to])),
    );
    plot(
        args.plot.as_deref(),
        &[tracks.concat(), walls.concat(), truth.clone()].concat(),
        |chart| {
            let echoes = last
                .sweeps
                .iter()
                .flat_map(|(pose, sweep)| sweep.points.iter().map(|at| *pose * *at));
            dots(chart, "simulated echoes", (1, ECHOES), &Vec::from_iter(echoes))?;
            plan_view::lines(chart, "walls", BLACK.into(), &walls)?;
            plan_view::lines(chart, "DGPS", BLACK.stroke_width(2), std::slice::from_ref(&truth))?;
            for ((method, colour), track) in methods.iter().zip(COLOURS).zip(&tracks) {
                let name = json!(method);
                plan_view::lines(
                    chart,
                    name.as_str().unwrap_or_default(),
                    colour.into(),
                    std::slice::from_ref(track),
                )?;
            }
            Ok(())
        },
    )?;

    let row = |(method, run): (&Method, &Followed)| {
        let mut row = json!(run.errors(&fixes));
        (row["method"], row["scans"]) = (json!(method), json!(run.sweeps.len()));
        row
    };
    let rows = Vec::from_iter(methods.iter().zip(&runs).map(row));
    let columns = ["method", "scans", "mean_m", "max_m", "final_m", "turned_mean_m"];
    if args.json { output::json(&rows) } else { Ok(output::table(&columns, &rows)?) }
}

fn plot(
    file: Option<&Path>,
    extent: &[Point],
    content: impl FnOnce(&mut Chart) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let Some(file) = file else { return Ok(()) };
    plan_view::draw(file, extent, content)
        .with_context(|| format!("cannot write {}", file.display()))
}

fn dots(
    chart: &mut Chart,
    label: &str,
    (size, colour): (u32, RGBColor),
    points: &[Point],
) -> anyhow::Result<()> {
    if !points.is_empty() {
        let dots = points.iter().map(|at| Circle::new((at.x, at.y), size, colour.filled()));
        chart
            .draw_series(dots)?
            .label(label)
            .legend(move |(x, y)| Circle::new((x + 10, y), 3, colour.filled()));
    }
    Ok(())
}
