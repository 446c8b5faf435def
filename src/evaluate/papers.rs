//! `cicerone evaluate papers`: Table 2 of the sliding-window paper, on any recording.

use std::path::PathBuf;
use std::time::Instant;

use clap::ValueEnum;
use model::RouteId;
use vision::papers::Equalised;

use super::views::{RIGHT_VIEWS, read};
use crate::replay::papers::{Algorithm, MemoryFlags, Mode};
use crate::replay::table::Table;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A folder of images along a route
    #[arg(long, value_name = "DIR")]
    teach: PathBuf,
    /// A folder of images along the same route, from its start to its end at a like pace
    #[arg(long, value_name = "DIR")]
    repeat: PathBuf,
    /// The views on each side of the last answer that a window holds [default: 1, or 20 for short-term]
    #[arg(long, value_name = "VIEWS")]
    window: Option<u32>,
    #[command(flatten)]
    memory: MemoryFlags,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let (views, repeat) = (read(&args.teach, Equalised::of)?, read(&args.repeat, Equalised::of)?);
    let truth = |image: usize| image * views.len() / repeat.len();
    let mut table =
        Table::new(&["mode", "algorithm", "momentary_errors", "microseconds", "right"])?;
    for &mode in Mode::value_variants() {
        let mut taught = args.memory.localiser(mode, Algorithm::Nearest, None);
        taught.add_route(RouteId(0), &views);
        for &algorithm in Algorithm::value_variants() {
            let (chosen, reach) = algorithm.with_reach(args.window);
            let mut localiser = taught.restarted(chosen, reach);
            let began = Instant::now();
            let answers: Vec<usize> =
                repeat.iter().filter_map(|image| Some(localiser.update(image)?.view)).collect();
            let microseconds = began.elapsed().as_secs_f64() * 1e6 / repeat.len() as f64;

            let errors = answers.array_windows().filter(|[before, after]| after < before).count();
            let right = (0..)
                .zip(&answers)
                .filter(|(image, view)| view.abs_diff(truth(*image)) <= RIGHT_VIEWS);
            let right = format!("{:.3}", right.count() as f64 / repeat.len() as f64);
            table.row(&[
                &name(mode),
                &name(algorithm),
                &errors.to_string(),
                &format!("{microseconds:.1}"),
                &right,
            ])?;
        }
    }
    Ok(())
}

fn name(choice: impl ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}
