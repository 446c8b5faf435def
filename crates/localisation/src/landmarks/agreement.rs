//! The verdict on a picture.

/// How well a picture bears out a pose.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Agreement {
    /// The view that the picture was compared with.
    pub view: usize,
    /// Its landmarks that should be in the picture.
    pub expected: usize,
    /// Those that are, where one pose puts them all.
    pub found: usize,
}

impl Agreement {
    /// A pose has three unknowns, so it takes more landmarks than that to show anything.
    const MIN_LANDMARKS: usize = 5;

    /// The share of the expected landmarks that were found.
    pub fn share(self) -> f64 {
        self.found as f64 / self.expected.max(1) as f64
    }

    /// Whether the robot is where it was expected.
    pub fn confirms(self) -> bool {
        self.found >= Self::MIN_LANDMARKS && self.share() >= 0.4
    }

    /// Whether the match is too good to be chance, even where the pose was hardly known beforehand.
    pub fn is_clear(self) -> bool {
        (self.found >= 12 && self.share() >= 0.7) || (self.found >= 8 && self.share() >= 0.85)
    }

    /// Whether much is there but much is missing, as it is from a pose that is slightly wrong.
    pub(super) fn is_partial(self) -> bool {
        self.found >= Self::MIN_LANDMARKS && (0.3..0.8).contains(&self.share())
    }

    /// Whether there was enough to see, and it is not there.
    pub fn contradicts(self) -> bool {
        self.expected > Self::MIN_LANDMARKS && !self.confirms()
    }
}
