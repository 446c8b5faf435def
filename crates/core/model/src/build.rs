//! How a robot is built, beyond being round, and what it carries.

use serde::{Deserialize, Serialize};

use crate::Outline;

/// The default is a round robot with Cicerone's own agent.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Build {
    /// Its shape, if it is not round.
    pub outline: Option<Outline>,
    /// The shape that it has with a load, if that is larger.
    pub loaded_outline: Option<Outline>,
    /// Whether it knows where it is by its own means, so that it is never asked to look round.
    pub locates_itself: bool,
    /// The type whose lanes it keeps to. Without one, it uses routes that are no lanes.
    pub vehicle_type: Option<String>,
}

/// What a robot carries.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Load {
    /// What lanes know it by.
    pub kind: Option<String>,
    /// The room that it takes, in the robot's frame.
    pub outline: Option<Outline>,
}

impl Build {
    /// Its shape with or without a load.
    pub fn outline_with(&self, load: Option<&Load>) -> Option<Outline> {
        let more = load.into_iter().flat_map(|it| self.loaded_outline.iter().chain(&it.outline));
        self.outline.iter().chain(more).cloned().reduce(|all, next| all.with(&next))
    }
}
