//! The site, its missions, and which robot does what.
//!
//! The [`Dispatcher`] is a state machine with no clock and no I/O. Everything that must outlive a
//! crash changes only through an [`Event`]: its owner writes the events of each call to a journal
//! before it acts on the result, and replays them to restart.
//!
//! Grants are not journalled, but the plans that they are part of are. After a restart each robot is
//! taken to be anywhere on its plan until it has stopped and said where.

mod alert;
mod calendar;
mod dispatcher;
mod event;
mod expiry;
mod files;
mod mission;
mod notice;
mod photo;
mod refusal;
mod repeat;
mod robot;
mod salvage;
mod series;
mod sightings;
mod site_stop;
mod state;
mod succession;
mod trusted_time;

pub use alert::Alert;
pub use dispatcher::{Choices, Claim, Dispatcher, Wish};
pub use event::Event;
pub use expiry::Expiry;
pub use files::Files;
pub use mission::{Mission, MissionId, MissionState, Saved, SurveyMap, UnseenArrival};
pub use notice::{Change, MissionNotice, Notice};
pub use photo::Photo;
pub use refusal::Refusal;
pub use repeat::{BadRepeat, Repeat};
pub use robot::{Anchor, Certainty, Robot, Whereabouts};
pub use series::Series;
pub use site_stop::SiteStop;
pub use state::State;
pub use trusted_time::TrustedTime;
