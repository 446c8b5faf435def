//! Maps from laser scans: making them, joining them, and finding a robot on one.
//!
//! Scans become a `cloud` of small patches of wall. `search` finds roughly where a scan fits such a cloud,
//! and `fit` exactly. [`Slam`] and [`merge`] are both built from those.

mod clearance;
mod cloud;
mod evidence;
mod fit;
mod locate;
mod merge;
mod motion;
mod mount;
mod overlay;
pub mod papers;
mod particles;
mod search;
mod slam;
#[cfg(test)]
mod tests;
mod traces;
mod track;
mod ways;

pub use evidence::{TooLarge, draw};
pub use locate::{Belief, Locator};
pub use merge::{Doubt, MergeError, Placement, could_lie_at, merge, place};
pub use mount::{MountVerdict, Remount, check_mount, sharpness, telling_pairs};
pub use overlay::{Layer, overlay};
pub use slam::{Joint, Slam};
pub use ways::{Reach, Terrain};

/// All randomness here comes from a seed.
pub type Random = rand::rngs::Xoshiro256PlusPlus;
