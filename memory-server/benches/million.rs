//! How a server's time and memory grow from 100,000 views to a million. Needs 4 GB of RAM and disk.
//!
//! The first 100,000 views are rendered. The others are nine copies of those, each with its pattern
//! rotated by another number of bytes: they have like statistics, but show no place.

mod common;

use std::path::Path;

use anyhow::Result;
use model::RouteId;
use proto::v1::LocaliseRequest;
use vision::Encoding;

use common::building::{Building, ROUTES, VIEWS_PER_ROUTE};
use common::server::{self, Server};
use common::timing::{percentile, timed};
use common::{requests, views};

const COPIES: usize = 10;
/// The part of an encoding that is not ballast, and a tenth of it that is no whole number of cells.
const PATTERN_BYTES: usize = 3072;
const ROTATION_BYTES: usize = 307;
const PRUNED_QUERIES: u64 = 200;
const EXACT_QUERIES: usize = 5;

fn main() -> Result<()> {
    server::serve_if_child()?;
    let building = Building::new()?;
    let rendered = views::encodings(&building)?;
    let sightings = requests::sightings(&building, PRUNED_QUERIES)?;
    let requests: Vec<_> = sightings.iter().map(requests::encoded).collect();
    let data = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;

    write_copy(data.path(), &rendered, 0)?;
    let small = measure(data.path(), 1, &requests)?;
    (1..COPIES).try_for_each(|copy| write_copy(data.path(), &rendered, copy))?;
    let large = measure(data.path(), COPIES, &requests)?;
    println!("{COPIES} times the views:");
    for ((name, small), (_, large)) in small.into_iter().zip(large) {
        println!("  {name:<22}{small:9.1} to {large:9.1}: {:.1} ×", large / small);
    }
    Ok(())
}

fn write_copy(data: &Path, rendered: &[u8], copy: usize) -> Result<()> {
    for (id, route) in (copy * ROUTES..).zip(rendered.chunks(views::ROUTE_BYTES)) {
        let mut route = route.to_vec();
        for view in route.chunks_mut(Encoding::BYTES) {
            view[..PATTERN_BYTES].rotate_left(copy * ROTATION_BYTES);
        }
        server::write_route(data, RouteId(id as u64), route)?;
    }
    Ok(())
}

fn measure(
    data: &Path,
    copies: usize,
    requests: &[LocaliseRequest],
) -> Result<[(&'static str, f64); 4]> {
    let (start_ms, server) = timed(|| Server::start(data));
    let server = server?;
    let pruned_ms = median_ms(&server, requests, false)?;
    let exact_ms = median_ms(&server, &requests[..EXACT_QUERIES], true)?;
    server::report_memory(&server, copies * ROUTES * VIEWS_PER_ROUTE);
    Ok([
        ("start, ms", start_ms),
        ("pruned query, ms", pruned_ms),
        ("exact query, ms", exact_ms),
        ("peak resident, MB", server.peak_resident_mb().unwrap_or(f64::NAN)),
    ])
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
