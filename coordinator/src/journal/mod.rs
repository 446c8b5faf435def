//! The coordinator's memory: events, and snapshots that spare it from replaying them all.
//!
//! In either store, an entry is a JSON array of events, or after a restore a JSON object: the whole state.

mod embedded;
mod lent;
mod replicated;

use std::path::{Path, PathBuf};

pub(crate) use embedded::{Entry, Remains, Verified};
pub(crate) use lent::{LentJournal, stopping};
pub(crate) use replicated::Follower;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A state that is the sum of its events.
pub(crate) trait Replayable:
    Default + Serialize + DeserializeOwned + Send + 'static
{
    type Event: Serialize + DeserializeOwned;

    fn apply(&mut self, event: Self::Event);

    fn replay(&mut self, entry: &[u8]) -> serde_json::Result<()> {
        if entry.starts_with(b"{") {
            *self = serde_json::from_slice(entry)?;
        } else {
            serde_json::from_slice::<Vec<_>>(entry)?
                .into_iter()
                .for_each(|event| self.apply(event));
        }
        Ok(())
    }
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
    /// Stores all of an entry or none, and returns once a power cut could not undo that.
    fn write(&mut self, entry: serde_json::Result<Vec<u8>>) -> Result<(), JournalError>;
    /// Begins to put a snapshot in the place of its entries. In JetStream, the leader's follower does that.
    fn trim(&mut self) {}

    fn append(&mut self, events: &[S::Event]) -> Result<(), JournalError> {
        if events.is_empty() { Ok(()) } else { self.write(serde_json::to_vec(events)) }
    }

    fn replace(&mut self, state: &S) -> Result<(), JournalError> {
        self.write(serde_json::to_vec(state))
    }
}

/// Why the journal cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("cannot use the journal in {place}: {cause}")]
pub struct JournalError {
    place: String,
    cause: Cause,
}

impl JournalError {
    fn at(folder: &Path, cause: Cause) -> Self {
        Self { place: folder.display().to_string(), cause }
    }

    /// Which file is damaged and how, if that is what is wrong.
    pub(crate) fn damage(&self) -> Option<String> {
        match &self.cause {
            Cause::Damaged(what) => Some(what.clone()),
            _ => None,
        }
    }

    pub(crate) fn may_pass(&self) -> bool {
        matches!(&self.cause, Cause::Cluster(cause) if !matches!(cause, cluster::Error::Newer(_)))
            || matches!(self.cause, Cause::TermOver)
    }
}

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error(
        "another coordinator has it open\nhelp: stop that one, or choose another folder with --data"
    )]
    Locked,
    #[error(
        "it has format {0}, which only a newer Cicerone can read\n\
         help: upgrade. If no newer one has used it, {file} is damaged: delete that, and run `cicerone check --salvage`",
        file = .1.display()
    )]
    Newer(u32, PathBuf),
    /// With the file's path, and what is wrong with it.
    #[error(
        "{0}\n\
         help: nothing has been changed. Put back a copy of the data folder, or start on an empty one and `cicerone restore` a backup, \
         or run `cicerone check --salvage` to keep what can still be read"
    )]
    Damaged(String),
    #[error(
        "it is checked in a copy, which cannot be made: {0}\n\
         help: free as much room as the journal takes, beside it or in the folder that TMPDIR names"
    )]
    NoCopy(std::io::Error),
    #[error("an entry cannot be read: {0}")]
    Unreadable(#[from] serde_json::Error),
    #[error("this coordinator no longer leads")]
    TermOver,
    #[error(transparent)]
    Cluster(#[from] cluster::Error),
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error(transparent)]
    Sled(#[from] sled::Error),
}

impl Cause {
    fn damaged(file: &Path, what: impl std::fmt::Display) -> Self {
        Self::Damaged(format!("{} {what}", file.display()))
    }
}
