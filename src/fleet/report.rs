//! `cicerone report`.

use std::io::Write;

use cli::output;
use coordinator::spreadsheet::{self, Table};
use dispatch::words::{length_of_time, local_time};
use jiff::tz::TimeZone;
use proto::v1::{FleetReport, GetReportRequest, MissionTotals, RobotTotals, Times};
use serde_json::{Value, json};

use super::times::{Period, site_zone};
use super::{Printer, spot_words};
use crate::client::Client;

/// The rest are in JSON and CSV.
const SPOTS_SHOWN: usize = 10;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    period: Period,
    /// Print one table as CSV: periods, robots or spots
    #[arg(long, value_name = "TABLE", num_args = 0..=1, default_missing_value = "periods", conflicts_with = "json")]
    csv: Option<Table>,
}

pub(super) async fn run(args: Args, client: &mut Client, print: Printer) -> anyhow::Result<()> {
    let [since_ms, until_ms] = args.period.ends(client).await?;
    let report =
        client.reports.get_report(GetReportRequest { since_ms, until_ms }).await?.into_inner();
    if print.json {
        return output::json(&serde_json::from_str::<Value>(&coordinator::as_json(&report))?);
    }
    let zone = site_zone(client).await?;
    match args.csv {
        Some(table) => {
            Ok(std::io::stdout().write_all(&spreadsheet::report(&report, table, &zone)?)?)
        }
        None => Ok(show(&report, &zone)?),
    }
}

fn show(report: &FleetReport, zone: &TimeZone) -> std::io::Result<()> {
    output::line(format_args!(
        "From {} to {}\n",
        local_time(report.since_ms, zone),
        local_time(report.until_ms, zone)
    ))?;
    output::labelled(
        mission_lines(&report.missions.unwrap_or_default())
            .map(|(label, words)| (label.to_owned(), words.into())),
    )?;
    output::line("")?;
    let fleet = report.fleet.clone().map(|fleet| RobotTotals { name: "(all)".to_owned(), ..fleet });
    let robots = Vec::from_iter(report.robots.iter().chain(&fleet).map(robot_row));
    output::table(
        &[
            "robot",
            "succeeded",
            "failed",
            "in_use",
            "moving",
            "held_up",
            "charging",
            "km",
            "calls_for_help",
            "per_km",
        ],
        &robots,
    )?;
    let spots = Vec::from_iter(report.spots.iter().take(SPOTS_SHOWN).map(|it| {
        json!({ "where": it.spot.as_ref().map(spot_words), "held_up": length(it.waiting_s), "lost": it.lost })
    }));
    if spots.is_empty() {
        return Ok(());
    }
    output::line("")?;
    output::table(&["where", "held_up", "lost"], &spots)
}

fn mission_lines(totals: &MissionTotals) -> [(&'static str, String); 6] {
    let MissionTotals { succeeded, failed, cancelled, returned, with_deadline, .. } = totals;
    let late = totals.lateness.unwrap_or_default().count;
    [
        (
            "Missions",
            format!(
                "{succeeded} succeeded, {failed} failed, {cancelled} cancelled; {returned} returned a parcel"
            ),
        ),
        ("Time in the queue", spread(totals.queue_time)),
        ("Time to finish", spread(totals.mission_time)),
        ("Time to deliver", spread(totals.delivery_time)),
        ("Late", format!("{late} of {with_deadline} with a deadline")),
        ("Lateness", spread(totals.lateness)),
    ]
}

fn spread(times: Option<Times>) -> String {
    let Some(times) = times.filter(|times| times.count > 0) else { return "-".to_owned() };
    let [median, most, longest] = [times.median_s(), times.p90_s(), times.max_s()].map(length);
    format!("median {median}, 90% within {most}, longest {longest}")
}

fn robot_row(it: &RobotTotals) -> Value {
    json!({
        "robot": it.name,
        "succeeded": it.succeeded,
        "failed": it.failed,
        "in_use": it.utilisation.map(super::per_cent),
        "moving": length(it.moving_s),
        "held_up": length(it.waiting_s),
        "charging": length(it.charging_s),
        "km": it.distance_m / 1000.0,
        "calls_for_help": it.calls_for_help,
        "per_km": it.calls_per_km,
    })
}

fn length(seconds: f64) -> String {
    length_of_time((1000.0 * seconds) as u64)
}
