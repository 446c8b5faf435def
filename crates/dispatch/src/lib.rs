//! The site, its missions and who drives when.
//!
//! The [`Dispatcher`] is a state machine with no clock and no I/O. Everything that must outlive a
//! crash changes only through an [`Event`]: its owner writes the events of each call to a journal
//! before it acts on the result, and replays them to restart.

mod alert;
mod allocation;
mod dispatcher;
mod event;
mod mission;
mod planning;
mod refusal;
mod robot;
mod sightings;
mod site;
mod state;

pub use alert::Alert;
pub use dispatcher::Dispatcher;
pub use event::Event;
pub use mission::{Mission, MissionId, MissionRequest, MissionState, Step, Timestamp};
pub use refusal::Refusal;
pub use robot::{Robot, Whereabouts};
pub use site::{Route, Site};
pub use state::State;
