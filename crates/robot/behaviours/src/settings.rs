//! The choices that whoever sets up a robot can make.

use std::collections::BTreeSet;
use std::str::FromStr;
use std::sync::Arc;

use model::{Manoeuvre, Name, Outline};
use serde::de::value::{Error, StrDeserializer};
use serde::{Deserialize, Serialize};

use crate::Network;

/// How a robot behaves, beyond what its build decides.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// How it follows routes.
    pub follower: FollowerKind,
    /// How it gets past obstacles.
    pub avoider: Avoider,
    /// Whether it may drive, slowly, although it has no range sensor.
    pub drive_blind: bool,
    /// What it can do that its sensors do not show, for missions to ask for.
    pub capabilities: BTreeSet<Name>,
    /// How many hours it is expected to drive on a full battery, if not the usual.
    pub endurance_h: Option<f64>,
    /// Its shape, if it is not round. The body's radius must hold it.
    pub outline: Option<Outline>,
    /// What its base does by itself.
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub manoeuvres: BTreeSet<Manoeuvre>,
    /// The weights for [`Avoider::Neural`].
    #[serde(skip)]
    pub network: Arc<Network>,
}

/// A way to follow a route.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FollowerKind {
    /// A pose from odometry, corrected by landmarks.
    #[default]
    Landmarks,
    /// The taught velocities of the view that the papers' memory recalls, with block matching.
    Paper,
    /// Odometry alone, to show what the camera adds.
    Odometry,
}

/// A way to get past an obstacle.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Avoider {
    /// The shortest clear way back to the route, among remembered echoes.
    #[default]
    Detour,
    /// ASSIS's turn to the freer side, undone from a stack of odometry.
    Stack,
    /// Güzel and Bicker's neural network, for a robot with a laser.
    Neural,
    /// Never leave the route.
    Wait,
}

impl FromStr for FollowerKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::deserialize(StrDeserializer::new(name))
    }
}

impl FromStr for Avoider {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::deserialize(StrDeserializer::new(name))
    }
}
