//! A camera's pan and zoom, which take their time.

use std::time::Duration;

use model::Gaze;

/// Radians a second, and doublings of the zoom a second.
const PAN_SPEED: f64 = 1.6;
const ZOOM_SPEED: f64 = 2.0;

#[derive(Debug, Default)]
pub(crate) struct Head {
    pub(crate) wanted: Gaze,
    pub(crate) gaze: Gaze,
    /// When it last moved, if it has.
    moved: Option<Duration>,
}

impl Head {
    /// Moves for the `period` that ends `now`.
    pub(crate) fn advance(&mut self, now: Duration, period: Duration) {
        if self.gaze == self.wanted {
            return;
        }
        let (Gaze { pan_rad, zoom }, seconds) = (self.gaze, period.as_secs_f64());
        let (turn_rad, factor) = (PAN_SPEED * seconds, (ZOOM_SPEED * seconds).exp2());
        self.gaze = Gaze {
            pan_rad: self.wanted.pan_rad.clamp(pan_rad - turn_rad, pan_rad + turn_rad),
            zoom: self.wanted.zoom.clamp(zoom / factor, zoom * factor),
        };
        self.moved = Some(now);
    }

    /// Where it has pointed since a moment, unless it has moved.
    pub(crate) fn steady_since(&self, then: Duration) -> Option<Gaze> {
        Some(self.gaze).filter(|_| self.moved.is_none_or(|moved| moved <= then))
    }
}
