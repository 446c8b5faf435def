//! The journal on this machine's disk.
//!
//! Its folder holds `format` (the version, as text), `lock`, `events/` (a sled tree from each entry's
//! big-endian number to a JSON array of events) and `snapshot.json` (the state after some entry). Events
//! are kept for good: they are the audit trail, and they make a snapshot safe to lose.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use dispatch::{Event, State};
use formats::durable;

use super::{Cause, Journal, JournalError};

const FORMAT: &str = "1";
/// Replaying this many entries takes tens of milliseconds.
const SNAPSHOT_EVERY: u64 = 10_000;
/// Entries are read once, in order, so a cache gains little.
const CACHE_BYTES: u64 = 8 << 20;

pub(crate) struct SledJournal {
    folder: PathBuf,
    events: sled::Db,
    /// sled's own flush does not reach the disk on Linux; syncing its file does.
    events_file: File,
    entries: u64,
    _lock: File,
}

impl SledJournal {
    pub(crate) fn open(folder: &Path) -> Result<Self, JournalError> {
        Self::try_open(folder).map_err(|cause| JournalError { folder: folder.to_owned(), cause })
    }

    fn try_open(folder: &Path) -> Result<Self, Cause> {
        let (format_file, events_folder) = (folder.join("format"), folder.join("events"));
        if !format_file.try_exists()? {
            durable::create_folder(folder)?;
            durable::write(&format_file, format!("{FORMAT}\n").as_bytes())?;
        }
        let format = fs::read_to_string(format_file)?;
        if format.trim() != FORMAT {
            return Err(Cause::Newer(format.trim().to_owned()));
        }
        let lock = File::create(folder.join("lock"))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Cause::Locked,
            TryLockError::Error(error) => error.into(),
        })?;

        durable::create_folder(&events_folder)?;
        let events = sled::Config::new().path(&events_folder).cache_capacity(CACHE_BYTES).open()?;
        durable::sync_folder(&events_folder)?;
        let events_file = File::options().write(true).open(events_folder.join("db"))?;
        Ok(Self { folder: folder.to_owned(), events, events_file, entries: 0, _lock: lock })
    }

    fn snapshot_file(&self) -> PathBuf {
        self.folder.join("snapshot.json")
    }

    fn replay(&mut self) -> Result<State, Cause> {
        let snapshot = fs::read(self.snapshot_file()).ok();
        let mut state;
        (self.entries, state) =
            snapshot.and_then(|json| serde_json::from_slice(&json).ok()).unwrap_or_default();
        for entry in self.events.range(self.entries.to_be_bytes()..) {
            let (number, json) = entry?;
            if number != self.entries.to_be_bytes() {
                return Err(Cause::Gap(self.entries));
            }
            for event in serde_json::from_slice::<Vec<Event>>(&json)? {
                State::apply(&mut state, event);
            }
            self.entries += 1;
        }
        Ok(state)
    }

    fn write(&mut self, events: &[Event]) -> Result<(), Cause> {
        self.events.insert(self.entries.to_be_bytes(), serde_json::to_vec(events)?)?;
        self.events.flush()?;
        self.events_file.sync_all()?;
        self.entries += 1;
        Ok(())
    }

    fn write_snapshot(&self, state: &State) -> Result<(), Cause> {
        Ok(durable::write(&self.snapshot_file(), &serde_json::to_vec(&(self.entries, state))?)?)
    }

    fn error(&self, cause: Cause) -> JournalError {
        JournalError { folder: self.folder.clone(), cause }
    }
}

impl Journal for SledJournal {
    fn load(&mut self) -> Result<State, JournalError> {
        self.replay().map_err(|cause| self.error(cause))
    }

    fn append(&mut self, events: &[Event], state: &State) -> Result<(), JournalError> {
        self.write(events).map_err(|cause| self.error(cause))?;
        if self.entries.is_multiple_of(SNAPSHOT_EVERY)
            && let Err(cause) = self.write_snapshot(state)
        {
            tracing::warn!("cannot write a snapshot, so the next start will be slower: {cause}");
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use dispatch::Route;
    use model::RouteId;

    use super::*;

    fn append_route(journal: &mut SledJournal, state: &mut State, id: u64) {
        let [name, from, to] =
            ["name", "from", "to"].map(|text| format!("{text} {id}").parse().unwrap());
        let route =
            Route { id: RouteId(u64::MAX - id), name, from, to, length_m: 1.5, view_count: 9 };
        let event = Event::RouteSet { route };
        state.apply(event.clone());
        journal.append(&[event], state).unwrap();
    }

    #[test]
    fn a_snapshot_and_later_events_make_the_state_and_so_do_the_events_alone() {
        let folder = tempfile::tempdir().unwrap();
        let (mut journal, mut state) =
            (SledJournal::open(folder.path()).unwrap(), State::default());
        append_route(&mut journal, &mut state, 1);
        journal.write_snapshot(&state).unwrap();
        append_route(&mut journal, &mut state, 2);

        let first = journal.events.remove(0u64.to_be_bytes()).unwrap().unwrap();
        assert_eq!(journal.load().unwrap(), state);
        fs::write(journal.snapshot_file(), "damaged").unwrap();
        assert!(journal.load().unwrap_err().to_string().ends_with("entry 0 is missing"));
        journal.events.insert(0u64.to_be_bytes(), first).unwrap();
        assert_eq!(journal.load().unwrap(), state);
    }

    #[test]
    fn a_second_coordinator_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let _first = SledJournal::open(folder.path()).unwrap();
        assert!(matches!(SledJournal::try_open(folder.path()), Err(Cause::Locked)));
    }

    #[test]
    fn a_newer_format_is_refused_untouched() {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("format"), "2\n").unwrap();
        assert!(matches!(SledJournal::try_open(folder.path()), Err(Cause::Newer(_))));
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
