//! How a server's time and memory grow from 100,000 views of the corpus to a million.
//!
//! The two sizes take turns, and each figure is a median over the rounds. A *start* reads every file
//! from the disk. A *restart* follows at once, and reads what the system has not kept in its cache, which
//! may be a greater share of the larger memory. Needs `CICERONE_DATA`, 4 GB of RAM and 7 GB of disk.

mod common;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use model::RouteId;
use proto::v1::LocaliseRequest;

use common::building::Building;
use common::corpus::{self, Corpus};
use common::requests;
use common::server::{self, Server};
use common::timing::{arguments, percentile, timed};
use common::trials::{Purpose, Trials};

const SIZES: [usize; 2] = [corpus::VIEWS / 10, corpus::VIEWS];
const ROUNDS: usize = 3;
const INDEXED_QUERIES: usize = 100;
const EXACT_QUERIES: usize = 7;

type Figures = [(&'static str, f64); 10];

fn main() -> Result<()> {
    server::serve_if_child()?;
    let rounds = arguments().first().map_or(Ok(ROUNDS), |text| text.parse());
    let rounds = rounds.ok().filter(|n| *n > 0).context("the argument is a number of rounds")?;
    let building = Building::new()?;
    let corpus = Corpus::open(&building)?;
    let trials = Trials::rendered(&building, Purpose::Report)?;
    let requests: Vec<_> = trials.queries.iter().map(requests::of_query).collect();
    let [small, large] = SIZES.map(|views| corpus.path.with_file_name(format!("server-{views}")));
    write_routes(&corpus, SIZES[0], &small)?;
    write_routes(&corpus, SIZES[1], &large)?;

    let round = |_| Ok([measure(&small, &requests)?, measure(&large, &requests)?]);
    let rounds = (0..rounds).map(round).collect::<Result<Vec<_>>>()?;
    println!("{:<28}{:>10}{:>10}", "views", SIZES[0], SIZES[1]);
    for (row, (name, _)) in rounds[0][0].iter().enumerate() {
        let median = |size: usize| percentile(rounds.iter().map(|it| it[size][row].1), 50.0);
        let (small, large) = (median(0), median(1));
        let growth = if small > 0.0 { format!("{:7.1} ×", large / small) } else { String::new() };
        println!("{name:<28}{small:10.1}{large:10.1}{growth}");
    }
    Ok(())
}

/// Keeps the files of an earlier run.
fn write_routes(corpus: &Corpus, views: usize, data: &Path) -> Result<()> {
    let finished = data.join("finished");
    if !finished.exists() {
        for (id, route) in (0..).zip(corpus.routes(views)?) {
            server::write_route(data, RouteId(id), route?)?;
        }
        fs::write(finished, "")?;
    }
    Ok(())
}

fn measure(data: &Path, requests: &[LocaliseRequest]) -> Result<Figures> {
    drop_from_cache(&data.join("views"))?;
    let [start_ms, start_cpu_ms, start_mb] = start(data)?.1;
    let (server, [restart_ms, restart_cpu_ms, restart_mb]) = start(data)?;
    let process = server.process();
    let indexed_ms = median_ms(&server, &requests[..INDEXED_QUERIES], false)?;
    let (exact_cpu_ms, exact_ms) =
        process.cpu_timed(|| median_ms(&server, &requests[..EXACT_QUERIES], true));
    Ok([
        ("start, ms", start_ms),
        ("  CPU, ms", start_cpu_ms),
        ("  read from the disk, MB", start_mb),
        ("restart, ms", restart_ms),
        ("  CPU, ms", restart_cpu_ms),
        ("  read from the disk, MB", restart_mb),
        ("exact query, ms", exact_ms?),
        ("  CPU, ms", exact_cpu_ms / EXACT_QUERIES as f64),
        ("query by the index, ms", indexed_ms),
        ("peak resident, MB", process.peak_resident_mb()),
    ])
}

/// With the time that it took, its CPU time, and what it read from the disk.
fn start(data: &Path) -> Result<(Server, [f64; 3])> {
    let (ms, server) = timed(|| Server::start(data));
    let server = server?;
    let figures = [ms, server.process().cpu_ms(), server.process().disk_read_mb()];
    Ok((server, figures))
}

#[cfg(target_os = "linux")]
fn drop_from_cache(folder: &Path) -> Result<()> {
    for entry in fs::read_dir(folder)? {
        let file = fs::File::open(entry?.path())?;
        rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed)?;
    }
    Ok(())
}

#[cfg(not(target_os = "linux"))]
fn drop_from_cache(folder: &Path) -> Result<()> {
    eprintln!("{} may be in the system's cache, which spoils the start's time", folder.display());
    Ok(())
}

fn median_ms(server: &Server, requests: &[LocaliseRequest], exact: bool) -> Result<f64> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let mut client = runtime.block_on(async { server.client() })?;
    let mut times = Vec::new();
    for request in requests {
        let request = LocaliseRequest { exact, ..request.clone() };
        let (ms, answer) = timed(|| runtime.block_on(client.localise(request)));
        answer?;
        times.push(ms);
    }
    Ok(percentile(times.into_iter(), 50.0))
}
