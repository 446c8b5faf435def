//! A million views: taught photographs, the building's rooms, and collages of both kinds.
//!
//! The photographs come first, and then rooms and collages take turns until the rooms run out. So the
//! first 100,000 views are a memory of their own, which has every place that is asked about.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use rayon::prelude::*;
use vision::Encoding;

use super::building::{Building, ROUTES, VIEWS_PER_ROUTE};
use super::collage::Sources;
use super::photographs;
use super::views::{self, ROUTE_BYTES};

pub const VIEWS: usize = 1_000_000;
/// So many rooms are among the first 100,000 views.
pub const EARLY_ROOMS: usize = 240;
/// The last so many rooms are also cut up for collages.
const SOURCE_ROOMS: usize = 100;
/// Routes that are made between two writes.
const BATCH_ROUTES: usize = 100;

/// The views' file, which is kept under `target/` because making it takes minutes.
pub struct Corpus {
    pub path: PathBuf,
}

impl Corpus {
    pub fn open(building: &Building) -> Result<Self> {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("corpus");
        let corpus = Self { path: folder.join("views") };
        let taught = photographs::taught()?.concat();
        let encode = |picture| Encoding::of(picture, None).as_bytes().to_vec();
        let photographed: Vec<u8> = taught.iter().flat_map(encode).collect();
        if !corpus.is_current(&photographed, &views::encode(building, 0)?) {
            eprintln!("making {VIEWS} views in {}", folder.display());
            // Answers that were found among other views go too.
            fs::remove_dir_all(&folder).ok();
            fs::create_dir_all(&folder)?;
            let real = Sources::new(taught.iter().chain(&photographs::unrelated()?));
            corpus.write(building, &photographed, &real)?;
        }
        Ok(corpus)
    }

    /// The encodings of each route among the first `views`.
    pub fn routes(&self, views: usize) -> Result<impl Iterator<Item = Result<Vec<u8>>> + use<>> {
        ensure!(
            (1..=VIEWS).contains(&views) && views.is_multiple_of(VIEWS_PER_ROUTE),
            "a number of views is a multiple of {VIEWS_PER_ROUTE} up to {VIEWS}, not {views}"
        );
        let mut file = File::open(&self.path)?;
        Ok((0..views / VIEWS_PER_ROUTE).map(move |_| {
            let mut route = vec![0; ROUTE_BYTES];
            file.read_exact(&mut route)?;
            Ok(route)
        }))
    }

    /// Notices a change in the photographs, the simulator or the encoding.
    fn is_current(&self, photographed: &[u8], first_room: &[u8]) -> bool {
        let routes = photographed.len().div_ceil(ROUTE_BYTES) + 1;
        let head = self.routes(routes * VIEWS_PER_ROUTE).and_then(Iterator::collect);
        let head = head.map(|routes: Vec<_>| routes.concat());
        fs::metadata(&self.path).is_ok_and(|it| it.len() == (VIEWS * Encoding::BYTES) as u64)
            && head.is_ok_and(|head| head.starts_with(photographed) && head.ends_with(first_room))
    }

    fn write(&self, building: &Building, photographed: &[u8], real: &Sources) -> Result<()> {
        let rooms = views::encodings(building)?;
        let passes = (ROUTES - SOURCE_ROOMS..ROUTES).into_par_iter().map(|n| building.teach(n));
        let rendered = Sources::new(passes.collect::<Result<Vec<_>>>()?.iter().flatten());
        let collage = |number: usize| [real, &rendered][number / 2 % 2].route(number as u64);
        let photographed_routes = photographed.len().div_ceil(ROUTE_BYTES);
        let route = |number: usize| match number.checked_sub(photographed_routes) {
            None => {
                let own = photographed[number * ROUTE_BYTES..].iter().copied();
                own.chain(collage(number)).take(ROUTE_BYTES).collect()
            }
            Some(turn) if turn % 2 == 0 && turn / 2 < ROUTES => {
                rooms[turn / 2 * ROUTE_BYTES..][..ROUTE_BYTES].to_vec()
            }
            Some(_) => collage(number),
        };
        let mut file = File::create(&self.path)?;
        for first in (0..VIEWS / VIEWS_PER_ROUTE).step_by(BATCH_ROUTES) {
            let batch: Vec<_> = (first..first + BATCH_ROUTES).into_par_iter().map(route).collect();
            batch.iter().try_for_each(|route| file.write_all(route))?;
        }
        Ok(())
    }
}
