//! The building's views as encodings, kept under `target/` because rendering takes minutes.

use std::fs;
use std::path::Path;

use anyhow::Result;
use rayon::prelude::*;
use vision::Encoding;

use super::building::{Building, ROUTES, VIEWS_PER_ROUTE};

pub const ROUTE_BYTES: usize = VIEWS_PER_ROUTE * Encoding::BYTES;

/// The encodings of all views, route after route.
pub fn encodings(building: &Building) -> Result<Vec<u8>> {
    let cache = Path::new(env!("CARGO_TARGET_TMPDIR")).join("rendered-views");
    // One route is always rendered, to notice a change in the simulator or the encoding.
    let first = encode(building, 0)?;
    let is_current = |all: &Vec<u8>| all.len() == ROUTES * ROUTE_BYTES && all.starts_with(&first);
    if let Some(cached) = fs::read(&cache).ok().filter(is_current) {
        return Ok(cached);
    }
    eprintln!("rendering {} views into {}", ROUTES * VIEWS_PER_ROUTE, cache.display());
    let routes = (0..ROUTES).into_par_iter().map(|route| encode(building, route));
    let all = routes.collect::<Result<Vec<_>>>()?.concat();
    fs::write(&cache, &all)?;
    Ok(all)
}

pub fn encode(building: &Building, route: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(ROUTE_BYTES);
    for picture in building.teach(route)? {
        bytes.extend(Encoding::of(&picture, Some(Building::field_of_view_rad())).as_bytes());
    }
    Ok(bytes)
}
