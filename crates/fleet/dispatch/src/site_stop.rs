//! A stop of the whole site.

use std::collections::BTreeSet;

use model::{Name, Timestamp};
use serde::{Deserialize, Serialize};

/// It holds every robot, also one that is away or yet to join, but for those that are released one by one.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct SiteStop {
    /// Who stopped the site.
    pub by: Name,
    /// When.
    pub at: Timestamp,
    /// The robots that it no longer holds.
    pub released: BTreeSet<Name>,
}

impl SiteStop {
    /// One that holds every robot.
    pub fn new(by: Name, at: Timestamp) -> Self {
        Self { by, at, released: BTreeSet::new() }
    }

    /// Whether a robot must stand.
    pub fn holds(&self, robot: &Name) -> bool {
        !self.released.contains(robot)
    }

    /// What is left once a robot is released. It ends with the last of the site's robots.
    pub fn without(mut self, robot: Name, robots: &[Name]) -> Option<Self> {
        self.released.insert(robot);
        robots.iter().any(|other| self.holds(other)).then_some(self)
    }
}
