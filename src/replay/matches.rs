//! `cicerone replay match`.

use std::path::PathBuf;

use formats::photo;
use sift::{Features, Match};

use super::table::Table;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cicerone replay match goal.jpg frame.png")]
pub(crate) struct Args {
    /// A picture
    a: PathBuf,
    /// Another picture of the same scene, of any size
    b: PathBuf,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let [a, b] =
        [photo::read(&args.a)?, photo::read(&args.b)?].map(|picture| Features::of(&picture));
    let mut table = Table::new(&["x1", "y1", "x2", "y2"])?;
    for Match { first_px: [x1, y1], second_px: [x2, y2] } in sift::matches(&a, &b) {
        let cells = [x1, y1, x2, y2].map(|px| format!("{px:.2}"));
        table.row(&cells.each_ref().map(String::as_str))?;
    }
    Ok(())
}
