//! 200 robots ask a server with 100,000 rendered views over gRPC, each on its own connection.
//!
//! Requests leave on a timetable whether or not earlier ones have been answered, and latency counts
//! from the timetable, so a slow server cannot hide by holding its callers back.
//!
//! Arguments: `pictures` sends pictures in place of encodings, and `overload` asks for ten times as
//! many whole-memory searches.

mod common;

use std::time::Duration;

use anyhow::{Result, bail};
use model::RouteId;
use proto::v1::{ListStoredRoutesRequest, LocaliseRequest};
use rand::rngs::Xoshiro256PlusPlus as Random;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep_until};
use tonic::Code;

use common::building::{Building, ROUTES, VIEWS_PER_ROUTE};
use common::server::{self, Client, Server};
use common::timing::{arguments, percentile};
use common::{requests, views};

const ROBOTS: usize = 200;
const SECONDS: u32 = 20;
const SIGHTINGS: u64 = 2000;
const ALLOWED_P99_MS: f64 = 50.0;

/// One kind of request, and how many of them each robot sends in a second.
struct Load {
    name: &'static str,
    rate_hz: u32,
    requests: Vec<LocaliseRequest>,
}

/// One request on the timetable.
struct Call {
    due: Duration,
    robot: usize,
    load: usize,
}

struct Outcome {
    load: usize,
    code: Code,
    ms: f64,
}

fn main() -> Result<()> {
    server::serve_if_child()?;
    let building = Building::new()?;
    let loads = loads(&building)?;
    let data = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    for (id, route) in (0..).zip(views::encodings(&building)?.chunks(views::ROUTE_BYTES)) {
        server::write_route(data.path(), RouteId(id), route.to_vec())?;
    }
    let server = Server::start(data.path())?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let outcomes = runtime.block_on(async { drive(&connect(&server).await?, &loads).await })?;
    drop(runtime);

    println!("{ROBOTS} robots for {SECONDS} s");
    for (number, load) in loads.iter().enumerate() {
        report(load, &outcomes.iter().filter(|outcome| outcome.load == number).collect::<Vec<_>>());
    }
    server::report_memory(&server, ROUTES * VIEWS_PER_ROUTE);
    Ok(())
}

fn loads(building: &Building) -> Result<[Load; 2]> {
    let (mut pictures, mut whole_hz) = (false, 1);
    for argument in arguments() {
        match argument.as_str() {
            "pictures" => pictures = true,
            "overload" => whole_hz = 10,
            _ => bail!("{argument:?} is neither pictures nor overload"),
        }
    }
    let (mut windows, mut wholes) = (Vec::new(), Vec::new());
    for sighting in &requests::sightings(building, SIGHTINGS)? {
        let whole =
            if pictures { requests::pictured(sighting)? } else { requests::encoded(sighting) };
        let window = Some(requests::window_around(sighting));
        windows.push(LocaliseRequest { window, ..whole.clone() });
        wholes.push(whole);
    }
    Ok([
        Load { name: "window", rate_hz: 10, requests: windows },
        Load { name: "whole memory", rate_hz: whole_hz, requests: wholes },
    ])
}

async fn connect(server: &Server) -> Result<Vec<Client>> {
    let mut clients = Vec::new();
    for _ in 0..ROBOTS {
        let mut client = server.client()?;
        client.list_stored_routes(ListStoredRoutesRequest {}).await?;
        clients.push(client);
    }
    Ok(clients)
}

/// Each robot keeps to each rate, from a random start.
fn timetable(loads: &[Load], random: &mut Random) -> Vec<Call> {
    let mut calls = Vec::new();
    for robot in 0..ROBOTS {
        for (load, Load { rate_hz, .. }) in loads.iter().enumerate() {
            let period = Duration::from_secs(1) / *rate_hz;
            let first = period.mul_f64(random.random());
            calls.extend((0..SECONDS * rate_hz).map(|n| Call {
                due: first + period * n,
                robot,
                load,
            }));
        }
    }
    calls.sort_by_key(|call| call.due);
    calls
}

async fn drive(clients: &[Client], loads: &[Load]) -> Result<Vec<Outcome>> {
    let mut random = Random::seed_from_u64(1);
    let calls = timetable(loads, &mut random);
    let mut pending = JoinSet::new();
    let start = Instant::now();
    for Call { due, robot, load } in calls {
        let Some(request) = loads[load].requests.choose(&mut random).cloned() else {
            bail!("there are no requests to send");
        };
        let (mut client, due) = (clients[robot].clone(), start + due);
        sleep_until(due).await;
        pending.spawn(async move {
            let code = client.localise(request).await.map_or_else(|why| why.code(), |_| Code::Ok);
            Outcome { load, code, ms: due.elapsed().as_secs_f64() * 1e3 }
        });
    }
    Ok(pending.join_all().await)
}

fn report(load: &Load, outcomes: &[&Outcome]) {
    println!("{}, {} a second:", load.name, ROBOTS as u32 * load.rate_hz);
    let mut codes: Vec<_> = outcomes.iter().map(|outcome| outcome.code as i32).collect();
    codes.sort_unstable();
    codes.dedup();
    for code in codes.into_iter().map(Code::from) {
        let times = || outcomes.iter().filter(|done| done.code == code).map(|done| done.ms);
        let [p50, p99, worst] = [50.0, 99.0, 100.0].map(|percent| percentile(times(), percent));
        let (count, share) = (times().count(), p99 / ALLOWED_P99_MS);
        println!(
            "  {count} {code:?}: p50 {p50:.1} ms, p99 {p99:.1} ms, worst {worst:.1} ms; p99 is {share:.2} × {ALLOWED_P99_MS} ms"
        );
    }
}
