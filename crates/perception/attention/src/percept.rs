//! The one form that every sense's news takes, so that any two pieces can be compared by time and place.

use std::time::Duration;

use geometry::Point;
use model::Marker;

/// A range is out by at most this many times its doubt: for a sight, that is a whole pixel of size.
pub(crate) const WORST_DOUBTS: f64 = 1.4;
/// From a leader's shell to its middle. Nobody says how large it is, so this is the usual robot's.
pub(crate) const LEADER_RADIUS_M: f64 = 0.2;

/// Where a percept comes from, least trusted first where two disagree on how near something is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sense {
    /// The camera.
    Detection,
    /// A sonar or a laser.
    Echo,
    /// The bumper.
    Touch,
}

/// Something that was sensed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Percept {
    /// When.
    pub taken: Duration,
    /// The most trusted of the senses that had a part in it.
    pub sense: Sense,
    /// Where the sensor was.
    pub from: Point,
    /// Where the thing was: a marker's middle, or the surface that was heard or touched.
    pub at: Point,
    /// How far to either side of that bearing it may have been.
    pub(crate) spread_rad: f64,
    /// The likely error of its range.
    pub doubt_m: f64,
    /// Only the camera gives one.
    pub colour: Option<Marker>,
    /// Metres a second over the floor. Only a run of percepts gives one; it is zero for the others.
    pub velocity: Point,
}

impl Percept {
    pub(crate) fn range_m(&self) -> f64 {
        self.from.distance(self.at)
    }

    pub(crate) fn direction(&self) -> Point {
        (self.at - self.from).normalize_or(Point::X)
    }

    /// How far a point is from the thing, along the line of sight and across it.
    pub(crate) fn apart_m(&self, point: Point) -> (f64, f64) {
        let offset = point - self.at;
        (self.direction().dot(offset).abs(), self.direction().perp_dot(offset).abs())
    }
}
