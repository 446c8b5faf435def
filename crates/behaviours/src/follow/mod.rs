//! Following one taught route: odometry leads, and the camera corrects it.

mod course;
mod follower;
mod path;
mod seek;
mod steer;
mod trust;

pub use course::Course;
pub(crate) use follower::{Follower, Following};
pub(crate) use seek::{Seeker, Seeking};
