//! CSV on standard output.

use std::io::{self, Stdout};

use anyhow::Context;

/// A table whose rows can be read as soon as they are written.
pub(crate) struct Table(csv::Writer<Stdout>);

impl Table {
    pub(crate) fn new(columns: &[&str]) -> anyhow::Result<Self> {
        let mut table = Self(csv::Writer::from_writer(io::stdout()));
        table.row(columns)?;
        Ok(table)
    }

    pub(crate) fn row(&mut self, cells: &[&str]) -> anyhow::Result<()> {
        self.0.write_record(cells)?;
        self.0.flush().context("cannot write to standard output")
    }
}
