//! A table of pairs of pictures and their shifts, as people and spreadsheets save it.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use formats::table::{Row, Table};

/// Two pictures, and x in the second minus x in the first.
pub(super) struct Pair {
    pub(super) a: PathBuf,
    pub(super) b: PathBuf,
    pub(super) shift_px: f64,
}

/// Reads one pair or more. Empty rows, and whatever stands above the header, are passed over.
pub(super) fn read(file: &Path) -> anyhow::Result<Vec<Pair>> {
    let folder = file.parent().unwrap_or(file);
    parse(&formats::text::read(file)?, folder)
        .with_context(|| format!("cannot read {}", file.display()))
}

fn parse(text: &str, folder: &Path) -> anyhow::Result<Vec<Pair>> {
    let table = Table::parse(text, &["a", "b", "shift_px"]);
    let table = table.context("no line names the columns a, b and shift_px")?;
    ensure!(table.rows().len() > 0, "it lists no pairs");
    table
        .rows()
        .map(|row| pair(&row, folder).with_context(|| format!("line {}", row.line)))
        .collect()
}

fn pair(row: &Row, folder: &Path) -> anyhow::Result<Pair> {
    let [a, b, shift] = ["a", "b", "shift_px"].map(|column| row.text(column));
    ensure!(!a.is_empty() && !b.is_empty(), "it does not name two pictures");
    let shift_px = row.number("shift_px");
    let shift_px =
        shift_px.with_context(|| format!("the shift {shift:?} is no number like -12.5"))?;
    Ok(Pair { a: folder.join(a), b: folder.join(b), shift_px })
}
