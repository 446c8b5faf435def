//! How far a pose from landmarks can be believed.

use std::time::Duration;

use geometry::Pose;
use localisation::landmarks::Agreement;
use model::FixState;

/// Metres of driving past the wrong scenery after which the robot slows, and after which it is lost.
/// A passer-by hides the landmarks for less than the first; the second leaves room to stop within 1 m.
const UNCERTAIN_DOUBT_M: f64 = 0.1;
const LOST_DOUBT_M: f64 = 0.6;
/// What a metre counts for while an obstacle explains why the scenery looks wrong. It counts for up to
/// 0.3 as the last landmarks go.
const HINDERED_WEIGHT: f64 = 0.12;
/// The position's standard deviation at which the same happens, where there is nothing to see.
const UNCERTAIN_DEVIATION_M: f64 = 0.15;
const LOST_DEVIATION_M: f64 = 0.4;
/// A robot whose scenery vanished at once is lost after this long, whether it can move or not.
const SHAKEN_PATIENCE: Duration = Duration::from_secs(6);

#[derive(Debug, Default)]
pub(super) struct Trust {
    /// Grows with each metre that the camera contradicts, and shrinks with each that it confirms.
    doubt_m: f64,
    deviation_m: f64,
    last: Agreement,
    /// How long the camera has disagreed since most landmarks were there in one picture and few in the
    /// next. An obstacle covers them bit by bit, so this is not put down to one.
    shaken: Option<Duration>,
    now: Duration,
}

impl Trust {
    /// Takes the verdict on a picture, and the motion since the one before.
    pub(super) fn update(
        &mut self,
        now: Duration,
        agreement: Agreement,
        motion: Pose,
        is_hindered: bool,
    ) {
        let travelled_m = motion.position().length();
        if agreement.confirms() {
            self.doubt_m = (self.doubt_m - 2.0 * agreement.share() * travelled_m).max(0.0);
            self.shaken = None;
        } else if agreement.contradicts() {
            let has_vanished = self.last.found >= 2 * agreement.found + 4
                && self.last.share() - agreement.share() > 0.45;
            self.shaken = self
                .shaken
                .map(|lasted| lasted + (now - self.now))
                .or(has_vanished.then_some(Duration::ZERO));
            let is_excused = is_hindered && self.shaken.is_none();
            let weight =
                if is_excused { HINDERED_WEIGHT.max(0.3 - agreement.share()) } else { 1.0 };
            self.doubt_m += weight * travelled_m;
        } else if self.shaken.is_some() {
            self.doubt_m += travelled_m;
        }
        (self.now, self.last) = (now, agreement);
    }

    pub(super) fn set_deviation(&mut self, deviation_m: f64) {
        self.deviation_m = deviation_m;
    }

    pub(super) fn is_shaken(&self) -> bool {
        self.shaken.is_some()
    }

    pub(super) fn is_refuted(&self) -> bool {
        self.is_shaken() || (self.last.contradicts() && self.doubt_m > UNCERTAIN_DOUBT_M)
    }

    pub(super) fn state(&self) -> FixState {
        if self.confidence() <= 0.0 {
            FixState::Lost
        } else if self.is_shaken()
            || self.doubt_m > UNCERTAIN_DOUBT_M
            || self.deviation_m > UNCERTAIN_DEVIATION_M
        {
            FixState::Uncertain
        } else {
            FixState::Tracking
        }
    }

    /// The share of its allowance that the robot has left before it is lost.
    pub(super) fn confidence(&self) -> f32 {
        let waited = self.shaken.map_or(0.0, |lasted| lasted.div_duration_f64(SHAKEN_PATIENCE));
        (1.0 - waited.max(self.doubt_m / LOST_DOUBT_M).max(self.deviation_m / LOST_DEVIATION_M))
            .max(0.0) as f32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The states after pictures 5 cm apart in which this many of 20 landmarks are found.
    fn states(found: &[usize], is_hindered: bool) -> Vec<FixState> {
        let mut trust = Trust::default();
        let state = |(step, &found): (u64, &usize)| {
            let agreement = Agreement { view: 0, expected: 20, found };
            trust.update(
                Duration::from_millis(100 * step),
                agreement,
                Pose::new(0.05, 0.0, 0.0),
                is_hindered,
            );
            trust.state()
        };
        (0..).zip(found).map(state).collect()
    }

    #[test]
    fn an_obstacle_excuses_landmarks_that_fade_but_not_ones_that_vanish() {
        let (fading, vanishing) =
            ([&[18, 12, 6][..], &[0; 12]].concat(), [&[18, 18][..], &[0; 13]].concat());
        assert_eq!(states(&fading, true).last(), Some(&FixState::Uncertain));
        assert_eq!(states(&fading, false).last(), Some(&FixState::Lost));
        let carried = states(&vanishing, true);
        assert_eq!((carried[2], carried[14]), (FixState::Uncertain, FixState::Lost));
    }
}
