//! Queries for the corpus, and their exact answers.

use std::fs;

use anyhow::Result;
use localisation::SINGLE_FIX_MATCHES;
use sdm::{Match, Memory, Scope};
use vision::Query;

use super::building::Building;
use super::corpus::{Corpus, EARLY_ROOMS};
use super::{photographs, requests};

const REPORTED_SIGHTINGS: usize = 400;
const TUNING_SIGHTINGS: usize = 100;
/// Far above the seed of any reported sighting.
const FIRST_TUNING_SEED: u64 = 1 << 32;
/// The first of so many parts of each pass is for tuning, and the rest is reported.
const PASS_PARTS: usize = 4;
/// Queries in one exact pass. Their variants stay in a core's cache.
const BATCH: usize = 8;

/// The index's constants are chosen on one set of queries, and judged on another.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Tuning,
    Report,
}

/// Queries of one kind.
pub struct Trials {
    pub name: String,
    pub queries: Vec<Query>,
}

impl Trials {
    /// Fresh renderings from the rooms that even the smallest memory has.
    pub fn rendered(building: &Building, purpose: Purpose) -> Result<Self> {
        let (first_seed, count) = match purpose {
            Purpose::Tuning => (FIRST_TUNING_SEED, TUNING_SIGHTINGS),
            Purpose::Report => (0, REPORTED_SIGHTINGS),
        };
        let sightings = (first_seed..).map(|seed| building.sighting(seed));
        let early = sightings.filter(|it| !it.as_ref().is_ok_and(|it| it.route >= EARLY_ROOMS));
        let queries = early.take(count).map(|sighting| Ok(requests::query(&sighting?)));
        Ok(Self::new("rendered", purpose, queries.collect::<Result<_>>()?))
    }

    /// The photographs of the second passes.
    pub fn photographed(purpose: Purpose) -> Result<Self> {
        let mut queries = Vec::new();
        for pass in photographs::repeated()? {
            let (tuning, reported) = pass.split_at(pass.len() / PASS_PARTS);
            let pictures = if purpose == Purpose::Tuning { tuning } else { reported };
            queries.extend(pictures.iter().map(|picture| Query::of(picture, None)));
        }
        Ok(Self::new("photographs", purpose, queries))
    }

    fn new(kind: &str, purpose: Purpose, queries: Vec<Query>) -> Self {
        let suffix = if purpose == Purpose::Tuning { "-tuning" } else { "" };
        Self { name: format!("{kind}{suffix}"), queries }
    }

    /// What an exact search of `memory`, the first so many views of the corpus, gives for each query.
    ///
    /// Answers are kept beside the corpus, each under its query's checksum, as soon as they are found.
    pub fn exact_answers(&self, corpus: &Corpus, memory: &Memory) -> Result<Vec<Vec<Match>>> {
        let views: usize = memory.sequences().map(|id| memory.locations(id)).sum();
        let folder = corpus.path.with_file_name(format!("exact-{views}"));
        fs::create_dir_all(&folder)?;
        let mut answers = Vec::new();
        for batch in self.queries.chunks(BATCH) {
            let variants: Vec<_> = batch.iter().map(Query::variants).collect();
            let path = folder.join(format!("{:08x}", crc32fast::hash(&variants.concat().concat())));
            let kept = fs::read(&path).unwrap_or_default();
            let mut rows: Vec<[u32; 3]> = kept.as_chunks::<12>().0.iter().map(unpack).collect();
            if rows.len() != batch.len() * SINGLE_FIX_MATCHES {
                let found = memory.nearest(&Scope::Whole, &variants, SINGLE_FIX_MATCHES)?.concat();
                let row = |it: &Match| [it.sequence as u32, it.index as u32, it.distance];
                rows = found.iter().map(row).collect();
                fs::write(&path, bytemuck::cast_slice(&rows))?;
            }
            let found = |&[sequence, index, distance]: &[u32; 3]| Match {
                sequence: sequence.into(),
                index: index as usize,
                distance,
            };
            let answer = |rows: &[[u32; 3]]| rows.iter().map(found).collect();
            answers.extend(rows.chunks(SINGLE_FIX_MATCHES).map(answer));
        }
        Ok(answers)
    }
}

fn unpack(row: &[u8; 12]) -> [u32; 3] {
    bytemuck::cast(*row)
}
