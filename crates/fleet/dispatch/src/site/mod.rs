//! The site: changing it, and keeping the graph that traffic plans on in step with it.

mod checks;
mod editor;
mod graph;
mod signs;

pub use editor::SiteEditor;
pub(crate) use graph::SiteGraph;
pub use signs::SignEditor;
