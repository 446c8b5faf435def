//! What is wrong with a file that a site is imported from.

/// Why a file cannot be read.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {cause}")]
pub struct Mistake {
    /// A line, such as `line 12`, or a path, such as `levels.L1.lanes[12]`.
    pub place: String,
    /// What is wrong there.
    pub cause: String,
}

impl Mistake {
    /// At a place in the file.
    pub fn new(place: impl Into<String>, cause: impl Into<String>) -> Self {
        Self { place: place.into(), cause: cause.into() }
    }
}
