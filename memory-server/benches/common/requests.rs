//! What robots in the building ask.

use anyhow::Result;
use model::RouteId;
use proto::v1;
use rayon::prelude::*;
use vision::{Encoding, Query};

use super::building::{Building, Sighting};

/// Views that a window reaches before and beyond the robot: 4 m each way.
const WINDOW_REACH: usize = 20;

/// The sightings that every benchmark asks about.
pub fn sightings(building: &Building, count: u64) -> Result<Vec<Sighting>> {
    (0..count).into_par_iter().map(|seed| building.sighting(seed)).collect()
}

pub fn query(sighting: &Sighting) -> Query {
    Query::of(&sighting.picture, Some(Building::field_of_view_rad()))
}

/// A whole-memory request from a robot that encodes on board.
pub fn encoded(sighting: &Sighting) -> v1::LocaliseRequest {
    of_query(&query(sighting))
}

pub fn of_query(query: &Query) -> v1::LocaliseRequest {
    let address = query.encoding().as_bytes().to_vec();
    let encoding = v1::Encoding { version: Encoding::VERSION, address, blank: query.is_blank() };
    v1::LocaliseRequest { encoding: Some(encoding), ..Default::default() }
}

/// A whole-memory request that leaves the encoding to the server.
pub fn pictured(sighting: &Sighting) -> Result<v1::LocaliseRequest> {
    let picture = wire::route::pack_picture(&sighting.picture)?;
    let field_of_view_rad = Building::field_of_view_rad();
    Ok(v1::LocaliseRequest { picture, field_of_view_rad, ..Default::default() })
}

pub fn window_around(sighting: &Sighting) -> v1::Window {
    v1::Window {
        route_id: RouteId(sighting.route as u64).to_string(),
        first_view: sighting.view.saturating_sub(WINDOW_REACH) as u32,
        view_count: 2 * WINDOW_REACH as u32 + 1,
    }
}
