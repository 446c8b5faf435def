//! Recordings as `ros2 bag record` and `rosbag record` leave them: folders and parts, in MCAP, SQLite or ROS 1's format,
//! compressed or not.
//!
//! Files are read from start to end, with little memory and without their indexes. So one that a power cut has ended
//! gives all that it has, and a bad record costs only itself.

mod clock;
mod content;
mod error;
mod folder;
mod format;
mod part;
mod recording;
mod survey;
#[cfg(test)]
mod tests;
mod track;
mod unpack;

pub use clock::Dating;
pub use content::{Content, Opened, open};
pub use error::{BagError, Cause};
pub use folder::holds_bags;
pub use recording::{Progress, Recording};
pub use survey::{Motion, Sensor, Survey};
pub use track::Track;
