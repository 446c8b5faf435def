//! The state after some stored entries.

use std::path::Path;

use super::snapshot::{self, Snapshot};
use super::{Cause, Replayable, files, piece};

#[derive(Default)]
pub(super) struct Replay<S> {
    pub(super) state: S,
    pub(super) entries: u64,
    pub(super) bytes_since_snapshot: usize,
    /// How many entries the latest snapshot has, if that is whole.
    pub(super) snapshot_entries: Option<u64>,
    /// What is wrong with the snapshot, if the entries had to stand in for it.
    pub(super) snapshot_fault: Option<String>,
}

impl<S: Replayable> Replay<S> {
    /// Of all entries, of which there must be at least `count`. Only format 1 has no count.
    pub(super) fn whole(path: &Path, events: &sled::Db, count: Option<u64>) -> Result<Self, Cause> {
        let last = events.last()?.and_then(|(key, _)| piece::entry_of(&key));
        let found = last.map_or(0, |last| last + 1);
        match count {
            Some(count) if found < count => Err(damaged_log(
                path,
                format_args!("it ends after {found} of the {count} entries that were stored"),
            )),
            _ => Self::read(path, events, found, count.is_some()),
        }
    }

    /// Of the entries that are numbered below `end`.
    pub(super) fn until(path: &Path, events: &sled::Db, end: u64) -> Result<Self, Cause> {
        Self::read(path, events, end, true)
    }

    fn read(path: &Path, events: &sled::Db, end: u64, has_checksum: bool) -> Result<Self, Cause> {
        let mut replay = Self::from_snapshot(path, events, has_checksum)?;
        if replay.entries > end {
            let what =
                format!("it ends after {end} entries, but the snapshot has {}", replay.entries);
            return Err(damaged_log(path, what));
        }
        let mut pieces = events.range(replay.entries.to_be_bytes()..end.to_be_bytes()).peekable();
        for number in replay.entries..end {
            let fault = |what: &str| damaged_log(path, format_args!("entry {number} {what}"));
            let is_its = |found: &sled::Result<(sled::IVec, sled::IVec)>| {
                found.as_ref().map_or(true, |(key, _)| piece::entry_of(key) == Some(number))
            };
            let mut json = Vec::new();
            while let Some(found) = pieces.next_if(is_its) {
                json.extend(
                    piece::text_of(&found?.1).ok_or_else(|| fault("has a wrong checksum"))?,
                );
            }
            if json.is_empty() {
                return Err(fault("is missing"));
            }
            replay.state.replay(&json).map_err(|why| fault(&format!("cannot be read: {why}")))?;
            replay.entries += 1;
            replay.bytes_since_snapshot += json.len();
        }
        Ok(replay)
    }

    /// The snapshot is safe to lose while there are the entries since the one before it, or since the start.
    fn from_snapshot(path: &Path, events: &sled::Db, has_checksum: bool) -> Result<Self, Cause> {
        let first = events.first()?.and_then(|(key, _)| piece::entry_of(&key)).unwrap_or(0);
        let file = path.join(snapshot::FILE);
        let snapshot_fault = match Self::from_file(&file, has_checksum) {
            Ok(Some(replay)) => {
                return Ok(Self { snapshot_entries: Some(replay.entries), ..replay });
            }
            Ok(None) => None,
            Err(Cause::Damaged(fault)) => Some(fault),
            Err(cause) => return Err(cause),
        };
        let earlier = match Self::from_file(&path.join(snapshot::EARLIER_FILE), true) {
            Err(Cause::Damaged(_)) => None,
            read => read?,
        };
        match (earlier.unwrap_or_default(), snapshot_fault) {
            (spare, snapshot_fault) if first <= spare.entries => {
                Ok(Self { snapshot_fault, ..spare })
            }
            (_, Some(fault)) => Err(Cause::Damaged(fault)),
            (_, None) => Err(Cause::damaged(&file, "is missing")),
        }
    }

    fn from_file(file: &Path, has_checksum: bool) -> Result<Option<Self>, Cause> {
        match snapshot::read(file)? {
            Some(Snapshot { entries, state, is_intact }) if is_intact.unwrap_or(!has_checksum) => {
                Ok(Some(Self { state, entries, ..Self::default() }))
            }
            Some(_) => Err(Cause::damaged(file, "is damaged: its checksum is wrong")),
            None => Ok(None),
        }
    }
}

fn damaged_log(path: &Path, what: impl std::fmt::Display) -> Cause {
    Cause::damaged(&path.join(files::EVENTS).join("db"), format_args!("is damaged: {what}"))
}
