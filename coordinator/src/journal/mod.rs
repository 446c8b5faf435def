//! The coordinator's memory: events, and snapshots that spare it from replaying them all.

mod embedded;

use std::path::PathBuf;

pub(crate) use embedded::SledJournal;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A state that is the sum of its events.
pub(crate) trait Replayable: Default + Serialize + DeserializeOwned + 'static {
    type Event: Serialize + DeserializeOwned;

    fn apply(&mut self, event: Self::Event);
}

impl Replayable for dispatch::State {
    type Event = dispatch::Event;

    fn apply(&mut self, event: Self::Event) {
        Self::apply(self, event);
    }
}

impl Replayable for access::State {
    type Event = access::Event;

    fn apply(&mut self, event: Self::Event) {
        Self::apply(self, event);
    }
}

/// An append-only record of a state.
pub(crate) trait Journal<S: Replayable>: Send {
    /// The state after every event that was appended.
    fn load(&mut self) -> Result<S, JournalError>;
    /// Stores all of the events or none, and returns once a power cut could not undo that.
    fn append(&mut self, events: &[S::Event]) -> Result<(), JournalError>;
}

/// Why the journal cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("cannot use the journal in {}: {cause}", folder.display())]
pub struct JournalError {
    folder: PathBuf,
    cause: Cause,
}

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error(
        "another coordinator has it open\nhelp: stop that one, or choose another folder with --data"
    )]
    Locked,
    #[error("it has format {0}, which only a newer Cicerone can read")]
    Newer(String),
    #[error("entry {0} is missing")]
    Gap(u64),
    #[error("an entry is damaged: {0}")]
    Damaged(#[from] serde_json::Error),
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error(transparent)]
    Sled(#[from] sled::Error),
}
