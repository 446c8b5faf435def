//! `cicerone replay traffic`.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use formats::moving_ai::{Cell, Grid};
use serde_json::json;
use traffic::{Node, Time};

use cli::output;

use super::grid::Nodes;

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Example:\n  cicerone replay traffic warehouse.map warehouse-random-1.scen --robots 200"
)]
pub(crate) struct Args {
    /// A MovingAI grid
    #[arg(value_name = "GRID.map")]
    grid: PathBuf,
    /// Starts and goals on it
    #[arg(value_name = "TASKS.scen")]
    tasks: PathBuf,
    /// How many of the first tasks to plan [default: all]
    #[arg(long)]
    robots: Option<usize>,
    /// Print the paths too, as JSON: one cell for each time step
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let grid = Grid::read(&args.grid)?;
    let tasks = grid.read_tasks(&args.tasks)?;
    ensure!(!tasks.is_empty(), "{} has no tasks", args.tasks.display());
    let too_few = || format!("{} has only {} tasks", args.tasks.display(), tasks.len());
    let tasks = tasks.get(..args.robots.unwrap_or(tasks.len())).with_context(too_few)?;

    let nodes = Nodes::new(&grid);
    let tasks =
        Vec::from_iter(tasks.iter().map(|&[start, goal]| (nodes.node(start), nodes.node(goal))));
    let solution = output::working("planning", || traffic::solve(nodes.roadmap(), &tasks))?;

    let paths: Vec<Vec<Cell>> = solution.ways.iter().map(|way| step_by_step(way, &nodes)).collect();
    let steps: usize = paths.iter().map(|path| path.len() - 1).sum();
    let mut result =
        json!({ "robots": paths.len(), "steps": steps, "steps_if_alone": solution.time_alone });
    if !args.json {
        return Ok(output::fields(&result)?);
    }
    result["paths"] = json!(paths);
    Ok(output::line(result)?)
}

fn step_by_step(way: &[(Node, Time)], nodes: &Nodes) -> Vec<Cell> {
    let stays = way
        .array_windows()
        .flat_map(|&[(node, arrive), (_, next)]| (arrive..next).map(move |_| node));
    stays.chain(way.last().map(|(goal, _)| *goal)).map(|node| nodes.cell(node)).collect()
}
