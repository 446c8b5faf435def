//! Results on standard output and progress on standard error, with no panic when either is closed.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;
use serde_json::Value;
use tabwriter::TabWriter;

/// Prints one line of a result.
pub fn line(text: impl Display) -> io::Result<()> {
    writeln!(io::stdout(), "{text}")
}

/// Prints one line of progress.
pub fn note(text: impl Display) {
    _ = writeln!(io::stderr(), "{text}");
}

/// A bar for so many pieces of work. It shows only on a terminal, and goes when it is dropped.
pub fn bar(pieces: u64) -> ProgressBar {
    ProgressBar::new(pieces).with_finish(ProgressFinish::AndClear)
}

/// Does work of unknown length, and meanwhile shows on a terminal what it is and how long it has taken.
pub fn working<T>(what: &'static str, work: impl FnOnce() -> T) -> T {
    let style = ProgressStyle::with_template("{spinner} {msg} {elapsed}");
    let spinner = bar(0).with_style(style.expect("a sound template")).with_message(what);
    if !spinner.is_hidden() {
        spinner.enable_steady_tick(Duration::from_millis(200));
    }
    let result = work();
    spinner.finish_and_clear();
    result
}

/// Prints a result as JSON.
pub fn json(value: &impl Serialize) -> anyhow::Result<()> {
    Ok(line(serde_json::to_string_pretty(value)?)?)
}

/// Prints some fields of JSON objects as aligned columns, under their names.
pub fn table(columns: &[&str], rows: &[Value]) -> io::Result<()> {
    let mut out = TabWriter::new(io::stdout());
    writeln!(out, "{}", columns.join("\t").replace('_', " ").to_uppercase())?;
    for row in rows {
        let cells: Vec<String> = columns.iter().map(|column| cell(&row[column])).collect();
        writeln!(out, "{}", cells.join("\t"))?;
    }
    out.flush()
}

/// Prints each field of a JSON object on a line of its own.
pub fn fields(object: &Value) -> io::Result<()> {
    labelled(
        object.as_object().into_iter().flatten().map(|(name, value)| (name.clone(), value.clone())),
    )
}

/// Prints each value on a line of its own, after its label.
pub fn labelled(values: impl IntoIterator<Item = (String, Value)>) -> io::Result<()> {
    let mut out = TabWriter::new(io::stdout());
    for (label, value) in values {
        writeln!(out, "{label}\t{}", cell(&value))?;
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

/// Prints a command's failure, unless it is only that whoever read its output has left.
pub fn exit_code(outcome: anyhow::Result<()>) -> ExitCode {
    let reader_has_left = |error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe;
    match outcome {
        Err(error) if !error.downcast_ref().is_some_and(reader_has_left) => {
            note(format_args!("error: {error:#}"));
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}
