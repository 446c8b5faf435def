//! Tables of an IMU's samples. Columns and units come from the header or the user, and are never guessed.

mod columns;

use std::path::{Path, PathBuf};

use csv::{ReaderBuilder, StringRecord, Trim};
use model::Inertial;

use crate::text::{self, TextError, number};
use columns::Column;
pub use columns::{BadColumns, Columns, Quantity};

/// Over two hours at 400 Hz.
const MAX_MIB: u64 = 512;
/// Commas come after the delimiters that allow decimal commas.
const DELIMITERS: [u8; 4] = *b";\t|,";
/// How far down the header may stand.
const HEAD_LINES: usize = 200;
/// In m/s² and rad/s: well beyond the range of any unit for a foot.
const MAX_ACCELERATION: f64 = 5000.0;
const MAX_TURN_RATE: f64 = 100.0;
/// From 9 km up to the deepest mine.
const PRESSURES_PA: std::ops::RangeInclusive<f64> = 30e3..=150e3;

const COLUMNS_HELP: &str = "help: name the columns in order, as in \
    --columns 'time (s), accelerometer (m/s2), gyroscope (rad/s)'";

/// What a file does not say about itself.
#[derive(Debug, Default)]
pub struct Hints {
    /// Replaces any header.
    pub columns: Option<Columns>,
    /// Samples a second. It replaces any column of times.
    pub rate_hz: Option<f64>,
}

/// Why an IMU's samples could not be read.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum ImuError {
    #[error(transparent)]
    Text(#[from] TextError),
    #[error("cannot read {}: {cause}", path.display())]
    Table { path: PathBuf, cause: BadTable },
}

/// What is wrong in a table of samples.
#[derive(Debug, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum BadTable {
    #[error("no header names its columns\n{COLUMNS_HELP}")]
    NoHeader,
    #[error("{0}\n{COLUMNS_HELP}")]
    Header(#[from] BadColumns),
    #[error("it has no column of times\nhelp: give the samples a second with --rate")]
    NoTime,
    #[error("it has no row of numbers")]
    Empty,
    #[error("line {line} has {found} cells, but {named} columns are named")]
    Width { line: usize, found: usize, named: usize },
    #[error("line {line}, column {column}: {text:?} is no number like -0.25")]
    Number { line: usize, column: usize, text: String },
    #[error("line {0} is earlier than the line before it")]
    Backwards(usize),
    #[error("line {line}: no {quantity} on a foot reads that\nhelp: check its unit")]
    Range { line: usize, quantity: Quantity },
}

/// Reads a file as loggers and spreadsheets save it. Times never fall, but may repeat.
pub fn read(path: &Path, hints: &Hints) -> Result<Vec<Inertial>, ImuError> {
    parse(&text::read_up_to(path, MAX_MIB)?, hints)
        .map_err(|cause| ImuError::Table { path: path.to_owned(), cause })
}

fn parse(text: &str, hints: &Hints) -> Result<Vec<Inertial>, BadTable> {
    let (columns, delimiter, above) = layout(text, hints)?;
    if hints.rate_hz.is_none() && columns.find(Quantity::Time, 0).is_none() {
        return Err(BadTable::NoTime);
    }
    let mut samples: Vec<Inertial> = Vec::new();
    for (line, text) in (1..).zip(text.lines()).skip(above) {
        let row = Row::split(line, text, delimiter);
        if row.cells.is_empty() || row.cells[0].starts_with('#') {
            continue;
        }
        let time_s = hints.rate_hz.map(|rate_hz| samples.len() as f64 / rate_hz);
        let sample = row.sample(&columns, time_s)?;
        if samples.last().is_some_and(|last| sample.time_s < last.time_s) {
            return Err(BadTable::Backwards(line));
        }
        samples.push(sample);
    }
    if samples.is_empty() { Err(BadTable::Empty) } else { Ok(samples) }
}

/// The columns, the delimiter, and how many lines stand above the samples.
fn layout(text: &str, hints: &Hints) -> Result<(Columns, u8, usize), BadTable> {
    let head = || {
        let lines = text.lines().take(HEAD_LINES).enumerate();
        lines.flat_map(|(above, line)| DELIMITERS.map(|delimiter| (above, line, delimiter)))
    };
    if let Some(columns) = &hints.columns {
        let (above, _, delimiter) = head()
            .find(|&(above, line, delimiter)| Row::split(above, line, delimiter).is_numbers())
            .ok_or(BadTable::Empty)?;
        return Ok((columns.clone(), delimiter, above));
    }
    let (names, delimiter, above) = head()
        .map(|(above, line, delimiter)| (names(line, delimiter), delimiter, above + 1))
        .find(|(names, ..)| Columns::are_named_in(names.iter()))
        .ok_or(BadTable::NoHeader)?;
    Ok((Columns::named(names.iter())?, delimiter, above))
}

fn names(line: &str, delimiter: u8) -> StringRecord {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).trim(Trim::All);
    builder.from_reader(line.as_bytes()).into_records().flatten().next().unwrap_or_default()
}

struct Row<'a> {
    line: usize,
    /// Without the empty ones at the end.
    cells: Vec<&'a str>,
}

