//! Scale-invariant features, and finding a photo by them.

pub mod control;
mod features;
mod goal;
mod kernel;
mod matching;
#[cfg(test)]
mod pictures;
mod resize;

pub use features::Features;
pub use goal::{Goal, GoalMatch, TooPlain};
pub use matching::{Match, matches};
