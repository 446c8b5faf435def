//! The webhooks and mail addresses that are told what happens, each with its own queue of messages.
//!
//! The queues follow from the journal: an event adds to those that want it, and a message leaves only once its delivery has been
//! journalled. So nothing is lost in a crash, and at most one message for each receiver is sent twice.

mod filter;
mod repeats;

use std::fmt;

use model::{Millis, Name, Timestamp};
use serde::{Deserialize, Serialize};

pub use self::filter::Filter;
pub(crate) use self::repeats::Repeats;
use crate::fleet::Fleet;
use crate::{Event, MissionNotice, Refusal, Series, State};

const MAX_RECEIVERS: usize = 100;
/// Beyond this many waiting messages, the oldest are dropped.
const MAX_WAITING: usize = 100_000;

/// Somewhere that messages go.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Receiver {
    /// What an administrator has set.
    pub settings: ReceiverSettings,
    /// What it has yet to take, oldest first.
    pub waiting: Series<News>,
    /// How many messages it has missed, for having too many waiting.
    pub dropped: u64,
    /// When it last took one.
    pub last_delivery: Option<Timestamp>,
}

/// Where a receiver is, and what it wants.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ReceiverSettings {
    /// How it is reached.
    pub channel: Channel,
    /// What it wants.
    pub filter: Filter,
    /// How often it is told again of alerts that nobody has acknowledged.
    pub repeat: Option<Millis>,
}

/// How a receiver is reached, with its secrets. The dispatcher does not read it.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Channel(pub String);

impl fmt::Debug for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad("Channel(…)")
    }
}

/// What one message is about.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum News {
    /// A mission has changed.
    Mission(MissionNotice),
    /// An alert has.
    Alert {
        /// Which.
        id: u64,
        /// How.
        change: AlertChange,
        /// When.
        at: Timestamp,
    },
}

/// What can happen to an alert.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs, reason = "the names say it")]
pub enum AlertChange {
    Raised,
    Repeated,
    Acknowledged,
    Resolved,
}

impl News {
    /// When it happened.
    pub fn at(&self) -> Timestamp {
        let (Self::Mission(MissionNotice { at, .. }) | Self::Alert { at, .. }) = self;
        *at
    }
}

impl Receiver {
    pub(crate) fn push(&mut self, news: News) {
        self.waiting.push(news);
        self.dropped += self.waiting.len().saturating_sub(MAX_WAITING) as u64;
        self.waiting.keep_newest(MAX_WAITING);
    }
}

impl State {
    /// A receiver that is changed keeps its queue.
    pub(crate) fn set_receiver(&mut self, name: Name, settings: ReceiverSettings) {
        let new = Receiver {
            settings: settings.clone(),
            waiting: Series::default(),
            dropped: 0,
            last_delivery: None,
        };
        self.receivers.entry(name).or_insert(new).settings = settings;
    }

    /// Queues something that has just been applied for each receiver that wants it.
    pub(crate) fn tell_receivers(&mut self, news: &News) {
        let mut receivers = std::mem::take(&mut self.receivers);
        for (name, receiver) in &mut receivers {
            if receiver.settings.filter.passes(name, news, self) {
                receiver.push(news.clone());
            }
        }
        self.receivers = receivers;
    }
}

/// Adds a receiver, or changes the one with its name.
pub(crate) fn set(
    fleet: &mut Fleet,
    name: Name,
    settings: ReceiverSettings,
) -> Result<(), Refusal> {
    let others = fleet.state().receivers.keys().filter(|other| **other != name);
    Refusal::unless_room(others.count(), MAX_RECEIVERS, "receivers")?;
    fleet.record(Event::ReceiverSet { name, settings });
    Ok(())
}