impl<'a> Row<'a> {
    fn split(line: usize, text: &'a str, delimiter: u8) -> Self {
        Self { line, cells: text::cells(text, delimiter.into()) }
    }

    /// Whether it has enough for an accelerometer and a gyroscope.
    fn is_numbers(&self) -> bool {
        self.cells.iter().filter_map(|cell| number(cell)).count() >= 6
    }

    fn sample(&self, columns: &Columns, time_s: Option<f64>) -> Result<Inertial, BadTable> {
        let (line, found, named) = (self.line, self.cells.len(), columns.width);
        let width = || BadTable::Width { line, found, named };
        // Decimal commas between commas would shift the numbers into the wrong columns.
        if found > named {
            return Err(width());
        }
        let text = |column: &Column| self.cells.get(column.index).copied();
        let value = |column: Column| {
            let text = text(&column).ok_or_else(width)?;
            let bad = || BadTable::Number { line, column: column.index + 1, text: text.to_owned() };
            number(text).map(|it| it * column.scale).filter(|it| it.is_finite()).ok_or_else(bad)
        };
        let vector = |[x, y, z]: [Column; 3]| Ok::<_, BadTable>([value(x)?, value(y)?, value(z)?]);
        let within = |quantity, max: f64| {
            let read = vector(columns.vector(quantity).ok_or(BadColumns::Missing(quantity))?)?;
            let is_within = read.iter().all(|part| part.abs() <= max);
            is_within.then_some(read).ok_or(BadTable::Range { line, quantity })
        };
        // A slower sensor leaves its cells empty between its readings.
        let is_filled = |column: &Column| text(column).is_some_and(|text| !text.is_empty());
        let field = columns.vector(Quantity::Field).filter(|axes| axes.iter().any(is_filled));
        let pressure_pa =
            columns.find(Quantity::Pressure, 0).filter(is_filled).map(value).transpose()?;
        if pressure_pa.is_some_and(|pressure_pa| !PRESSURES_PA.contains(&pressure_pa)) {
            return Err(BadTable::Range { line, quantity: Quantity::Pressure });
        }
        let written_s = || value(columns.find(Quantity::Time, 0).ok_or(BadTable::NoTime)?);
        Ok(Inertial {
            time_s: time_s.map_or_else(written_s, Ok)?,
            acceleration: within(Quantity::Acceleration, MAX_ACCELERATION)?,
            turn_rate: within(Quantity::TurnRate, MAX_TURN_RATE)?,
            field: field.map(vector).transpose()?,
            pressure_pa,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HEADER: &str = "t (s),ax (g),ay (g),az (g),gx (rad/s),gy (rad/s),gz (rad/s)";

    #[test]
    fn names_units_and_a_spreadsheets_habits_give_the_same_sample() {
        let expected = Inertial {
            time_s: 1.5,
            acceleration: [0.0, 0.0, model::GRAVITY],
            turn_rate: [std::f64::consts::PI, 0.0, 0.0],
            field: None,
            pressure_pa: Some(100_000.0),
        };
        let sheet = "Left foot, hall\n\nNote;Gyro X [°/s];Gyro Y [°/s];Gyro Z [°/s];ACC_X (m/s²);\
            ACC_Y (m/s²);ACC_Z (m/s²);Time (ms);Baro (hPa);mx;my;mz\nstart;180;0;0;0;0;9,80665;1500;1000;;;\n;;\n";
        assert_eq!(parse(sheet, &Hints::default()).unwrap(), [expected]);

        let columns = "n, acceleration (g), gyroscope (deg/s), pressure (kPa)".parse().ok();
        let hints = Hints { columns, rate_hz: Some(2.0) };
        let samples = parse(&"7,0,0,1,180,0,0,100\n".repeat(4), &hints).unwrap();
        assert_eq!(samples.last(), Some(&expected));
    }

    #[test]
    fn each_mistake_has_its_cause() {
        let rows = |rows: &str| format!("{HEADER}\n{rows}");
        for (text, cause) in [
            ("0,0,1,0,0,0".to_owned(), "no header names its columns\nhelp: name the columns"),
            (HEADER.replace("t (s)", "packet"), "it has no column of times"),
            (
                HEADER.replace("ay (g)", "ay"),
                "\"ay\" needs one of these units in brackets: m/s2, g",
            ),
            (HEADER.replace("gz", "note"), "the gyroscope needs columns for x, y and z"),
            (HEADER.replace("gz", "gy"), "\"gy (rad/s)\" repeats an earlier column"),
            (rows(""), "it has no row of numbers"),
            (rows("0,0,0,1,0"), "line 2 has 5 cells, but 7 columns are named"),
            (rows("0,5,0,0,1,0,0,0"), "line 2 has 8 cells, but 7 columns are named"),
            (rows("\n0,0,NaN,1,0,0,0"), "line 3, column 3: \"NaN\" is no number"),
            (rows("1,0,0,1,0,0,0\n0,0,0,1,0,0,0"), "line 3 is earlier"),
            (rows("0,0,0,1,350,0,0"), "line 2: no gyroscope on a foot reads that"),
        ] {
            let error = parse(&text, &Hints::default()).unwrap_err().to_string();
            assert!(error.starts_with(cause), "{error}");
        }
    }
}
