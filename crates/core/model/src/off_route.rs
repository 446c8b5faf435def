//! Work that leaves the routes, within a zone around where the robot left them.

use serde::{Deserialize, Serialize};

use crate::Marker;

/// Stands for the pixels of one photo, which never change.
pub type PhotoId = u64;

/// A photo is kept at no more than this many pixels a side, which is twice what robots look for.
pub const MAX_PHOTO_SIDE_PX: u32 = 704;

/// What a robot does in its zone.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum OffRouteTask {
    /// Find what a photo shows, and drive up to it.
    Photo(PhotoId),
    /// Find floor tape, follow it to a coded square, and stop on that.
    Tape,
    /// Find another robot, and keep behind it.
    Follow {
        /// What that robot wears.
        marker: Marker,
        /// From middle to middle.
        distance_m: f64,
    },
    /// Go back to where the robot left the routes.
    Return,
}
