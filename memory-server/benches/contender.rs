//! Our side of `scripts/compare_search.py`.
//!
//! Given a file of views and one of queries, this reads a query's number from each line of standard
//! input, and answers with the nearest view, its distance, and the milliseconds taken on one thread.

mod common;

use std::{fs, io};

use anyhow::{Context, Result};
use sdm::Scope;

use common::noise;
use common::timing::{arguments, on_one_thread, timed};

fn main() -> Result<()> {
    let [views, queries] = &arguments()[..] else {
        println!("this target is run by scripts/compare_search.py");
        return Ok(());
    };
    let read = |path| fs::read(path).with_context(|| format!("cannot read {path}"));
    let memory = noise::memory_of(&read(views)?)?;
    let addresses = read(queries)?;
    let queries = noise::queries_of(&addresses);
    on_one_thread(|| {
        for line in io::stdin().lines() {
            let number: usize = line?.parse()?;
            let query = queries.get(number..=number).context("there is no such query")?;
            let (ms, found) = timed(|| memory.nearest(&Scope::Whole, query, 1));
            let best = *found?.concat().first().context("there are no views")?;
            println!("{} {} {ms}", noise::row_of(&best), best.distance);
        }
        Ok(())
    })?
}
