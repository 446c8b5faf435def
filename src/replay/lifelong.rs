//! `cicerone replay lifelong`.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use cli::output;
use formats::moving_ai::{Cell, Grid};
use serde::Serialize;
use traffic::{Lifelong, RobotKey};

use super::grid::Nodes;

/// The most robots times steps, whose paths take 1 GB.
const MAX_CELLS: usize = 30_000_000;

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Example:\n  cicerone replay lifelong sortation.map sortation.agents sortation.tasks --robots 600"
)]
pub(crate) struct Args {
    /// A MovingAI grid
    #[arg(value_name = "GRID.map")]
    grid: PathBuf,
    /// A count, and then each robot's start, as y × width + x
    #[arg(value_name = "STARTS.agents")]
    starts: PathBuf,
    /// The goals, likewise. Of N robots, robot i gets goals i, N + i and so on, round and round
    #[arg(value_name = "GOALS.tasks")]
    goals: PathBuf,
    /// How many of the first starts have a robot [default: all]
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
    robots: Option<u32>,
    /// How many time steps to run for
    #[arg(long, default_value_t = 1000)]
    steps: u32,
    /// Print the paths too, as JSON: one cell for each time step
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Outcome {
    robots: usize,
    steps: usize,
    goals: usize,
    goals_a_step: f64,
    most_steps_for_a_goal: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    paths: Option<Vec<Vec<Cell>>>,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let grid = Grid::read(&args.grid)?;
    let (starts, goals) = (grid.read_cells(&args.starts)?, grid.read_cells(&args.goals)?);
    let (robots, steps) = (args.robots.map_or(starts.len(), |it| it as usize), args.steps as usize);
    let too_few = || format!("{} has only {} starts", args.starts.display(), starts.len());
    let starts = starts.get(..robots).with_context(too_few)?;
    ensure!(robots * steps <= MAX_CELLS, "the robots times the steps may be at most {MAX_CELLS}");

    let nodes = Nodes::new(&grid);
    let starts = Vec::from_iter(starts.iter().map(|cell| nodes.node(*cell)));
    let goal = |robot: RobotKey, reached: usize| {
        nodes.node(goals[(reached * robots + robot) % goals.len()])
    };
    let Lifelong { paths, goals, most_steps_for_a_goal } = output::working("planning", || {
        traffic::run_lifelong(nodes.roadmap(), &starts, steps, goal)
    })?;

    let cells = |path: Vec<_>| path.into_iter().map(|node| nodes.cell(node)).collect();
    let outcome = Outcome {
        robots,
        steps,
        goals,
        goals_a_step: goals as f64 / steps.max(1) as f64,
        most_steps_for_a_goal,
        paths: args.json.then(|| paths.into_iter().map(cells).collect()),
    };
    match args.json {
        true => Ok(output::line(serde_json::to_string(&outcome)?)?),
        false => Ok(output::fields(&serde_json::to_value(&outcome)?)?),
    }
}
