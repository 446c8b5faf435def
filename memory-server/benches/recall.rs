//! How often the index gives the best view of an exact search, for rendered queries and for real
//! photographs, and how long it takes on one thread.
//!
//! The arguments are numbers of views, or else 100,000 and a million. With `tuning`, the queries are
//! those that the index's constants were chosen on. With `export`, the output is for
//! `scripts/compare_index.py`. Needs `CICERONE_DATA`, and 4 GB of RAM and disk.

mod common;

use std::fs;

use anyhow::{Context, Result, bail};
use localisation::{SINGLE_FIX_MATCHES, single_fix};
use sdm::{Index, Match, Memory, Scope};
use vision::{Encoding, Query};

use common::building::{Building, VIEWS_PER_ROUTE};
use common::corpus::{self, Corpus};
use common::process::Process;
use common::timing::{arguments, on_one_thread, percentile, timed};
use common::trials::{Purpose, Trials};

const SCANS: usize = 5;

/// How the index did on one kind of query.
struct Outcome {
    /// Queries for which it gives another best view than an exact search, and another state of the fix.
    other_views: usize,
    other_states: usize,
    mean_cpu_ms: f64,
    p99_ms: f64,
}

fn main() -> Result<()> {
    let (mut sizes, mut purpose, mut is_export) = (Vec::new(), Purpose::Report, false);
    for argument in arguments() {
        match (argument.as_str(), argument.parse()) {
            ("tuning", _) => purpose = Purpose::Tuning,
            ("export", _) => is_export = true,
            (_, Ok(views)) => sizes.push(views),
            _ => bail!("{argument} is not `tuning`, `export` or a number of views"),
        }
    }
    if sizes.is_empty() {
        sizes = vec![corpus::VIEWS / 10, corpus::VIEWS];
    }
    let building = Building::new()?;
    let corpus = Corpus::open(&building)?;
    let kinds = [Trials::rendered(&building, purpose)?, Trials::photographed(purpose)?];
    sizes.into_iter().try_for_each(|views| measure(&corpus, views, &kinds, is_export))
}

fn measure(corpus: &Corpus, views: usize, kinds: &[Trials], is_export: bool) -> Result<()> {
    let (mut memory, mut index) = (Memory::new(Encoding::BYTES), Index::new(Encoding::SKETCHING));
    for (id, route) in (0..).zip(corpus.routes(views)?) {
        memory.insert(id, &route?)?;
    }
    let (build_ms, built) = Process::own()
        .cpu_timed(|| memory.sequences().try_for_each(|id| index.insert(&memory, id)));
    built?;
    let (build_s, index_mb) = (build_ms / 1e3, index.bytes() as f64 / 1e6);
    if is_export {
        let scan_ms = scan_ms(&memory, &kinds[0].queries[0])?;
        println!("{}\t{build_s}\t{index_mb}\t{scan_ms}", corpus.path.display());
    } else {
        println!("{views} views: an index of {index_mb:.0} MB, built in {build_s:.1} s of CPU");
    }
    for trials in kinds {
        let exact = trials.exact_answers(corpus, &memory)?;
        let Outcome { other_views, other_states, mean_cpu_ms, p99_ms } =
            judge(&memory, &index, trials, &exact)?;
        let Trials { name, queries } = trials;
        if is_export {
            let (queries, nearest) = export(corpus, trials, &exact)?;
            println!("{name}\t{other_views}\t{mean_cpu_ms}\t{queries}\t{nearest}");
        } else {
            let [same_view_percent, same_state_percent] = [other_views, other_states]
                .map(|misses| 100.0 - 100.0 * misses as f64 / queries.len() as f64);
            println!(
                "  {:5} {name:<19}the same best view {same_view_percent:5.1}%, the same state of the fix \
                 {same_state_percent:5.1}%; a mean of {mean_cpu_ms:.2} ms of CPU, p99 {p99_ms:.1} ms",
                queries.len()
            );
        }
    }
    Ok(())
}

fn judge(memory: &Memory, index: &Index, trials: &Trials, exact: &[Vec<Match>]) -> Result<Outcome> {
    let search =
        |query: &Query| timed(|| index.nearest(memory, &query.variants(), SINGLE_FIX_MATCHES));
    let (cpu_ms, answers) =
        Process::own().cpu_timed(|| trials.queries.iter().map(search).collect::<Vec<_>>());
    let p99_ms = percentile(answers.iter().map(|(ms, _)| *ms), 99.0);
    let (mut other_views, mut other_states) = (0, 0);
    for ((query, exact), (_, found)) in trials.queries.iter().zip(exact).zip(answers) {
        let found = found?;
        let state = |found: &[Match]| single_fix(query, found).map(|fix| fix.state);
        other_views += usize::from(found.first() != exact.first());
        other_states += usize::from(state(&found) != state(exact));
    }
    let mean_cpu_ms = cpu_ms / trials.queries.len() as f64;
    Ok(Outcome { other_views, other_states, mean_cpu_ms, p99_ms })
}

/// The CPU time of an exact search.
fn scan_ms(memory: &Memory, query: &Query) -> Result<f64> {
    let scan = |_| memory.nearest(&Scope::Whole, &[query.variants()], 1).map(drop);
    let (cpu_ms, done) =
        on_one_thread(|| Process::own().cpu_timed(|| (0..SCANS).try_for_each(scan)))?;
    Ok(done.map(|()| cpu_ms / SCANS as f64)?)
}

/// Writes every variant of every query to one file, and the number of each one's best view to another.
fn export(corpus: &Corpus, trials: &Trials, exact: &[Vec<Match>]) -> Result<(String, String)> {
    let write = |kind, bytes: &[u8]| {
        let path = corpus.path.with_file_name(format!("{}.{kind}", trials.name));
        fs::write(&path, bytes).with_context(|| format!("cannot write {}", path.display()))?;
        anyhow::Ok(path.display().to_string())
    };
    let variants: Vec<_> = trials.queries.iter().flat_map(Query::variants).collect();
    let number = |best: &Match| (best.sequence as usize * VIEWS_PER_ROUTE + best.index) as u32;
    let nearest: Vec<_> = exact.iter().filter_map(|found| found.first()).map(number).collect();
    Ok((write("queries", &variants.concat())?, write("nearest", bytemuck::cast_slice(&nearest))?))
}
