//! A robot's pose on a taught route, to a centimetre or two, from one camera and odometry.
//!
//! Turning until the picture lines up with the taught one brings a robot back to its route only over
//! about the distance to what it sees, and says little about progress. Knowing how far away things are
//! fixes both. So each taught view gets landmarks: patches whose depth is triangulated from the
//! neighbouring views and the teacher's odometry. While following, the [`Tracker`] predicts where the
//! nearest view's landmarks should appear, keeps the sightings that agree with each other, and corrects
//! its pose and its odometry's biases from their columns alone.
//!
//! Poses are in the frame of the teacher's odometry. That frame drifts, but only nearby views are ever
//! compared, so the drift does no harm.

mod agreement;
mod change;
mod consensus;
mod estimate;
mod look;
mod map;
mod tracker;
mod transfer;

pub use agreement::Agreement;
pub use look::Sight;
pub use map::LandmarkMap;
pub use tracker::Tracker;
