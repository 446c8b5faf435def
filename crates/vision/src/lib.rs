//! What can be read from camera pictures.

mod encoding;

pub use encoding::{Encoding, Query};
