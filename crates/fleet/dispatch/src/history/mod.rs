//! What is kept to answer questions afterwards: each mission's timeline, and the fleet's totals.

mod counting;
mod doing;
mod meters;
mod odometry;
mod recorder;
mod timeline;

pub(crate) use self::counting::count_reading;
pub(crate) use self::meters::Meters;
pub(crate) use self::recorder::Recorder;
pub(crate) use self::timeline::Timeline;
pub use self::timeline::{Doing, Phase};
