//! The journal on this machine's disk.
//!
//! Its folder holds `format` (the version, as text), `lock`, `events/` and `snapshot.json` (the state
//! after some entry). A sled tree holds each entry in pieces, under the
//! big-endian numbers of the entry and the piece. Until it is trimmed, its events make a snapshot safe to lose.

use std::fs::{self, File, TryLockError};
use std::marker::PhantomData;
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};

use formats::durable;

use super::{Cause, Journal, JournalError, Replayable};

const FORMAT: &str = "1";
const SNAPSHOT_FILE: &str = "snapshot.json";
/// Replaying this many bytes of entries takes about a tenth of a second.
const SNAPSHOT_EVERY: usize = 16 << 20;
/// sled never syncs the files to which it moves large pages, and a page holds up to 16 values.
const PIECE_BYTES: usize = 4096;
/// Entries are read once, in order, so a cache gains little.
const CACHE_BYTES: u64 = 8 << 20;

pub(crate) struct SledJournal<S> {
    folder: PathBuf,
    events: sled::Db,
    /// sled's own flush does not reach the disk on Linux; syncing its file does.
    events_file: File,
    entries: u64,
    bytes_since_snapshot: usize,
    snapshotting: Option<JoinHandle<()>>,
    _lock: File,
    state: PhantomData<fn() -> S>,
}

impl<S: Replayable> SledJournal<S> {
    pub(crate) fn open(folder: &Path) -> Result<Self, JournalError> {
        Self::try_open(folder)
            .map_err(|cause| JournalError { place: folder.display().to_string(), cause })
    }

    fn try_open(folder: &Path) -> Result<Self, Cause> {
        let (format_file, events_folder) = (folder.join("format"), folder.join("events"));
        if !format_file.try_exists()? {
            durable::create_private_folder(folder)?;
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
            snapshotting: None,
            _lock: lock,
            state: PhantomData,
        })
    }

    fn store(&mut self, entry: serde_json::Result<Vec<u8>>) -> Result<(), Cause> {
        let (json, mut batch) = (entry?, sled::Batch::default());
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

    /// Works from what is stored, on a thread of its own, so that the fleet does not wait for it.
    fn begin_snapshot(&mut self, trims: bool) {
        if self.snapshotting.as_ref().is_some_and(|thread| !thread.is_finished()) {
            return;
        }
        let (folder, events) = (self.folder.clone(), self.events.clone());
        let entries = self.entries;
        self.bytes_since_snapshot = 0;
        self.snapshotting = Some(thread::spawn(move || {
            let trim = |()| if trims { drop_entries(&events, entries) } else { Ok(()) };
            if let Err(cause) = write_snapshot::<S>(&folder, &events, entries).and_then(trim) {
                tracing::warn!(
                    "cannot write a snapshot, so the next start will be slower: {cause}"
                );
            }
        }));
    }

    fn error(&self, cause: Cause) -> JournalError {
        JournalError { place: self.folder.display().to_string(), cause }
    }
}

/// The state after some stored entries.
struct Replay<S> {
    state: S,
    entries: u64,
    bytes_since_snapshot: usize,
}

impl<S: Replayable> Replay<S> {
    /// Of the entries that are numbered below `end`.
    fn new(folder: &Path, events: &sled::Db, end: u64) -> Result<Self, Cause> {
        let snapshot = fs::read(folder.join(SNAPSHOT_FILE)).ok();
        let (entries, state): (u64, S) =
            snapshot.and_then(|json| serde_json::from_slice(&json).ok()).unwrap_or_default();
        let mut replay = Self { state, entries, bytes_since_snapshot: 0 };
        let mut pieces = events.range(entries.to_be_bytes()..end.to_be_bytes()).peekable();
        while pieces.peek().is_some() {
            let (mut json, number) = (Vec::new(), replay.entries.to_be_bytes());
            while let Some(piece) = pieces
                .next_if(|piece| piece.as_ref().map_or(true, |(key, _)| key.starts_with(&number)))
            {
                json.extend_from_slice(&piece?.1);
            }
            if json.is_empty() {
                return Err(Cause::Gap(replay.entries));
            }
            replay.state.replay(&json)?;
            replay.entries += 1;
            replay.bytes_since_snapshot += json.len();
        }
        Ok(replay)
    }
}

