//! The journal on this machine's disk.
//!
//! Its folder holds `format` (the version, as text), `lock`, `events/` and `snapshot.json` (the state
//! after some entry). An entry is a JSON array of events, which a sled tree holds in pieces, under the
//! big-endian numbers of the entry and the piece. Events are kept for good: they are the audit trail,
//! and they make a snapshot safe to lose.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use dispatch::{Event, State};
use formats::durable;

use super::{Cause, Journal, JournalError};

const FORMAT: &str = "1";
/// Replaying this many bytes of entries takes about a tenth of a second.
const SNAPSHOT_EVERY: usize = 16 << 20;
/// sled never syncs the files to which it moves large pages, and a page holds up to 16 values.
const PIECE_BYTES: usize = 4096;
/// Entries are read once, in order, so a cache gains little.
const CACHE_BYTES: u64 = 8 << 20;

pub(crate) struct SledJournal {
    folder: PathBuf,
    events: sled::Db,
    /// sled's own flush does not reach the disk on Linux; syncing its file does.
    events_file: File,
    entries: u64,
    bytes_since_snapshot: usize,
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
        Ok(Self {
            folder: folder.to_owned(),
            events,
            events_file,
            entries: 0,
            bytes_since_snapshot: 0,
            _lock: lock,
        })
    }

    fn snapshot_file(&self) -> PathBuf {
        self.folder.join("snapshot.json")
    }

    fn replay(&mut self) -> Result<State, Cause> {
        let snapshot = fs::read(self.snapshot_file()).ok();
        let mut state;
        (self.entries, state) =
            snapshot.and_then(|json| serde_json::from_slice(&json).ok()).unwrap_or_default();
        let mut pieces = self.events.range(self.entries.to_be_bytes()..).peekable();
        while pieces.peek().is_some() {
            let mut json = Vec::new();
            let number = self.entries.to_be_bytes();
            while let Some(piece) = pieces
                .next_if(|piece| piece.as_ref().map_or(true, |(key, _)| key.starts_with(&number)))
            {
                json.extend_from_slice(&piece?.1);
            }
            if json.is_empty() {
                return Err(Cause::Gap(self.entries));
            }
            for event in serde_json::from_slice::<Vec<Event>>(&json)? {
                State::apply(&mut state, event);
            }
            (self.entries, self.bytes_since_snapshot) =
                (self.entries + 1, self.bytes_since_snapshot + json.len());
        }
        Ok(state)
    }

    fn write(&mut self, events: &[Event]) -> Result<(), Cause> {
        let (json, mut batch) = (serde_json::to_vec(events)?, sled::Batch::default());
        for (number, piece) in (0..).zip(json.chunks(PIECE_BYTES)) {
            batch.insert(key(self.entries, number), piece);
        }
        self.events.apply_batch(batch)?;
        self.bytes_since_snapshot += json.len();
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

fn key(entry: u64, piece: u32) -> Vec<u8> {
    [&entry.to_be_bytes()[..], &piece.to_be_bytes()].concat()
}

impl Journal for SledJournal {
    fn load(&mut self) -> Result<State, JournalError> {
        self.replay().map_err(|cause| self.error(cause))
    }

    fn append(&mut self, events: &[Event], state: &State) -> Result<(), JournalError> {
        if events.is_empty() {
            return Ok(());
        }
        self.write(events).map_err(|cause| self.error(cause))?;
        let is_due = self.bytes_since_snapshot >= SNAPSHOT_EVERY;
        self.bytes_since_snapshot *= usize::from(!is_due);
        if is_due && let Err(cause) = self.write_snapshot(state) {
            tracing::warn!("cannot write a snapshot, so the next start will be slower: {cause}");
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use geometry::Pose;
    use layout::{Route, Shape};
    use model::RouteId;

    use super::*;

    fn append_route(journal: &mut SledJournal, state: &mut State, id: u64) {
        let [name, from, to] =
            ["name", "from", "to"].map(|text| format!("{text} {id}").parse().unwrap());
        let shape = Shape::through(&[Pose::default(), Pose::new(100.0, 0.1, 0.0)], 0.5);
        let event = Event::RouteAdded {
            route: Route::new(RouteId(u64::MAX - id), name, [from, to], shape),
            meetings: Vec::new(),
        };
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

        let first: Vec<_> = journal.events.scan_prefix(0u64.to_be_bytes()).flatten().collect();
        assert!(first.len() > 1);
        first.iter().for_each(|(key, _)| _ = journal.events.remove(key).unwrap());
        assert_eq!(journal.load().unwrap(), state);
        fs::write(journal.snapshot_file(), "damaged").unwrap();
        assert!(journal.load().unwrap_err().to_string().ends_with("entry 0 is missing"));
        first.into_iter().for_each(|(key, piece)| _ = journal.events.insert(key, piece).unwrap());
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
