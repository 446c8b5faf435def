//! The fire alarm, as it is stored.

use std::collections::BTreeSet;

use model::{Name, Timestamp};
use serde::{Deserialize, Serialize};

/// An alarm that has been started, and that nobody has cleared.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Alarm {
    /// The account, token or alarm input that first started it.
    pub by: Name,
    /// When that was.
    pub at: Timestamp,
    /// The floors that it is for, or none for the whole site.
    pub floors: BTreeSet<Name>,
}

impl Alarm {
    /// Whether it is for the whole site.
    pub fn is_everywhere(&self) -> bool {
        self.floors.is_empty()
    }

    /// Whether it is for a floor.
    pub fn covers(&self, floor: &Name) -> bool {
        self.is_everywhere() || self.floors.contains(floor)
    }

    /// The alarm that is also for some more floors, or with none for the whole site.
    pub(crate) fn widened(&self, floors: &BTreeSet<Name>) -> Self {
        let is_everywhere = self.is_everywhere() || floors.is_empty();
        let floors = if is_everywhere { BTreeSet::new() } else { &self.floors | floors };
        Self { floors, ..self.clone() }
    }
}
