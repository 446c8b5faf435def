//! The site, its missions, and which robot does what.
//!
//! The [`Dispatcher`] is a state machine with no clock and no I/O. Everything that must outlive a
//! crash changes only through an [`Event`]: its owner writes the events of each call to a journal
//! before it acts on the result, and replays them to restart.
//!
//! Grants are not journalled, but the plans that they are part of are. After a restart each robot is
//! taken to be anywhere on its plan until it has stopped and said where.
//!
//! The dispatcher is made of parts, each of which keeps its own state to itself. From the bottom up:
//!
//! | Part | Job |
//! |---|---|
//! | `fleet` | What all parts work on: the `ledger` of events, the `clock`, the `roster` of robots, and traffic |
//! | `step`, `estimate` | What each kind of step asks for, and how long that takes |
//! | `motion` | Plans, grants, halts, and the space that is kept for each robot |
//! | `missions` | Accepting, allocating, confirming, amending and ending missions |
//! | `recovery`, `self_locating` | Finding robots that are unsure where they are, and believing those that know |
//! | `loads` | What robots carry, and the actions that change that |
//! | `charging` | Who must charge, and where |
//! | `building` | Asking for doors and lifts, holding grants back until they are open, and the alarm |
//! | `shelter` | Where a robot gets out of a doorway, or goes in an alarm |
//! | `planner` | Sending robots through the traffic |
//! | `site` | Edits, and the graph that follows them |
//! | `upkeep` | The health, later looks and earlier versions of taught routes |
//! | `connections`, `outcomes` | What robots say |
//! | `watchdog`, `reasons` | Waits: why they are, and when they are too long |
//! | `alerts`, `receivers` | Raising and resolving alerts, and the queues of those who are told |
//! | `history` | Timelines, and what goes into the totals |
//! | `archive` | The ended missions that are kept on disk alone |

mod aim;
mod alarm;
mod alerts;
mod archive;
mod building;
mod calendar;
mod charging;
mod clock;
mod companions;
mod connections;
mod dispatcher;
mod estimate;
mod event;
mod expiry;
mod files;
mod fleet;
mod history;
mod ledger;
mod loads;
mod lookup;
mod mission;
mod missions;
mod motion;
mod notes;
mod notice;
mod outcomes;
mod photo;
mod plan_ids;
mod planner;
mod reasons;
mod receivers;
mod recovery;
mod refusal;
mod repeat;
mod robot;
mod roster;
mod salvage;
mod saved;
mod self_locating;
mod series;
mod session;
mod shelter;
mod sightings;
mod site;
mod site_stop;
mod state;
mod step;
mod storage;
mod succession;
mod trusted_time;
mod upkeep;
mod watchdog;
pub mod words;

pub use alarm::Alarm;
pub use alerts::{Act, Alert, AlertState, Cause};
pub use archive::{Archive, Volume, VolumeId, Wanted};
pub use building::{DoorStatus, LiftStatus};
pub use dispatcher::Dispatcher;
pub use event::Event;
pub use expiry::Expiry;
pub use files::Files;
pub use history::{Doing, Phase};
pub use mission::{Mission, MissionId, MissionState, SurveyMap, UnseenArrival};
pub use missions::amending::Addition;
pub use missions::confirming::{Confirmation, Standing};
pub use missions::schedules::ScheduleChange;
pub use missions::visitors::{Choices, Wish};
pub use notes::{Ending, Notes, Proof, Receipt, Setback};
pub use notice::{Change, MissionNotice, Notice};
pub use photo::Photo;
pub use receivers::{AlertChange, Channel, Filter, News, Receiver, ReceiverSettings};
pub use refusal::Refusal;
pub use repeat::{BadRepeat, Repeat};
pub use robot::{Adapter, Anchor, Certainty, DoorMark, Parcel, Robot, Whereabouts};
pub use roster::{Claim, Lesson};
pub use saved::Saved;
pub use series::Series;
pub use session::Session;
pub use site::{BuildingEditor, NewVersion, Revision, SignEditor, SiteDraft, SiteEditor};
pub use site_stop::SiteStop;
pub use state::State;
pub use trusted_time::TrustedTime;
pub use upkeep::{
    Health, LookRole, Looks, RouteEdit, RouteVersion, SectionHealth, StoredLook, Upkeep,
};
