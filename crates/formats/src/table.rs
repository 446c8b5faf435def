//! Tables with named columns, as people and spreadsheets save them.

use csv::{ReaderBuilder, StringRecord, Trim};

const DELIMITERS: [u8; 4] = *b",;\t|";

/// A row that is not empty.
#[derive(Debug)]
pub struct Row<'a> {
    /// Its line in the text, from 1.
    pub line: u64,
    header: &'a StringRecord,
    cells: &'a StringRecord,
}

/// The rows under a header.
#[derive(Debug)]
pub struct Table {
    header: StringRecord,
    rows: Vec<StringRecord>,
}

impl Table {
    /// `None` unless some line names all the `required` columns, in any letter case. Whatever stands
    /// above that is passed over.
    pub fn parse(text: &str, required: &[&str]) -> Option<Self> {
        DELIMITERS.into_iter().find_map(|delimiter| {
            let mut builder = ReaderBuilder::new();
            builder.delimiter(delimiter).has_headers(false).flexible(true).trim(Trim::All);
            let mut rows = builder.from_reader(text.as_bytes()).into_records().flatten();
            let header =
                rows.find(|row| required.iter().all(|name| column(row, name).is_some()))?;
            Some(Self {
                header,
                rows: rows.filter(|row| row.iter().any(|cell| !cell.is_empty())).collect(),
            })
        })
    }

    /// Whether it has a column.
    pub fn has(&self, name: &str) -> bool {
        column(&self.header, name).is_some()
    }

    /// From top to bottom.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        let row = |cells| Row { line: line_of(cells), header: &self.header, cells };
        self.rows.iter().map(row)
    }
}

fn line_of(row: &StringRecord) -> u64 {
    row.position().map_or(0, csv::Position::line)
}

fn column(header: &StringRecord, name: &str) -> Option<usize> {
    header.iter().position(|cell| cell.eq_ignore_ascii_case(name))
}

impl Row<'_> {
    /// Empty if the row stops short of the column.
    pub fn text(&self, name: &str) -> &str {
        column(self.header, name).and_then(|index| self.cells.get(index)).unwrap_or_default()
    }

    /// `None` unless the cell holds a finite number, with a point for its decimals.
    pub fn number(&self, name: &str) -> Option<f64> {
        self.text(name)
            .replace('\u{2212}', "-")
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
    }
}
