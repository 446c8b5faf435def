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
    has_commas_between: bool,
}

/// The rows under a header.
#[derive(Debug)]
pub struct Table {
    header: StringRecord,
    rows: Vec<StringRecord>,
    has_commas_between: bool,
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
                has_commas_between: delimiter == b',',
            })
        })
    }

    /// Whether it has a column.
    pub fn has(&self, name: &str) -> bool {
        column(&self.header, name).is_some()
    }

    /// From top to bottom.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        let row = |cells| Row {
            line: line_of(cells),
            header: &self.header,
            cells,
            has_commas_between: self.has_commas_between,
        };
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

    /// `None` unless the cell holds a finite number. Where commas divide the cells, one in a number may as well mark its
    /// thousands as its decimals, and is refused.
    pub fn number(&self, name: &str) -> Option<f64> {
        let cell =
            Some(self.text(name)).filter(|it| !(self.has_commas_between && it.contains(',')));
        crate::text::number(cell?).filter(|number| number.is_finite())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decimal_comma_counts_unless_commas_divide_the_cells() {
        let first = |text| Table::parse(text, &["x", "y"])?.rows().next()?.number("y");
        assert_eq!(first("Run 1\n\nX;Y\n;\n0;-1,25\n"), Some(-1.25));
        assert_eq!(first("x,y\n0,\"1,250\"\n"), None);
    }
}
