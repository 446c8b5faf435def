//! Telling when a run has come to a standstill, so that it need not wait for its time limit.

use geometry::Point;

/// Robots that all stay this near to where they were, for this long, will not get any further.
const NEAR_M: f64 = 1.0;
const PATIENCE_S: f64 = 90.0;

#[derive(Default)]
pub(crate) struct Headway {
    positions: Vec<Point>,
    since_s: f64,
}

impl Headway {
    pub(crate) fn update(&mut self, now_s: f64, positions: Vec<Point>, is_busy: bool) {
        let is_near = |(then, now): (&Point, &Point)| then.distance(*now) < NEAR_M;
        if is_busy
            || self.positions.is_empty()
            || !self.positions.iter().zip(&positions).all(is_near)
        {
            *self = Self { positions, since_s: now_s };
        }
    }

    /// `last_event_s` is when the script last may give the robots a reason to move.
    pub(crate) fn has_ceased(&self, now_s: f64, last_event_s: f64) -> bool {
        now_s - self.since_s.max(last_event_s) > PATIENCE_S
    }
}
