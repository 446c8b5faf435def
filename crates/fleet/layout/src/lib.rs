//! Lays taught routes out as one network.
//!
//! A [`Site`] is what is stored: routes with their shapes, and the ties that were found between them
//! when each was [merged](merge) in. The [`Layout`] solves those ties for where every stretch lies, and
//! the [`Network`] turns that into a roadmap for traffic, with a margin for drift between any two spots.

mod building;
mod doorways;
mod drift;
mod hinges;
mod lanes;
mod layout;
mod matching;
pub mod merge;
mod network;
mod pairing;
pub mod pins;
mod relax;
mod shape;
mod site;
mod squares;
#[cfg(test)]
mod tests;

pub use building::{AlarmInput, Building, BuildingEdit, Door, Doorway, Floor, Landing, Lift};
pub use layout::Layout;
pub use network::{Barrier, Edit, Network};
pub use shape::Shape;
pub use site::{Area, Junction, JunctionId, Route, Rule, Site, Spot, Tie, Zone};
