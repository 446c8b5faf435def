//! Where a robot is, and how sure it can be.

pub mod landmarks;
pub mod papers;
mod views;

pub use views::{BadViews, Localiser, SINGLE_FIX_MATCHES, single_fix};
