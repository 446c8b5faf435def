//! What can be read from camera pictures.

mod encoding;
pub mod heading;
pub mod markers;
pub mod papers;
pub mod patches;
mod quality;
mod rectify;
mod shrink;

pub use encoding::{Encoding, Query};
pub use quality::picture_fault;
pub use rectify::{rectify, rectify_ahead};
pub use shrink::{shrink, shrink_to};
