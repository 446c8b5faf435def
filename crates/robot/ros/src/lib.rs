//! The standard ROS messages that Cicerone exchanges, and the bags that hold them. Nothing here needs ROS.
//!
//! Each message is declared once, in [`messages`]. That gives its reading from rosbridge's JSON, from
//! ROS 1's and ROS 2's bytes, its writing for ROS 2, and the definition that goes into a recording.

pub mod bag;
mod bytes;
mod field;
mod meaning;
pub mod messages;
#[cfg(test)]
mod tests;

pub use bytes::Dialect;
pub use field::{Bytes, Field, Message};
