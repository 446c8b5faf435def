//! The standard ROS messages that Cicerone exchanges, and the transforms between a robot's frames. Nothing here
//! needs ROS.
//!
//! Each message is declared once, in [`messages`]. That gives its reading from rosbridge's JSON, from
//! ROS 1's and ROS 2's bytes, its writing for ROS 2, and the definition that goes into a recording.

mod bytes;
mod entry;
mod field;
mod image;
mod meaning;
pub mod messages;
pub mod names;
mod scan;
#[cfg(test)]
mod tests;
pub mod tf;

pub use bytes::Dialect;
pub use entry::{Entry, Topic};
pub use field::{Bytes, Field, Message};
pub use scan::BeamOrder;
