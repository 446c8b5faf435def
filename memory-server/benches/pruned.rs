//! The search by the index against the exhaustive scan, on one thread, among 100,000 rendered views.
//!
//! The two *agree* on a query if their best match is the same view. Give a number of queries for
//! other than 1,000.

mod common;

use anyhow::{Context, Result};
use localisation::{SINGLE_FIX_MATCHES, single_fix};
use model::FixState;
use sdm::{Index, Match, Memory, Scope};
use vision::Encoding;

use common::building::{Building, ROUTES, Sighting, VIEWS_PER_ROUTE};
use common::timing::{arguments, on_one_thread, timed};
use common::{requests, views};

const QUERIES: u64 = 1000;

/// How one search did on one query.
struct Attempt {
    ms: f64,
    best: Match,
    is_right: bool,
    state: FixState,
}

fn main() -> Result<()> {
    let count = arguments().first().map_or(Ok(QUERIES), |text| text.parse());
    let count = count.context("the argument is a number of queries")?;
    let building = Building::new()?;
    let mut memory = Memory::new(Encoding::BYTES);
    let mut index = Index::new(Encoding::SKETCHING);
    for (id, route) in (0..).zip(views::encodings(&building)?.chunks(views::ROUTE_BYTES)) {
        memory.insert(id, route)?;
        index.insert(&memory, id)?;
    }
    let sightings = requests::sightings(&building, count)?;
    let both = |sighting| compare(&memory, &index, sighting);
    report(&on_one_thread(|| sightings.iter().map(both).collect::<Result<Vec<_>>>())??);
    Ok(())
}

/// The scan goes first, and leaves nothing of the index in any cache.
fn compare(memory: &Memory, index: &Index, sighting: &Sighting) -> Result<[Attempt; 2]> {
    let query = requests::query(sighting);
    let judge = |(ms, found): (f64, Result<Vec<Match>, sdm::Error>)| {
        let found = found?;
        let state = single_fix(&query, &found).context("nothing was found")?.state;
        let is_right = sighting.is_at(found[0].sequence, found[0].index);
        anyhow::Ok(Attempt { ms, best: found[0], is_right, state })
    };
    let scan =
        || Ok(memory.nearest(&Scope::Whole, &[query.variants()], SINGLE_FIX_MATCHES)?.concat());
    let prune = || index.nearest(memory, &query.variants(), SINGLE_FIX_MATCHES);
    Ok([judge(timed(scan))?, judge(timed(prune))?])
}

fn report(pairs: &[[Attempt; 2]]) {
    let queries = pairs.len() as f64;
    let percent = |holds: &dyn Fn(&[Attempt; 2]) -> bool| {
        100.0 * pairs.iter().filter(|pair| holds(pair)).count() as f64 / queries
    };
    let mean_ms = [0, 1].map(|n| pairs.iter().map(|pair| pair[n].ms).sum::<f64>() / queries);
    println!("{} rendered views, {queries} queries", ROUTES * VIEWS_PER_ROUTE);
    for (n, name) in ["exhaustive", "by the index"].into_iter().enumerate() {
        let right = percent(&|pair| pair[n].is_right);
        let misled = percent(&|pair| !pair[n].is_right && pair[n].state == FixState::Tracking);
        println!(
            "{name:<14}{:7.2} ms, {right:.1}% right, {misled:.1}% tracking but not right",
            mean_ms[n]
        );
    }
    println!("{:.0} × faster", mean_ms[0] / mean_ms[1]);
    println!("the same best view: {:.1}%", percent(&|[a, b]| a.best == b.best));
    println!("the same state of the fix: {:.1}%", percent(&|[a, b]| a.state == b.state));
}
