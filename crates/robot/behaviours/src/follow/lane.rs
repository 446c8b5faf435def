//! How far, how fast and how wide a robot may follow a route just now.

use geometry::Point;

use super::Doorway;

#[derive(Debug)]
pub(crate) struct Lane {
    /// Metres along the route at which to stop.
    pub(crate) end_m: f64,
    pub(crate) max_speed: f64,
    /// Discs in the route's frame in which the robot may leave the route.
    pub(crate) berths: Vec<(Point, f64)>,
    /// If the route ends in a dock: how far to the left of the taught line to aim.
    pub(crate) dock_offset_m: Option<f64>,
    pub(crate) doorway: Option<Doorway>,
}
