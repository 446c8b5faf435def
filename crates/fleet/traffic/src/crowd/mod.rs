//! Planning for robots that stand too close together to be planned one at a time.
//!
//! They move in steps over a graph of the spots where they can wait. In a step each makes at most one hop,
//! pushing aside those in its way, towards its goal by a way that shuns the others' ways. A search over
//! where they all stand makes sure that no way out is missed.
//!
//! The hops of a step are made one after another, each past robots that stand. So they are safe for any outline, no ring of
//! robots has to turn all at once, and their order is an order of passage.

mod congestion;
mod corridor;
pub(crate) mod graph;
pub(crate) mod guide;
pub(crate) mod search;
pub(crate) mod standing;
pub(crate) mod step;
#[cfg(test)]
mod tests;

/// A robot's index among those that are planned together.
pub(crate) type Member = usize;
