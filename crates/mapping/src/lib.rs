//! Maps from laser scans: making them, joining them, and finding a robot on one.
//!
//! Scans become a `cloud` of small patches of wall. `search` finds roughly where a scan fits such a cloud,
//! and `fit` exactly. [`Slam`] and [`merge`] are both built from those.

mod cloud;
mod evidence;
mod fit;
mod locate;
mod merge;
mod motion;
pub mod papers;
mod particles;
mod search;
mod slam;
#[cfg(test)]
mod tests;

pub use evidence::{TooLarge, draw};
pub use locate::{Belief, Locator, Sighting};
pub use merge::{MergeError, Placement, merge};
pub use slam::Slam;

/// All randomness here comes from a seed.
pub type Random = rand::rngs::Xoshiro256PlusPlus;
