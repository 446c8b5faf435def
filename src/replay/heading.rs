//! `cicerone replay heading`.

use std::path::PathBuf;

use formats::photo;
use vision::heading;

use super::table::Table;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A picture of a place
    a: PathBuf,
    /// Another picture of it, of any size
    b: PathBuf,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let shift = heading::shift(&photo::read(&args.a)?, &photo::read(&args.b)?);
    let right_px = shift.map(|shift| format!("{:.2}", shift.right_px)).unwrap_or_default();
    let confidence = format!("{:.3}", shift.map_or(0.0, |shift| shift.confidence));
    Table::new(&["shift_px", "confidence"])?.row(&[&right_px, &confidence])
}
