//! Tables of ceiling lights: a row for each, with its `x`, `y` and `height` in metres.

use std::io;
use std::path::{Path, PathBuf};

use model::Lamp;

use crate::table::{Row, Table};
use crate::text::{self, TextError};

/// The names that the columns may have. The first are written.
const HEADERS: [[&str; 3]; 4] = [
    ["x", "y", "height"],
    ["x", "y", "z"],
    ["x_m", "y_m", "height_m"],
    ["x (m)", "y (m)", "height (m)"],
];

/// Why a table of lights could not be read or written.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum LightsError {
    #[error(transparent)]
    Text(#[from] TextError),
    #[error("cannot read {}: {cause}", path.display())]
    Table { path: PathBuf, cause: BadTable },
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
}

/// What is wrong in a table of lights.
#[derive(Debug, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum BadTable {
    #[error("no line names the columns x, y and height\nhelp: begin the file with x,y,height")]
    NoHeader,
    #[error("it lists no lights")]
    Empty,
    #[error("it lists {} lights, and a site can have {}", .0, Lamp::MAX)]
    TooMany(usize),
    #[error("line {line} has no {column}")]
    Missing { line: u64, column: &'static str },
    #[error("line {line}: {column} is {text:?}, which is no number of metres like -12.5")]
    Number { line: u64, column: &'static str, text: String },
    #[error(
        "line {line}: {column} is {text:?}, but other numbers have a decimal point\n\
         help: use one decimal mark throughout, and no marks between thousands"
    )]
    MixedMarks { line: u64, column: &'static str, text: String },
    #[error(
        "line {0} has more cells than the header\n\
         help: with decimal commas, put semicolons between the cells"
    )]
    ExtraCells(u64),
    #[error(
        "line {line}: a height of {height_m} m is not between {} and {} m\n\
         help: give metres above the floor",
        Lamp::HEIGHTS_M.start(), Lamp::HEIGHTS_M.end()
    )]
    Height { line: u64, height_m: f64 },
    #[error(
        "line {}: the light is more than {} m from the origin\nhelp: give metres on the site's map",
        .0, Lamp::MAX_COORDINATE_M
    )]
    TooFar(u64),
}

/// Reads a file as people and spreadsheets save it.
pub fn read(path: &Path) -> Result<Vec<Lamp>, LightsError> {
    parse(&text::read(path)?).map_err(|cause| LightsError::Table { path: path.to_owned(), cause })
}

/// Replaces a file with [`to_csv`], and returns once that is on disk.
pub fn write(path: &Path, lamps: &[Lamp]) -> Result<(), LightsError> {
    crate::durable::export(path, to_csv(lamps).as_bytes())
        .map_err(|cause| LightsError::Write { path: path.to_owned(), cause })
}

/// The table, to a millimetre.
pub(crate) fn to_csv(lamps: &[Lamp]) -> String {
    let row = |Lamp { position, height_m }: &Lamp| {
        format!("{:.3},{:.3},{height_m:.3}\n", position.x, position.y)
    };
    HEADERS[0].join(",") + "\n" + &String::from_iter(lamps.iter().map(row))
}

