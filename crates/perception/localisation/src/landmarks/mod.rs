//! A robot's pose on a taught route, to a centimetre or two, from one camera and odometry.
//!
//! Turning until the picture lines up with the taught one brings a robot back to its route only over
//! about the distance to what it sees, and says little about progress. Knowing how far away things are
//! fixes both. So each taught view gets landmarks: patches whose depths come from a bundle adjustment of
//! the neighbouring views and the teacher's odometry. While following, the [`Tracker`] predicts where the
//! nearby landmarks should appear, and keeps the matches that agree with each other. From those it corrects
//! its pose, its odometry's biases, and its camera's tilt and delay.
//!
//! Poses are in the frame of the route's first view. That frame drifts, but only nearby views are ever
//! compared, so the drift does no harm.

mod agreement;
mod alignment;
mod bundle;
mod calibration;
mod change;
mod consensus;
mod estimate;
mod keyframe;
mod look;
mod map;
mod matching;
mod odometry;
mod prepared_frame;
mod tracker;
mod transfer;
mod viewpoint;

pub use agreement::Agreement;
pub use calibration::{CalibrationError, calibrate};
pub use look::{BadLook, PreparedLook, check_look};
pub use map::LandmarkMap;
pub use odometry::RecentOdometry;
pub use prepared_frame::PreparedFrame;
pub use tracker::Tracker;
pub use viewpoint::Viewpoint;
