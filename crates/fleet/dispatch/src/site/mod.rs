//! The site: changing it, and keeping the graph that traffic plans on in step with it.

mod building;
mod checks;
mod draft;
mod editor;
mod graph;
mod import;
mod inheritance;
mod revising;
mod signs;

pub use building::BuildingEditor;
pub use draft::{Revision, SiteDraft};
pub use editor::SiteEditor;
pub(crate) use graph::SiteGraph;
pub use revising::NewVersion;
pub use signs::SignEditor;
