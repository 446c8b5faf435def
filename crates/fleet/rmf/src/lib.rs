//! Reads a building file of Open-RMF's traffic editor. `docs/import.md` says what becomes of each thing in it.
//!
//! `yaml` and `file` read and check the text, and `placing` turns pixels into metres. Each level's lanes become a `graph`,
//! whose parts are `joining`'s to connect and `chains`' to cut into routes. `site` names all that, and `level` makes the map.

mod chains;
mod doors;
mod file;
mod graph;
mod joining;
mod level;
mod lifts;
mod line;
mod names;
mod placing;
mod remarks;
mod site;
mod walls;
mod yaml;

use layout::{Mistake, Site};
use model::RouteId;

pub use self::level::{Drawing, Figures, Level};
pub use self::lifts::Car;

/// The largest file that is read. It fits one gRPC message.
pub const MAX_BYTES: usize = 4_000_000;

/// What a building file comes to.
#[derive(Debug, Clone)]
pub struct Import {
    /// Its floors, places, routes, zones, doors and lifts.
    pub site: Site,
    /// From the lowest up. All lie in one frame, above each other.
    pub levels: Vec<Level>,
    /// A sentence for each kind of thing in the file that the site does not have.
    pub left_out: Vec<String>,
    /// A sentence for each thing that was renamed or joined, or that may keep robots from working.
    pub notes: Vec<String>,
}

/// Reads the lanes of one graph, or of all. The routes' ids count up from `first_id`.
pub fn read(text: &str, graph: Option<u32>, first_id: RouteId) -> Result<Import, Mistake> {
    let mut remarks = remarks::Remarks::default();
    let mut file = file::File::read(yaml::Item::root(&yaml::parse(text)?), &mut remarks)?;
    placing::to_metres(&mut file, &mut remarks)?;
    site::build(&file, graph, first_id, remarks)
}