fn write_snapshot<S: Replayable>(folder: &Path, events: &sled::Db, end: u64) -> Result<(), Cause> {
    let Replay { state, entries, .. } = Replay::<S>::new(folder, events, end)?;
    Ok(durable::write(&folder.join(SNAPSHOT_FILE), &serde_json::to_vec(&(entries, state))?)?)
}

/// The last entry of a snapshot stays, so that the loss of that shows as a gap and not as an empty site.
fn drop_entries(events: &sled::Db, end: u64) -> Result<(), Cause> {
    for key in events.range(..end.saturating_sub(1).to_be_bytes()).keys() {
        events.remove(key?)?;
    }
    Ok(())
}

fn key(entry: u64, piece: u32) -> Vec<u8> {
    [&entry.to_be_bytes()[..], &piece.to_be_bytes()].concat()
}

impl<S: Replayable> Journal<S> for SledJournal<S> {
    fn load(&mut self) -> Result<S, JournalError> {
        let replay =
            Replay::new(&self.folder, &self.events, u64::MAX).map_err(|cause| self.error(cause))?;
        (self.entries, self.bytes_since_snapshot) = (replay.entries, replay.bytes_since_snapshot);
        Ok(replay.state)
    }

    fn write(&mut self, entry: serde_json::Result<Vec<u8>>) -> Result<(), JournalError> {
        self.store(entry).map_err(|cause| self.error(cause))?;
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

#[cfg(test)]
mod tests {
    use dispatch::{Event, State};
    use geometry::Pose;
    use layout::{Route, Shape};
    use model::RouteId;

    use super::*;

    type SledJournal = super::SledJournal<State>;

    fn append_route(journal: &mut SledJournal, state: &mut State, id: u64) {
        let [name, from, to] =
            ["name", "from", "to"].map(|text| format!("{text} {id}").parse().unwrap());
        let shape = Shape::through(&[Pose::default(), Pose::new(100.0, 0.1, 0.0)], 0.5);
        let event = Event::RouteAdded {
            route: Route::new(RouteId(u64::MAX - id), name, [from, to], shape),
            meetings: Vec::new(),
        };
        state.apply(event.clone());
        journal.append(&[event]).unwrap();
    }

    #[test]
    fn a_snapshot_and_later_events_make_the_state_and_so_do_the_events_alone() {
        let folder = tempfile::tempdir().unwrap();
        let (mut journal, mut state) =
            (SledJournal::open(folder.path()).unwrap(), State::default());
        append_route(&mut journal, &mut state, 1);
        journal.begin_snapshot(false);
        append_route(&mut journal, &mut state, 2);
        journal.snapshotting.take().unwrap().join().unwrap();

        let first: Vec<_> = journal.events.scan_prefix(0u64.to_be_bytes()).flatten().collect();
        assert!(first.len() > 1);
        first.iter().for_each(|(key, _)| _ = journal.events.remove(key).unwrap());
        assert_eq!(journal.load().unwrap(), state);
        fs::write(folder.path().join(SNAPSHOT_FILE), "damaged").unwrap();
        assert!(journal.load().unwrap_err().to_string().ends_with("entry 0 is missing"));
        first.into_iter().for_each(|(key, piece)| _ = journal.events.insert(key, piece).unwrap());
        assert_eq!(journal.load().unwrap(), state);
    }

    #[test]
    fn a_trimmed_journal_gives_the_same_state_and_never_an_empty_one() {
        let folder = tempfile::tempdir().unwrap();
        let (mut journal, mut state) =
            (SledJournal::open(folder.path()).unwrap(), State::default());
        (1..=3).for_each(|id| append_route(&mut journal, &mut state, id));
        journal.trim();
        journal.snapshotting.take().unwrap().join().unwrap();
        assert_eq!(journal.events.first().unwrap().unwrap().0, key(2, 0));
        assert_eq!(journal.load().unwrap(), state);
        fs::remove_file(folder.path().join(SNAPSHOT_FILE)).unwrap();
        assert!(journal.load().unwrap_err().to_string().ends_with("entry 0 is missing"));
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
