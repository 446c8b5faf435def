//! What a place is for.

use std::fmt;

use serde::{Deserialize, Serialize};

/// What robots stop at a place for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PlaceKind {
    /// To do something, or on the way elsewhere.
    #[default]
    Stop,
    /// To charge.
    Charger,
    /// To be out of the way.
    Parking,
    /// Not at all: routes merely meet there, or it is in a lift's car.
    Waypoint,
}

impl fmt::Display for PlaceKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Stop => "stop",
            Self::Charger => "charger",
            Self::Parking => "parking",
            Self::Waypoint => "waypoint",
        })
    }
}
