//! The coloured cylinder by which robots know each other.

use serde::{Deserialize, Serialize};

/// A matt cylinder of one strong colour, upright above the middle of a robot.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[allow(missing_docs, reason = "the names say it")]
pub enum Marker {
    Red,
    Yellow,
    Green,
    Cyan,
    Blue,
    Magenta,
}

impl Marker {
    /// In the order of their hues, which are 60° apart.
    pub const ALL: [Self; 6] =
        [Self::Red, Self::Yellow, Self::Green, Self::Cyan, Self::Blue, Self::Magenta];
    /// Its diameter.
    pub const WIDTH_M: f64 = 0.15;
    /// From its foot to its top.
    pub const HEIGHT_M: f64 = 0.2;
}
