//! What an index must be told about a kind of address.

/// What a sketch is made of.
#[derive(Debug, Clone)]
pub struct Features {
    /// Near addresses have values that point the same way; their length does not count. The first
    /// [`Self::OUTLINE_LEN`] say the most, and make the outline.
    pub values: [f32; Self::LEN],
    /// How far the address is from others in general, whichever way they point.
    pub remoteness: f32,
}

impl Features {
    /// With two bytes for the remoteness, a sketch fills four cache lines.
    pub const LEN: usize = 254;
    /// And an outline fills one.
    pub const OUTLINE_LEN: usize = 62;
}

/// An optimistic estimate of the distance between a variant and an address: `base` plus a multiple of
/// each thing that is known of them.
#[derive(Debug, Clone, Copy)]
pub struct Estimator {
    /// The lower this is, the fewer matches are missed, and the longer a search takes.
    pub base: f32,
    /// For the cosine between their values. It is negative.
    pub per_cosine: f32,
    /// For the remoteness of the address.
    pub per_remoteness: f32,
    /// For the remoteness of the variant.
    pub per_query_remoteness: f32,
    /// How much worse than a close match's the estimate of a still nearer address can be.
    pub slack: f32,
}

/// How addresses of some kind are indexed.
#[derive(Debug, Clone, Copy)]
pub struct Sketching {
    /// Describes an address or a variant.
    pub features: fn(address: &[u8]) -> Features,
    /// The distance that an estimate of 1 stands for.
    pub unit: f32,
    /// A match is close below this many units, which chance does not reach.
    pub close: f32,
    /// For the nearest address of a run, from the mean of the run's outlines and remotenesses.
    pub run: Estimator,
    /// What that estimate gains for the spread of a run: the Euclidean distance from the mean to the
    /// furthest outline, where an outline has length 1. It is negative.
    pub per_spread: f32,
    /// From an outline.
    pub outline: Estimator,
    /// From a sketch.
    pub sketch: Estimator,
}

impl Estimator {
    /// A part of an estimate, as the cosine that would have the same effect.
    pub(super) fn as_cosine(&self, part: f32) -> f32 {
        part / self.per_cosine
    }
}
