//! `cicerone evaluate report`: how long a real coordinator takes to sum up a busy year, and whether dispatch waits for that.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::ensure;
use cli::credentials::ADMIN_TOKEN;
use cli::output;
use coordinator::Coordinator;
use dispatch::{Event, MissionState, State};
use drill::{Random, Warehouse};
use jiff::tz::TimeZone;
use model::{Deadline, Millis, MissionRequest, Name, Timestamp};
use proto::v1::GetReportRequest;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::json;
use totals::{Location, Usage};
use wire::Token;

use super::quantiles::Quantiles;
use super::server::Server;
use super::{connect_all, robot_name, submit};
use crate::client::Client;

const HOUR: Millis = 3_600_000;
const HOURS: u64 = 365 * 24;
const RETENTION: Millis = 30 * 24 * HOUR;
/// At so many stops, robots are held up in each hour.
const SPOTS_AN_HOUR: usize = 50;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cicerone evaluate report --missions 100000")]
pub(crate) struct Args {
    /// How many missions have ended in the year; those of the last 30 days are still kept
    #[arg(long, default_value_t = 1_000_000)]
    missions: u32,
    /// How many robots have done them, and are connected now
    #[arg(long, default_value_t = 300, value_parser = clap::value_parser!(u16).range(5..=800))]
    robots: u16,
}

pub(crate) async fn run(args: Args) -> anyhow::Result<()> {
    let (folder, warehouse, mut random) =
        (tempfile::tempdir()?, Arc::new(Warehouse::new()?), Random::seed_from_u64(0));
    output::note("storing the year");
    let since = store_year(folder.path(), &warehouse, &args, &mut random)?;
    let server = Server::start(folder.path(), &[])?;
    let client = Client::new(&server.peer, &Token::read(&folder.path().join(ADMIN_TOKEN))?);
    let starts = warehouse.starts(args.robots.into(), &mut random);
    let _agents = connect_all(folder.path(), &server, &warehouse, starts, &Arc::default()).await?;

    output::note("submitting missions, by turns alone and beside one report after another");
    let (mut alone, mut beside, mut reports) = (Vec::new(), Vec::new(), Vec::new());
    let batch = u32::from(args.robots) / 5;
    for _ in 0..2 {
        alone.extend(submit(&client, &warehouse, batch, &mut random).await?.0);
        tokio::select! {
            latencies = submit(&client, &warehouse, batch, &mut random) => beside.extend(latencies?.0),
            failure = keep_reporting(client.clone(), since, args.missions, &mut reports) => failure?,
        }
    }
    let [alone, beside, reports] = [alone, beside, reports].map(Quantiles::of);
    Ok(output::fields(&json!({
        "reports": reports.0.len(),
        "p50_report_ms": reports.ms(0.5),
        "max_report_ms": reports.ms(1.0),
        "p50_assignment_alone_ms": alone.ms(0.5),
        "p99_assignment_alone_ms": alone.ms(0.99),
        "p50_assignment_beside_reports_ms": beside.ms(0.5),
        "p99_assignment_beside_reports_ms": beside.ms(0.99),
    }))?)
}

async fn keep_reporting(
    mut client: Client,
    since: Timestamp,
    missions: u32,
    times: &mut Vec<Duration>,
) -> anyhow::Result<()> {
    loop {
        let began = Instant::now();
        let report = client
            .reports
            .get_report(GetReportRequest { since_ms: Some(since), until_ms: None })
            .await?;
        times.push(began.elapsed());
        let counted = report.get_ref().missions.map_or(0, |it| it.succeeded + it.failed);
        ensure!(counted >= missions.into(), "the report counts {counted} of {missions} missions");
    }
}

/// Stores the events of a year that ends now, and returns when that began.
fn store_year(
    data: &Path,
    warehouse: &Warehouse,
    args: &Args,
    random: &mut Random,
) -> anyhow::Result<Timestamp> {
    let mut coordinator = Coordinator::open(data, TimeZone::UTC)?;
    let (mut state, now) = coordinator.amend(|dispatcher, now| {
        warehouse.sketch.teach(dispatcher).map(|()| (dispatcher.state().clone(), now.wall))
    })??;
    let (since, robots) = (
        now - (HOURS + 1) * HOUR,
        (0..args.robots.into()).map(robot_name).collect::<Result<Vec<_>, _>>()?,
    );
    let last_id_before = |hour| u64::from(args.missions) * hour / HOURS;
    for hour in 0..HOURS {
        let at = since + hour * HOUR;
        for id in last_id_before(hour) + 1..=last_id_before(hour + 1) {
            let request = MissionRequest {
                deadline: Some(Deadline::Within(900.0)),
                ..warehouse.delivery(random)
            };
            live_mission(
                &mut state,
                id,
                request,
                robots[id as usize % robots.len()].clone(),
                at,
                random,
            );
        }
        state.apply(reading(at, &robots, warehouse, random));
        state.apply(Event::TotalsFolded { ranges: state.totals().due_folds(at, &TimeZone::UTC) });
        if hour % 24 == 0 {
            state.apply(Event::Expired { before: at.saturating_sub(RETENTION) });
        }
    }
    coordinator.replace(state)?;
    Ok(since)
}

fn live_mission(
    state: &mut State,
    id: u64,
    request: MissionRequest,
    robot: Name,
    hour: Timestamp,
    random: &mut Random,
) {
    let (mut at, steps) = (hour + random.random_range(0..HOUR), request.steps.len());
    state.apply(Event::MissionSubmitted { id, request, at });
    at += random.random_range(0..120_000);
    state.apply(Event::MissionStarted { id, robot, at });
    for _ in 0..steps {
        at += random.random_range(10_000..300_000);
        state.apply(Event::StepDone { id, at });
    }
    let failure = random.random_bool(0.02).then(|| "its way was blocked".to_owned());
    let ending = if failure.is_some() { MissionState::Failed } else { MissionState::Succeeded };
    state.apply(Event::MissionEnded { id, state: ending, failure, at });
}

fn reading(at: Timestamp, robots: &[Name], warehouse: &Warehouse, random: &mut Random) -> Event {
    let mut usage = || {
        let working = random.random_range(0..HOUR);
        Usage {
            online: HOUR,
            working,
            moving: working / 2,
            driven_mm: working / 4,
            charging: (HOUR - working) / 4,
            ..Usage::default()
        }
    };
    let robots = robots.iter().map(|name| (name.clone(), usage())).collect();
    let waits = warehouse
        .stops
        .sample(random, SPOTS_AN_HOUR)
        .map(|stop| (Location::At(stop.clone()), 20_000))
        .collect();
    Event::MetersRead { at, robots, waits }
}
