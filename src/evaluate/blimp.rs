//! `cicerone evaluate blimp`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use plotters::prelude::*;
use rayon::prelude::*;
use scenario::flight::{Controller, Flight, HALL, HEIGHT_M, fly};
use serde_json::{Value, json};
use sim::{STEP, Scene};

use cli::output;

const CONTROLLERS: [(Controller, RGBColor); 3] = [
    (Controller::Pid, RGBColor(213, 94, 0)),
    (Controller::Fuzzy, RGBColor(0, 158, 115)),
    (Controller::Trimmed, RGBColor(0, 114, 178)),
];
const AIRS: [(bool, &str); 2] = [(false, "still"), (true, "draught")];
const PLOTTED_S: f64 = 80.0;

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Each flight takes off, holds 1 m for a minute, cruises to a wall and lands.\n\n\
                        Example:\n  cicerone evaluate blimp --seeds 10 --plot heights.svg"
)]
pub(crate) struct Args {
    /// How many flights, for each controller and each air
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    seeds: u32,
    /// The seed of the first
    #[arg(long, default_value_t = 1000)]
    first_seed: u32,
    /// Draw the heights of the first
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let (hall, first) = (Arc::new(Scene::new(&toml::from_str(HALL)?)?), u64::from(args.first_seed));
    let (mut rows, mut heights) = (Vec::new(), Vec::new());
    let progress = output::bar((AIRS.len() * CONTROLLERS.len()) as u64 * u64::from(args.seeds));
    for ((draught, air), (controller, _)) in
        AIRS.into_iter().flat_map(|air| CONTROLLERS.map(|it| (air, it)))
    {
        let seeds = (first..first + u64::from(args.seeds)).into_par_iter();
        let flights: Vec<Flight> = seeds
            .map(|seed| fly(&hall, controller, draught, seed))
            .inspect(|_| progress.inc(1))
            .collect::<Result<_, _>>()?;
        rows.push(summarise(air, controller, &flights));
        heights.extend(flights.into_iter().next().map(|flight| flight.heights_m));
    }
    drop(progress);
    if let Some(file) = &args.plot {
        plot(file, &heights).with_context(|| format!("cannot write {}", file.display()))?;
    }
    let columns = [
        "air",
        "controller",
        "mean_rms_m",
        "max_rms_m",
        "least_gap_m",
        "touched",
        "failed",
        "first_failure",
    ];
    if args.json { output::json(&rows) } else { Ok(output::table(&columns, &rows)?) }
}

fn summarise(air: &str, controller: Controller, flights: &[Flight]) -> Value {
    let (errors_m, failures) = (
        Vec::from_iter(flights.iter().filter_map(|flight| flight.rms_m)),
        Vec::from_iter(flights.iter().filter_map(|flight| flight.failure.as_ref())),
    );
    json!({
        "air": air,
        "controller": controller,
        "mean_rms_m": errors_m.iter().sum::<f64>() / errors_m.len() as f64,
        "max_rms_m": errors_m.iter().copied().reduce(f64::max),
        "least_gap_m": flights.iter().map(|flight| flight.least_gap_m).reduce(f64::min),
        "touched": flights.iter().filter(|flight| flight.least_gap_m <= 0.0).count(),
        "failed": failures.len(),
        "first_failure": failures.first(),
    })
}

/// One panel for each air, with a line for each controller.
fn plot(file: &Path, heights: &[Vec<f64>]) -> anyhow::Result<()> {
    let page = SVGBackend::new(file, (1000, 700)).into_drawing_area();
    page.fill(&WHITE)?;
    for ((panel, (_, air)), heights) in
        page.split_evenly((2, 1)).iter().zip(AIRS).zip(heights.chunks(CONTROLLERS.len()))
    {
        let mut chart = ChartBuilder::on(panel)
            .margin(12)
            .x_label_area_size(36)
            .y_label_area_size(48)
            .build_cartesian_2d(0.0..PLOTTED_S, 0.0..1.5 * HEIGHT_M)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_desc("seconds")
            .y_desc(format!("metres ({air})"))
            .draw()?;
        for (heights, (controller, colour)) in heights.iter().zip(CONTROLLERS) {
            let times_s =
                (0..).map(|step| (STEP * step).as_secs_f64()).take_while(|it| *it <= PLOTTED_S);
            chart
                .draw_series(LineSeries::new(times_s.zip(heights.iter().copied()), colour))?
                .label(format!("{controller:?}"))
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], colour));
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::LowerRight)
            .background_style(WHITE)
            .draw()?;
    }
    Ok(page.present()?)
}
