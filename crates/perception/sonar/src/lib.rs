//! An underwater vehicle's track and map, after Hernández, Ridao, Ribas and Batlle, "MSISpIC: a
//! probabilistic scan matching algorithm using a mechanical scanned imaging sonar" (2009).
//!
//! A sonar's head takes many seconds to turn, and the vehicle moves meanwhile. So a Kalman filter over the
//! velocity log and the compass says where each beam was sent from, and how surely. The echoes of one
//! turn make a [`Scan`], and matching scans corrects what the filter has got wrong.

mod chart;
mod filter;
mod scan;
mod segment;
mod tracker;

pub use scan::Scan;
pub use segment::{Echo, Segmentation};
pub use tracker::{Method, Tracker};
