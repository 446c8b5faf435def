//! `cicerone replay traffic`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use formats::moving_ai::{Cell, Grid};
use serde_json::json;
use traffic::{Edge, Node, Roadmap, Time};

use cli::output;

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

    let rows = grid.free.iter().enumerate();
    let cells = rows.flat_map(|(y, row)| (0..row.len()).map(move |x| [x, y]));
    let cells: Vec<Cell> = cells.filter(|cell| grid.is_free(*cell)).collect();
    let nodes: BTreeMap<Cell, Node> = cells.iter().copied().zip(0..).collect();
    let tasks: Vec<(Node, Node)> =
        tasks.iter().map(|[start, goal]| (nodes[start], nodes[goal])).collect();
    let solution = output::working("planning", || traffic::solve(roadmap(&cells, &nodes), &tasks))?;

    let paths: Vec<Vec<Cell>> = solution.ways.iter().map(|way| step_by_step(way, &cells)).collect();
    let steps: usize = paths.iter().map(|path| path.len() - 1).sum();
    let mut result =
        json!({ "robots": paths.len(), "steps": steps, "steps_if_alone": solution.time_alone });
    if !args.json {
        return Ok(output::fields(&result)?);
    }
    result["paths"] = json!(paths);
    Ok(output::line(result)?)
}

fn roadmap(cells: &[Cell], nodes: &BTreeMap<Cell, Node>) -> Roadmap {
    let mut roadmap = Roadmap::new(0);
    cells.iter().for_each(|_| _ = roadmap.add_node(0));
    for (from, &[x, y]) in cells.iter().enumerate() {
        let around = [[x + 1, y], [x, y + 1], [x.wrapping_sub(1), y], [x, y.wrapping_sub(1)]];
        for &to in around.iter().filter_map(|cell| nodes.get(cell)) {
            roadmap.add_edge(Edge {
                needs: 0,
                from,
                to,
                duration: 1,
                length_m: 1.0,
                room_m: 0.5,
                ..Edge::default()
            });
        }
    }
    roadmap
}

fn step_by_step(way: &[(Node, Time)], cells: &[Cell]) -> Vec<Cell> {
    let stays = way
        .array_windows()
        .flat_map(|&[(node, arrive), (_, next)]| (arrive..next).map(move |_| node));
    stays.chain(way.last().map(|(goal, _)| *goal)).map(|node| cells[node]).collect()
}
