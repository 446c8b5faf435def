//! What teaching records.

use std::f64::consts::TAU;
use std::fmt;
use std::str::FromStr;

use geometry::{Pose, Twist};
use serde::{Deserialize, Serialize};

use crate::{Camera, Picture};

/// Names one teaching of a route. The views under an id never change; teaching again makes a new id.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct RouteId(pub u64);

/// Text that is not a [`RouteId`].
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not a route id, which is 16 hexadecimal digits")]
pub struct BadRouteId(String);

impl FromStr for RouteId {
    type Err = BadRouteId;

    fn from_str(text: &str) -> Result<Self, BadRouteId> {
        let well_formed = text.len() == 16 && text.bytes().all(|digit| digit.is_ascii_hexdigit());
        let id = u64::from_str_radix(text, 16).ok().filter(|_| well_formed);
        id.map(Self).ok_or_else(|| BadRouteId(text.to_owned()))
    }
}

impl fmt::Display for RouteId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

/// The views of a route, in the order in which they were driven past.
#[derive(Debug, Clone, PartialEq)]
pub struct TaughtRoute {
    /// Which teaching this is.
    pub id: RouteId,
    /// The camera that took the pictures.
    pub camera: Camera,
    /// The views, from the start to the goal.
    pub views: Vec<View>,
    /// Views from one turn on the spot at the start, which show how other routes meet this one there.
    pub panorama: Vec<View>,
}

/// Why some views cannot be a route.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadRoute {
    /// A start and a goal need a view each.
    #[error("a route needs at least 2 views; drive further while teaching")]
    TooShort,
    /// Beyond [`TaughtRoute::MAX_VIEWS`].
    #[error("a route has at most {} views; teach it in parts", TaughtRoute::MAX_VIEWS)]
    TooLong,
}

impl TaughtRoute {
    /// The most views in one route: about 4 km.
    pub const MAX_VIEWS: usize = 20_000;

    /// The most views in a panorama.
    pub const MAX_PANORAMA: usize = 16;

    /// Checks that a route can have this many views.
    pub fn check_view_count(views: usize) -> Result<(), BadRoute> {
        match views {
            0 | 1 => Err(BadRoute::TooShort),
            2..=Self::MAX_VIEWS => Ok(()),
            _ => Err(BadRoute::TooLong),
        }
    }

    /// Metres from start to goal, by the teacher's odometry.
    pub fn length_m(&self) -> f64 {
        self.views.array_windows().map(|[a, b]| a.pose.distance(b.pose)).sum()
    }
}

/// One moment of a taught route.
#[derive(Debug, Clone, PartialEq)]
pub struct View {
    /// A small copy of the camera's whole picture, from which every encoding is derived.
    pub picture: Picture,
    /// The robot's odometry pose, in the frame of the route's first view.
    pub pose: Pose,
    /// How the robot was moving.
    pub motion: Twist,
    /// How much room there was around it.
    pub room: FreeRoom,
    /// Its pose on the site's map, if it knew that.
    pub on_map: Option<Pose>,
}

impl View {
    /// The longest side that a view's picture may have.
    pub const MAX_SIDE_PX: u32 = 640;
}

/// Metres from a robot's centre to the nearest thing in each of equal sectors around it. The first
/// sector is centred straight ahead, the others follow counter-clockwise, and 0 means not measured.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FreeRoom(pub [f32; Self::SECTORS]);

impl Default for FreeRoom {
    fn default() -> Self {
        Self([0.0; Self::SECTORS])
    }
}

impl FreeRoom {
    /// How many sectors make the circle.
    pub const SECTORS: usize = 36;

    /// The sector that holds a bearing.
    pub fn sector(bearing_rad: f64) -> usize {
        (bearing_rad.rem_euclid(TAU) / TAU * Self::SECTORS as f64).round() as usize % Self::SECTORS
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_survives_being_text() {
        assert_eq!(RouteId(0xbeef).to_string().parse(), Ok(RouteId(0xbeef)));
    }

    #[test]
    fn an_id_can_never_be_a_path() {
        for text in ["", "../../etc/passwd", "+123456789abcdef", "beef"] {
            assert!(text.parse::<RouteId>().is_err(), "{text}");
        }
    }

    #[test]
    fn the_first_sector_straddles_straight_ahead() {
        assert_eq!([-0.05, 0.05, 0.2, -0.2].map(FreeRoom::sector), [0, 0, 1, 35]);
    }
}