fn parse(text: &str) -> Result<Vec<Lamp>, BadTable> {
    // A row is given the number of the first empty line above it, so none is left empty.
    let lines = Vec::from_iter(text.lines().map(|line| if line.is_empty() { " " } else { line }));
    let text = lines.join("\n");
    let (table, columns) = HEADERS
        .into_iter()
        .find_map(|columns| Some((Table::parse(&text, &columns)?, columns)))
        .ok_or(BadTable::NoHeader)?;
    match table.rows().len() {
        0 => return Err(BadTable::Empty),
        count if count > Lamp::MAX => return Err(BadTable::TooMany(count)),
        _ => {}
    }
    let has_points = table.rows().any(|row| columns.iter().any(|it| row.text(it).contains('.')));
    let names = |line: &str| cells(line).iter().any(|cell| cell.eq_ignore_ascii_case(columns[2]));
    let width = lines.iter().find(|line| names(line)).map(|header| cells(header).len());
    let lamp = |row: Row| {
        let line = row.line;
        // Decimal commas between commas would shift the numbers into the wrong columns.
        if let Some((width, written)) = width.zip(lines.get(line.saturating_sub(1) as usize))
            && columns.iter().all(|column| !row.text(column).contains('.'))
            && cells(written).iter().skip(width).any(|cell| cell.parse::<f64>().is_ok())
        {
            return Err(BadTable::ExtraCells(line));
        }
        let [x, y, height_m] = columns.map(|column| number(&row, column, has_points));
        match Lamp::new(x?, y?, height_m?) {
            lamp if lamp.is_plausible() => Ok(lamp),
            lamp if Lamp::HEIGHTS_M.contains(&lamp.height_m) => Err(BadTable::TooFar(line)),
            Lamp { height_m, .. } => Err(BadTable::Height { line, height_m }),
        }
    };
    table.rows().map(lamp).collect()
}

/// The cells of a line, if commas part them.
fn cells(line: &str) -> csv::StringRecord {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).trim(csv::Trim::All).buffer_capacity(line.len() + 1);
    builder.from_reader(line.as_bytes()).into_records().flatten().next().unwrap_or_default()
}

fn number(row: &Row, column: &'static str, has_points: bool) -> Result<f64, BadTable> {
    let (line, text) = (row.line, row.text(column).to_owned());
    match text::number(&text).filter(|number| number.is_finite()) {
        Some(_) if has_points && text.contains(',') => {
            Err(BadTable::MixedMarks { line, column, text })
        }
        Some(number) => Ok(number),
        None if text.is_empty() => Err(BadTable::Missing { line, column }),
        None => Err(BadTable::Number { line, column, text }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LAMPS: [Lamp; 2] = [Lamp::new(-3.45, 2.0, 11.39), Lamp::new(1.0, 0.5, 3.0)];

    #[test]
    fn what_is_written_is_read_back() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("lights.csv");
        write(&path, &LAMPS).unwrap();
        assert_eq!(read(&path).unwrap(), LAMPS);
    }

    #[test]
    fn a_spreadsheets_table_is_read_and_its_mistakes_are_placed() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("hall.csv");
        let save = |text: &str| {
            let bytes = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
            std::fs::write(&path, bytes).unwrap();
            read(&path)
        };
        let text =
            "\u{feff}Hall, east\r\n\r\nName;Height;X;Y\r\nE1;11,39;-3,45;2\r\n;;;\r\nB;3;1;0,5\r\n";
        assert_eq!(save(text).unwrap(), LAMPS);
        let error = save(&format!("{text}\r\n\r\nC;3;1\r\n")).unwrap_err().to_string();
        assert!(error.ends_with("hall.csv: line 9 has no y"), "{error}");
    }

    #[test]
    fn each_mistake_has_its_cause() {
        for (rows, cause) in [
            ("", "it lists no lights"),
            ("1,2,NaN", "line 2: height is \"NaN\", which is no number"),
            ("1,2,260", "line 2: a height of 260 m is not between 0.5 and 50 m"),
            ("1,2,3\n500000,2,3", "line 3: the light is more than 100000 m"),
            ("1,5,2,5,3,2", "line 2 has more cells than the header"),
            ("\"1,234\",2,3.5", "line 2: x is \"1,234\", but other numbers have a decimal point"),
            (&"1,2,3\n".repeat(10_001), "it lists 10001 lights"),
        ] {
            let error = parse(&format!("x,y,height\n{rows}")).unwrap_err().to_string();
            assert!(error.starts_with(cause), "{error}");
        }
        assert_eq!(parse("1,2,3"), Err(BadTable::NoHeader));
    }

    #[test]
    fn a_comma_among_decimal_points_is_refused() {
        for text in ["x;y;height\n1.5;1,250;3\n", "x,y,height\n1.5,\"1,250\",3\n"] {
            assert!(matches!(parse(text), Err(BadTable::MixedMarks { column: "y", .. })), "{text}");
        }
    }
}
