//! The journal on this machine's disk.
//!
//! Its `folder` says how many entries there should be, and has a `snapshot` of the state after some. A sled tree holds
//! each entry in `piece`s. sled takes a damaged record for the end of its log and erases the rest, so
//! it is first given a `trial` copy, and the real files only once that has proved whole.

mod files;
mod folder;
mod piece;
mod replay;
mod salvage;
mod snapshot;
#[cfg(test)]
mod tests;
mod tree;
mod trial;

use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use formats::durable;

use self::folder::{Counter, Folder};
use self::replay::Replay;
pub(crate) use self::salvage::{Entry, Remains};
use self::tree::Tree;
use self::trial::Trial;
use super::{Cause, Journal, JournalError, Replayable};

/// Replaying this many bytes of entries takes about a tenth of a second.
const SNAPSHOT_EVERY: usize = 16 << 20;

/// A journal that is locked and has proved whole. Nothing in it has been changed.
pub(crate) struct Verified<S> {
    folder: Folder,
    replay: Replay<S>,
}

impl<S: Replayable> Verified<S> {
    /// A folder that does not exist holds an empty journal.
    pub(crate) fn read(path: &Path) -> Result<Self, JournalError> {
        let read = || {
            let folder = Folder::lock(path)?;
            let replay = match folder.count()? {
                Some(0) => Replay::default(),
                count => Trial::All.read(path, |events| Replay::whole(path, events, count))?,
            };
            Ok(Self { folder, replay })
        };
        read().map_err(|cause| JournalError::at(path, cause))
    }

    pub(crate) fn state(&self) -> &S {
        &self.replay.state
    }

    /// What is wrong with a snapshot that the entries have stood in for.
    pub(crate) fn spare_damage(&self) -> Option<&str> {
        self.replay.snapshot_fault.as_deref()
    }

    /// Refuses this journal if it is gone, though the one beside it has been used.
    pub(crate) fn check_beside<T>(&self, other: &Verified<T>) -> Result<(), JournalError> {
        let path = &self.folder.path;
        let is_gone = self.folder.is_new() && other.replay.entries > 0;
        let gone = || JournalError::at(path, Cause::damaged(path, "is missing, or empty"));
        (!is_gone).then_some(()).ok_or_else(gone)
    }

    /// Makes it ready for writing, in the present format.
    pub(crate) fn open(self) -> Result<SledJournal<S>, JournalError> {
        let path = self.folder.path.clone();
        SledJournal::open(self).map_err(|cause| JournalError::at(&path, cause))
    }
}

pub(crate) struct SledJournal<S> {
    path: PathBuf,
    events: Tree,
    counter: Counter,
    entries: u64,
    bytes_since_snapshot: usize,
    /// The state that the trial found, until it is loaded.
    found: Option<S>,
    snapshotting: Option<JoinHandle<()>>,
    _folder: Folder,
}

impl<S: Replayable> SledJournal<S> {
    fn open(Verified { mut folder, replay }: Verified<S>) -> Result<Self, Cause> {
        let Replay { state, entries, bytes_since_snapshot, snapshot_fault, .. } = replay;
        let (path, events_path) = (folder.path.clone(), folder.path.join(files::EVENTS));
        if let Some(fault) = snapshot_fault {
            tracing::warn!(
                "{fault}; the journal's entries have stood in for it, and it is removed"
            );
            durable::remove(&path.join(snapshot::FILE))?;
        }
        let counter = folder.prepare(entries)?;
        let events = Tree::open(&events_path)?;
        Ok(Self {
            path,
            events,
            counter,
            entries,
            bytes_since_snapshot,
            found: Some(state),
            snapshotting: None,
            _folder: folder,
        })
    }

    fn store(&mut self, entry: serde_json::Result<Vec<u8>>) -> Result<(), Cause> {
        let (json, mut batch) = (entry?, sled::Batch::default());
        piece::split(self.entries, &json).for_each(|(key, piece)| batch.insert(key, piece));
        self.events.store(batch)?;
        self.entries += 1;
        self.bytes_since_snapshot += json.len();
        Ok(self.counter.set(self.entries)?)
    }

    /// Works from what is stored, on a thread of its own, so that the fleet does not wait for it.
    fn begin_snapshot(&mut self, trims: bool) {
        if self.snapshotting.as_ref().is_some_and(|thread| !thread.is_finished()) {
            return;
        }
        let (path, events, entries) = (self.path.clone(), self.events.db.clone(), self.entries);
        self.bytes_since_snapshot = 0;
        self.snapshotting = Some(thread::spawn(move || {
            if let Err(cause) = take_snapshot::<S>(&path, &events, entries, trims) {
                tracing::warn!(
                    "cannot write a snapshot, so the next start will be slower: {cause}"
                );
            }
        }));
    }
}

/// Drops the entries from before the previous snapshot, so that a start takes no longer as the years go by. If it
/// `trims`, that snapshot and the entries since go too.
fn take_snapshot<S: Replayable>(
    path: &Path,
    events: &sled::Db,
    entries: u64,
    trims: bool,
) -> Result<(), Cause> {
    let Replay { state, snapshot_entries, .. } = Replay::<S>::until(path, events, entries)?;
    let draft = snapshot::draft(path, entries, &state)?;
    drop(state);
    if snapshot_entries.is_some() {
        snapshot::set_aside(path)?;
    }
    draft.keep()?;
    if trims {
        durable::remove(&path.join(snapshot::EARLIER_FILE))?;
    }
    drop_entries(events, if trims { entries } else { snapshot_entries.unwrap_or(0) })
}

/// The last entry of a snapshot stays, so that the tree always shows how many there have been.
fn drop_entries(events: &sled::Db, end: u64) -> Result<(), Cause> {
    for key in events.range(..end.saturating_sub(1).to_be_bytes()).keys() {
        events.remove(key?)?;
    }
    Ok(())
}

impl<S: Replayable> Journal<S> for SledJournal<S> {
    fn load(&mut self) -> Result<S, JournalError> {
        if let Some(state) = self.found.take() {
            return Ok(state);
        }
        self.snapshotting.take().map(JoinHandle::join);
        let replay = Replay::until(&self.path, &self.events.db, self.entries);
        replay.map(|replay| replay.state).map_err(|cause| JournalError::at(&self.path, cause))
    }

    fn write(&mut self, entry: serde_json::Result<Vec<u8>>) -> Result<(), JournalError> {
        self.found = None;
        self.store(entry).map_err(|cause| JournalError::at(&self.path, cause))?;
        if self.bytes_since_snapshot >= SNAPSHOT_EVERY {
            self.begin_snapshot(false);
        }
        Ok(())
    }

    fn trim(&mut self) {
        if self.bytes_since_snapshot > 0 {
            self.begin_snapshot(true);
        }
    }
}

/// The folder stays locked until nothing writes to it.
impl<S> Drop for SledJournal<S> {
    fn drop(&mut self) {
        self.snapshotting.take().map(JoinHandle::join);
    }
}
