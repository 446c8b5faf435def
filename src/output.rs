//! Results on standard output and progress on standard error, with no panic when either is closed.

use std::fmt::Display;
use std::io::{self, Write};

use serde::Serialize;
use serde_json::Value;
use tabwriter::TabWriter;

/// Prints one line of a result.
pub(crate) fn line(text: impl Display) -> io::Result<()> {
    writeln!(io::stdout(), "{text}")
}

/// Prints one line of progress.
pub(crate) fn note(text: impl Display) {
    _ = writeln!(io::stderr(), "{text}");
}

/// Prints a result as JSON.
pub(crate) fn json(value: &impl Serialize) -> anyhow::Result<()> {
    Ok(line(serde_json::to_string_pretty(value)?)?)
}

/// Prints some fields of JSON objects as aligned columns, under their names.
pub(crate) fn table(columns: &[&str], rows: &[Value]) -> io::Result<()> {
    let mut out = TabWriter::new(io::stdout());
    writeln!(out, "{}", columns.join("\t").replace('_', " ").to_uppercase())?;
    for row in rows {
        let cells: Vec<String> = columns.iter().map(|column| cell(&row[column])).collect();
        writeln!(out, "{}", cells.join("\t"))?;
    }
    out.flush()
}

/// Prints each field of a JSON object on a line of its own.
pub(crate) fn fields(object: &Value) -> io::Result<()> {
    let mut out = TabWriter::new(io::stdout());
    for (name, value) in object.as_object().into_iter().flatten() {
        writeln!(out, "{name}\t{}", cell(value))?;
    }
    out.flush()
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => "-".to_owned(),
        Value::String(text) => text.replace(char::is_control, " "),
        Value::Number(number) if number.is_f64() => {
            format!("{:.3}", number.as_f64().unwrap_or_default())
        }
        Value::Array(items) => items.iter().map(cell).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}
