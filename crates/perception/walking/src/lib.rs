//! A person's track from an IMU on one foot, after Feliz, Zalama and Gómez García-Bermejo, "Pedestrian
//! tracking using inertial sensors" (2009).
//!
//! Integrated acceleration drifts within seconds. But a foot rests once in every stride, so whatever
//! velocity it seems to have then is error, and can be taken back out of the stride. The [`Tracker`]
//! is therefore one stride behind.

mod attitude;
mod compass;
mod stance;
mod storeys;
mod stride;
#[cfg(test)]
mod tests;
mod tracker;

pub use storeys::{STOREYS_M, USUAL_STOREY_M};
pub use tracker::{FootPose, Tally, Tracker};
