//! Printing what the coordinator answers, as a table or as JSON.

use std::fmt::Display;

use cli::output;
use jiff::tz::TimeZone;
use serde::Serialize;
use serde_json::Value;

use super::times::site_zone;
use crate::client::Client;

/// Something that the coordinator lists.
pub(super) trait Row {
    /// The fields that a table shows.
    const COLUMNS: &[&str];
    /// Those that are moments. JSON has them in UTC, and a table in the site's zone.
    const MOMENTS: &[&str] = &[];

    /// Every field. Scripts rely on the names.
    fn to_json(&self) -> Value;

    /// The same, as people should read them.
    fn to_cells(&self) -> Value {
        self.to_json()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Printer {
    pub(super) json: bool,
}

impl Printer {
    pub(super) fn list<R: Row>(self, rows: &[R]) -> anyhow::Result<()> {
        if self.json {
            output::json(&Vec::from_iter(rows.iter().map(Row::to_json)))
        } else {
            table(rows, &TimeZone::UTC)
        }
    }

    pub(super) fn one<R: Row>(self, row: &R) -> anyhow::Result<()> {
        if self.json { output::json(&row.to_json()) } else { self.list(std::slice::from_ref(row)) }
    }

    /// For rows with moments, which takes a call for the site's zone.
    pub(super) async fn list_local<R: Row>(
        self,
        client: &mut Client,
        rows: &[R],
    ) -> anyhow::Result<()> {
        if self.json { self.list(rows) } else { table(rows, &site_zone(client).await?) }
    }

    pub(super) async fn one_local<R: Row>(
        self,
        client: &mut Client,
        row: &R,
    ) -> anyhow::Result<()> {
        if self.json {
            self.one(row)
        } else {
            self.list_local(client, std::slice::from_ref(row)).await
        }
    }

    pub(super) fn did(self, action: &str, name: &(impl Display + Serialize)) -> anyhow::Result<()> {
        if self.json {
            return output::json(&serde_json::json!({ action: name }));
        }
        Ok(output::line(format_args!("{action} {name}"))?)
    }
}

fn table<R: Row>(rows: &[R], zone: &TimeZone) -> anyhow::Result<()> {
    let mut rows = Vec::from_iter(rows.iter().map(Row::to_cells));
    for row in &mut rows {
        for column in R::MOMENTS {
            let moment = row[column].as_str().and_then(|text| text.parse::<jiff::Timestamp>().ok());
            row[column] = moment
                .map(|it| dispatch::words::local_time(it.as_millisecond().unsigned_abs(), zone))
                .into();
        }
    }
    Ok(output::table(R::COLUMNS, &rows)?)
}
