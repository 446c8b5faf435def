//! The verdict on a picture.

use super::consensus::Consensus;
use super::matching::Prediction;

/// How well a picture bears out a pose.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Agreement {
    /// The view that the picture was compared with.
    pub view: usize,
    /// The landmarks that should be in the picture. One that is seen from an unfamiliar angle, and is not found,
    /// counts as a fraction.
    pub expected: usize,
    /// Those that are, where one pose puts them all.
    pub found: usize,
}

impl Agreement {
    /// Some pose can be found that explains fewer landmarks than this, whatever the picture shows.
    const MIN_LANDMARKS: usize = 6;

    pub(super) fn of(view: usize, predictions: &[Prediction], consensus: &Consensus) -> Self {
        let missing =
            predictions.iter().zip(&consensus.inliers).filter(|(_, found)| found.is_none());
        let missing: f64 = missing.map(|(prediction, _)| prediction.chance).sum();
        let found = consensus.found();
        Self { view, expected: found + missing.round() as usize, found }
    }

    /// The share of the expected landmarks that were found.
    pub fn share(self) -> f64 {
        self.found as f64 / self.expected.max(1) as f64
    }

    /// For choosing between two matches: many landmarks are good, and many missing are bad.
    pub fn weight(self) -> f64 {
        self.found as f64 * self.share()
    }

    /// Whether the robot is where it was expected.
    pub fn confirms(self) -> bool {
        self.found >= Self::MIN_LANDMARKS && self.share() >= 0.4
    }

    /// Whether enough is there to correct a pose that was well known already, though much else may have changed.
    pub fn supports(self) -> bool {
        self.confirms() || (self.found >= 10 && self.share() >= 0.2)
    }

    /// Whether the match is too good to be chance, even where the pose was hardly known beforehand.
    pub fn is_clear(self) -> bool {
        (self.found >= 15 && self.share() >= 0.7) || (self.found >= 10 && self.share() >= 0.85)
    }

    /// Whether so little was found that it gives no hint where to look next.
    pub(super) fn is_hopeless(self) -> bool {
        self.found < 4
    }

    /// Whether there was enough to see, and it is not there.
    pub fn contradicts(self) -> bool {
        self.expected > Self::MIN_LANDMARKS && !self.confirms()
    }
}
