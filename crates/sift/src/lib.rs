//! Scale-invariant features, and finding a photo by them.

/// Placeholder.
#[derive(Debug)]
pub struct Goal;

impl Goal {
    /// Placeholder.
    pub fn new<T>(_: &T) -> Result<Self, String> { Ok(Self) }
}
