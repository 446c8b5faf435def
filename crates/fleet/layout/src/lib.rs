//! Lays taught routes out as one network.
//!
//! A [`Site`] is what is stored: routes with their shapes, and the ties that were found between them
//! when each was [merged](merge) in. The [`Layout`] solves those ties for where every stretch lies, and
//! the [`Network`] turns that into a roadmap for traffic, with a margin for drift between any two spots.

mod building;
mod contradiction;
mod doorways;
mod doubts;
mod drift;
mod hinges;
mod lane;
mod lapses;
mod layout;
mod matching;
pub mod merge;
mod mistake;
mod network;
mod pairing;
mod patches;
pub mod pins;
mod relax;
mod renaming;
mod shape;
mod site;
mod sizes;
mod splice;
mod squares;
#[cfg(test)]
mod tests;
mod trajectory;

pub use building::{AlarmInput, Building, BuildingEdit, Door, Doorway, Floor, Landing, Lift};
pub use contradiction::Contradiction;
pub use doubts::Doubt;
pub use lane::{
    Blocking, Lane, LaneAction, LaneNode, LaneParameter, LaneRules, LoadRestriction, LoadStation,
    NodeRules, OrientationType, Requirement, Rotation, VehicleMap, kind_of,
};
pub use layout::Layout;
pub use localisation::landmarks::check_look;
pub use mistake::Mistake;
pub use network::{Barrier, Edit, Network};
pub use renaming::Renaming;
pub use shape::{Shape, distances};
pub use site::{Area, Junction, JunctionId, Route, Rule, Site, Spot, Tie, Zone};
pub use sizes::Sizes;
pub use splice::{BadSplice, Spliced, splice};
pub use trajectory::{ControlPoint, Trajectory};
