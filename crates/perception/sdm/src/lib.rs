//! An arithmetic sparse distributed memory: byte addresses, compared by the sum of their absolute
//! differences, and kept in the sequences in which they were learnt.
//!
//! The method is the arithmetic mode of Mendes, Coimbra and Crisóstomo, "Robot Navigation Using View
//! Sequences and Sliding Window Search". It departs from that paper in two ways. Each address gets
//! exactly one location, whose datum is its own sequence and index. And a read gives the nearest
//! locations rather than those within an access radius, because a localiser needs the runners-up to
//! know how sure it is.
//!
//! A *query* is a set of *variants*, such as one picture at several sideways shifts. Its distance
//! to a location is the least over those variants.

mod batch;
mod index;
mod kernel;
mod memory;
pub mod papers;
mod ranking;
pub mod reference;
mod search;

pub use index::{Estimator, Features, Index, Sketching};
pub use kernel::{Kernel, distance};
pub use memory::{Error, Memory};
pub use ranking::{Match, Ranking};
pub use search::Scope;
