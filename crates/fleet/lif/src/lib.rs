//! Suppliers' layouts in the Layout Interchange Format 1.0, as the lanes of a site. `docs/lanes.md` says what becomes of
//! each thing in one.
//!
//! `file` reads and checks the text, `placing` lays its maps on floors, and `import` names what is in it. `export` goes
//! the other way, and `drawing` makes the lanes that an operator draws.

mod drawing;
mod export;
mod file;
mod import;
mod lanes;
mod lifts;
mod placing;

use layout::{Layout, Mistake, Site};
use model::RouteId;

pub use self::drawing::{End, LaneChange, change_lane, draw_lanes};
pub use self::export::write;
pub use self::placing::{Match, Placing, fit};

/// The largest file that is read. It fits one gRPC message.
pub const MAX_BYTES: usize = 4_000_000;

/// What a file adds to a site.
#[derive(Debug, Clone, Default)]
pub struct Import {
    /// The new floors, places, routes, anchors and lifts. Routes may lead to places that the site has already.
    pub site: Site,
    /// A sentence for each thing in the file that the site does not have.
    pub left_out: Vec<String>,
    /// A sentence for each thing that was renamed, or that may keep vehicles from working.
    pub notes: Vec<String>,
}

/// Whether a file's text is JSON, as a layout's is and an Open-RMF building's is not.
pub fn is_json(text: &str) -> bool {
    text.trim_start_matches('\u{feff}').trim_start().starts_with('{')
}

/// Reads a file for a site that is laid out so. The routes' ids count up from `first_id`.
pub fn read(
    text: &str,
    (site, layout): (&Site, &Layout),
    placing: &Placing,
    first_id: RouteId,
) -> Result<Import, Mistake> {
    let file = file::File::read(text)?;
    let placed = placing::place(&file, site, layout, placing)?;
    import::build(&file, site, placed, first_id)
}
