//! How far a follower's pose can be believed.

use localisation::landmarks::Agreement;
use model::FixState;

/// Metres of driving past the wrong scenery after which the robot slows, and after which it is lost.
/// A passer-by hides the landmarks for less than the first; the second leaves room to stop within 1 m.
const UNCERTAIN_DOUBT_M: f64 = 0.1;
const LOST_DOUBT_M: f64 = 0.7;
/// The position's standard deviation at which the same happens, where there is nothing to see.
const UNCERTAIN_DEVIATION_M: f64 = 0.15;
const LOST_DEVIATION_M: f64 = 0.4;

#[derive(Debug, Default)]
pub(super) struct Trust {
    /// Grows with each metre that the camera contradicts, and shrinks with each that it confirms.
    doubt_m: f64,
    deviation_m: f64,
}

impl Trust {
    pub(super) fn update(&mut self, agreement: Agreement, travelled_m: f64, deviation_m: f64) {
        self.deviation_m = deviation_m;
        if agreement.contradicts() {
            self.doubt_m += travelled_m;
        } else if agreement.confirms() {
            self.doubt_m = (self.doubt_m - 2.0 * agreement.share() * travelled_m).max(0.0);
        }
    }

    pub(super) fn state(&self) -> FixState {
        if self.confidence() <= 0.0 {
            FixState::Lost
        } else if self.doubt_m > UNCERTAIN_DOUBT_M || self.deviation_m > UNCERTAIN_DEVIATION_M {
            FixState::Uncertain
        } else {
            FixState::Tracking
        }
    }

    /// The share of its allowance that the robot has left before it is lost.
    pub(super) fn confidence(&self) -> f32 {
        (1.0 - (self.doubt_m / LOST_DOUBT_M).max(self.deviation_m / LOST_DEVIATION_M)).max(0.0)
            as f32
    }
}
