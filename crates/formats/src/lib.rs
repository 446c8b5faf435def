//! Readers and writers of outside files.

pub mod durable;
pub mod picture;
pub mod text;
