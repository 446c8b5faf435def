//! Gathering what is left of a damaged journal, and putting a new one in its place.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use formats::durable;

use super::files::EVENTS;
use super::folder::Folder;
use super::snapshot::{self, Snapshot};
use super::trial::{self, Trial};
use super::{Cause, Journal, JournalError, Replayable, Verified, piece};

/// What stands at one place of a damaged journal.
pub(crate) enum Entry<S: Replayable> {
    Events(Vec<S::Event>),
    /// A snapshot, or a restore. It is in doubt if its checksum is wrong.
    State {
        state: Box<S>,
        is_in_doubt: bool,
    },
    Lost(Range<u64>),
    /// There may have been more entries, since their count is lost.
    UnknownEnd,
}

/// A damaged journal, locked.
pub(crate) struct Remains {
    folder: Folder,
}

impl Remains {
    pub(crate) fn lock(path: &Path) -> Result<Self, JournalError> {
        let folder = Folder::lock(path).map_err(|cause| JournalError::at(path, cause))?;
        Ok(Self { folder })
    }

    /// Completes a [`Self::replace_with`] that was cut off between its two moves.
    pub(crate) fn resume(path: &Path) -> std::io::Result<()> {
        let staged = sibling(path, "salvaged");
        let is_cut_off = !path.exists() && staged.exists() && sibling(path, "damaged-1").exists();
        if is_cut_off { fs::rename(staged, path) } else { Ok(()) }
    }

    /// Everything from the snapshot on, in order.
    pub(crate) fn entries<S: Replayable>(&self) -> Result<Vec<Entry<S>>, JournalError> {
        let path = &self.folder.path;
        let found = self.gather().map_err(|cause| JournalError::at(path, cause))?;
        let (mut entries, mut next) = (Vec::new(), 0);
        let read = |file: &str| snapshot::read::<S>(&path.join(file)).ok().flatten();
        let has_all = |mut numbers: Range<u64>| numbers.all(|number| found.contains_key(&number));
        let start = match read(snapshot::FILE) {
            Some(whole) if whole.is_intact != Some(false) => Some(whole),
            // One that is in doubt is used only if nothing can stand in for it.
            doubtful => {
                let spare = read(snapshot::EARLIER_FILE).filter(|it| it.is_intact == Some(true));
                let from = spare.as_ref().map_or(0, |spare| spare.entries);
                doubtful.filter(|it| !has_all(from..it.entries)).or(spare)
            }
        };
        if let Some(Snapshot { entries: count, state, is_intact }) = start {
            next = count;
            entries.push(Entry::State {
                state: Box::new(state),
                is_in_doubt: is_intact == Some(false),
            });
        }
        for (&number, json) in found.range(next..) {
            let entry = match json.starts_with(b"{") {
                true => serde_json::from_slice(json)
                    .map(|state| Entry::State { state, is_in_doubt: false }),
                false => serde_json::from_slice(json).map(Entry::Events),
            };
            let Ok(entry) = entry else { continue };
            entries.extend((next < number).then_some(Entry::Lost(next..number)));
            entries.push(entry);
            next = number + 1;
        }
        match self.folder.stored_count() {
            Ok(Some(count)) => entries.extend((next < count).then_some(Entry::Lost(next..count))),
            _ => entries.push(Entry::UnknownEnd),
        }
        Ok(entries)
    }

    /// The text of each entry: as sled has it, or else as it lies in sled's files.
    fn gather(&self) -> Result<BTreeMap<u64, Vec<u8>>, Cause> {
        let (path, mut found) = (&self.folder.path, BTreeMap::new());
        let mut pieces: BTreeMap<u64, Pieces> = BTreeMap::new();
        for file in trial::files(&path.join(EVENTS))? {
            for piece in piece::find_all(&fs::read(path.join(EVENTS).join(file))?) {
                pieces.entry(piece.entry).or_default().add(piece);
            }
        }
        found.extend(
            pieces.into_iter().filter_map(|(number, pieces)| Some((number, pieces.join()?))),
        );
        for trial in [Trial::LogAlone, Trial::All] {
            match trial.read(path, |events| Ok(readable(events))) {
                Ok(entries) => found.extend(entries),
                Err(Cause::Damaged(_)) => {}
                Err(cause) => return Err(cause),
            }
        }
        Ok(found)
    }

    /// Moves the folder aside, and returns where to, unless there was none. A journal with this state takes its place.
    pub(crate) fn replace_with<S: Replayable>(
        self,
        state: &S,
    ) -> Result<Option<PathBuf>, JournalError> {
        let (path, staged) = (&self.folder.path, sibling(&self.folder.path, "salvaged"));
        let failed = |error: std::io::Error| JournalError::at(path, error.into());
        if staged.exists() {
            fs::remove_dir_all(&staged).map_err(failed)?;
        }
        Verified::<S>::read(&staged)?.open()?.replace(state)?;
        let mut names = (1..).map(|number| sibling(path, &format!("damaged-{number}")));
        let aside = names.find(|name| !name.exists()).filter(|_| path.exists());
        let swap = || {
            aside.iter().try_for_each(|aside| fs::rename(path, aside))?;
            fs::rename(&staged, path)?;
            durable::sync_folder(path.parent().unwrap_or(path))
        };
        swap().map_err(failed).map(|()| aside)
    }
}

fn sibling(path: &Path, suffix: &str) -> PathBuf {
    path.with_extension(suffix)
}

/// The entries that sled can read, up to the first that it cannot.
fn readable(events: &sled::Db) -> BTreeMap<u64, Vec<u8>> {
    let mut entries: BTreeMap<u64, Vec<u8>> = BTreeMap::new();
    for (key, value) in events.iter().map_while(Result::ok) {
        if let Some((number, text)) = piece::entry_of(&key).zip(piece::text_of(&value)) {
            entries.entry(number).or_default().extend(text);
        }
    }
    entries.retain(|_, json| serde_json::from_slice::<serde::de::IgnoredAny>(json).is_ok());
    entries
}

/// The pieces of one entry that have been found. sled's log may hold several copies of each.
#[derive(Default)]
struct Pieces {
    count: u32,
    texts: BTreeMap<u32, Vec<u8>>,
    /// A write that was never acknowledged has had the same number, and the two cannot be told apart.
    is_ambiguous: bool,
}

impl Pieces {
    fn add(&mut self, piece: piece::Piece) {
        self.count = piece.count;
        self.is_ambiguous |=
            *self.texts.entry(piece.index).or_insert_with(|| piece.text.to_vec()) != piece.text;
    }

    fn join(self) -> Option<Vec<u8>> {
        let is_whole = !self.is_ambiguous && self.texts.keys().copied().eq(0..self.count);
        is_whole.then(|| self.texts.into_values().flatten().collect())
    }
}
