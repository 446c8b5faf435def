//! Alerts, as the site keeps them.

use model::{AlertKind, Name, RoutePosition, Timestamp};
use serde::{Deserialize, Serialize};

/// Something that an operator should look at.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Alert {
    /// The robot that it is about, unless it is about the site, or a mission that none has.
    pub robot: Option<Name>,
    /// The key that the robot gave it, under which its pictures are kept.
    pub key: Option<(u64, u64)>,
    /// Whether the picture that the robot saw, and the taught one, are known to have been stored.
    #[serde(default)]
    pub pictures: [bool; 2],
    /// What it is about.
    pub kind: AlertKind,
    /// What happened.
    pub message: String,
    /// Where.
    pub position: Option<RoutePosition>,
    /// When the coordinator heard of it.
    pub at: Timestamp,
}

impl Alert {
    /// One about the site, with no pictures.
    pub fn new(kind: AlertKind, message: String, at: Timestamp) -> Self {
        Self { robot: None, key: None, pictures: [false; 2], kind, message, position: None, at }
    }
}
