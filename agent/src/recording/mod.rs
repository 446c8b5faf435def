//! Recording a run to MCAP, and playing it back.
//!
//! Sensors and commands are standard ROS 2 messages, for other tools. Those round what they hold, so
//! `/cicerone/inputs` has all that the pilot was given once more, exactly.

mod folder;
mod library;
mod playback;
mod record;
mod recorder;
mod replay;
mod routes;
mod topics;

pub use folder::Shelf;
pub use playback::{Playback, PlaybackError, Step};
pub(crate) use record::{Detail, Record};
pub(crate) use recorder::Recorder;

/// The topic that only Cicerone's own recordings have.
pub const INPUTS: &str = "/cicerone/inputs";
const PICTURES: &str = "/camera/image/compressed";
/// Format 1 has only level pinhole cameras, and is read alike.
const FORMAT: u32 = 2;
