//! A table of pairs of pictures and their shifts, as people and spreadsheets save it.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use csv::{ReaderBuilder, StringRecord, Trim};

const COLUMNS: [&str; 3] = ["a", "b", "shift_px"];
const DELIMITERS: [u8; 4] = *b",;\t|";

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
    let table = DELIMITERS.into_iter().find_map(|delimiter| {
        let mut rows = rows(text, delimiter);
        let columns = rows.by_ref().flatten().find_map(|row| columns(&row))?;
        Some((columns, rows))
    });
    let (columns, rows) = table.context("no line names the columns a, b and shift_px")?;
    let mut pairs = Vec::new();
    for row in rows {
        let row = row?;
        if row.iter().any(|cell| !cell.is_empty()) {
            let line = row.position().map_or(0, csv::Position::line);
            pairs.push(pair(&row, columns, folder).with_context(|| format!("line {line}"))?);
        }
    }
    ensure!(!pairs.is_empty(), "it lists no pairs");
    Ok(pairs)
}

fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = csv::Result<StringRecord>> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
    builder.from_reader(text.as_bytes()).into_records()
}

/// Where each of [`COLUMNS`] is, if this row is the header.
fn columns(row: &StringRecord) -> Option<[usize; 3]> {
    let find = |name| row.iter().position(|cell| cell.eq_ignore_ascii_case(name));
    let [a, b, shift] = COLUMNS.map(find);
    Some([a?, b?, shift?])
}

fn pair(row: &StringRecord, columns: [usize; 3], folder: &Path) -> anyhow::Result<Pair> {
    let [a, b, shift] = columns.map(|column| row.get(column).unwrap_or_default());
    ensure!(!a.is_empty() && !b.is_empty(), "it does not name two pictures");
    let number = shift.replace('\u{2212}', "-").parse().ok().filter(|px: &f64| px.is_finite());
    let shift_px =
        number.with_context(|| format!("the shift {shift:?} is no number like -12.5"))?;
    Ok(Pair { a: folder.join(a), b: folder.join(b), shift_px })
}
