//! Letting sled open a copy of its files, since it changes whatever it opens.

use std::fs;
use std::io::{self, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use formats::durable::UNFINISHED_PREFIX;

use super::files::EVENTS;
use super::{Cause, tree};

const LOG: &str = "db";
const BLOBS: &str = "blobs";
/// Twice what sled writes at once.
const PROBE_BYTES: usize = 1 << 20;

/// Which of sled's files are copied.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Trial {
    All,
    /// sled can make its settings and its own snapshot again from the rest.
    LogAlone,
}

impl Trial {
    /// Reads a copy of a journal's tree. Any failure that is not the machine's is damage.
    ///
    /// The copy is made beside the original if it can be, and otherwise in the system's temporary folder.
    pub(super) fn read<T>(
        self,
        journal: &Path,
        read: impl Fn(&sled::Db) -> Result<T, Cause>,
    ) -> Result<T, Cause> {
        let events = journal.join(EVENTS);
        if !events.join(LOG).try_exists()? {
            return Err(Cause::damaged(&events.join(LOG), "is missing"));
        }
        let attempt = |place: &Path| {
            let copy = tempfile::Builder::new().prefix(UNFINISHED_PREFIX).tempdir_in(place)?;
            formats::durable::create_private_folder(copy.path())?;
            self.copy(&events, &copy.path().join(EVENTS))?;
            let settings = tree::settings(&copy.path().join(EVENTS)).temporary(true);
            let outcome = catch_unwind(AssertUnwindSafe(|| read(&settings.open()?)));
            // sled can fail in any way on a full disk, which must not pass for damage.
            if !matches!(outcome, Ok(Ok(_))) {
                formats::durable::write(&copy.path().join("probe"), &vec![0xff; PROBE_BYTES])?;
            }
            match outcome {
                Ok(Err(Cause::Sled(sled::Error::Io(error)))) if is_the_machines(&error) => {
                    Err(error.into())
                }
                Ok(Err(Cause::Sled(error))) => Err(blame(&events, error)),
                Ok(outcome) => outcome,
                Err(_) => Err(blame(&events, "it cannot be read")),
            }
        };
        match attempt(journal) {
            Err(Cause::Io(first)) => attempt(&std::env::temp_dir()).map_err(|cause| match cause {
                Cause::Io(_) => Cause::NoCopy(first),
                cause => cause,
            }),
            outcome => outcome,
        }
    }

    fn copy(self, events: &Path, to: &Path) -> io::Result<()> {
        fs::create_dir_all(to.join(BLOBS))?;
        let is_wanted =
            |file: &Path| file == Path::new(LOG) || file.starts_with(BLOBS) || self == Self::All;
        for file in files(events)?.iter().filter(|file| is_wanted(file) && !is_litter(file)) {
            // A new file can be written to, even if the original is read-only.
            io::copy(
                &mut fs::File::open(events.join(file))?,
                &mut fs::File::create(to.join(file))?,
            )?;
        }
        Ok(())
    }
}

/// The paths of sled's files within its folder.
pub(super) fn files(events: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for folder in ["", BLOBS].map(Path::new).into_iter().filter(|it| events.join(it).is_dir()) {
        for entry in events.join(folder).read_dir()? {
            let entry = entry?;
            files.extend(entry.path().is_file().then(|| folder.join(entry.file_name())));
        }
    }
    Ok(files)
}

/// A start on a full disk leaves a part of sled's own snapshot, which it would then take for the whole.
fn is_litter(file: &Path) -> bool {
    file.extension().is_some_and(|extension| extension == "generating")
}

pub(super) fn remove_litter(events: &Path) -> io::Result<()> {
    let files = files(events)?;
    files
        .iter()
        .filter(|file| is_litter(file))
        .try_for_each(|file| fs::remove_file(events.join(file)))
}

fn is_the_machines(error: &io::Error) -> bool {
    use ErrorKind::*;
    matches!(
        error.kind(),
        StorageFull | QuotaExceeded | OutOfMemory | PermissionDenied | ReadOnlyFilesystem
    )
}

/// sled does not say which file is at fault. Its settings and its snapshot each end with a CRC-32.
fn blame(events: &Path, why: impl std::fmt::Display) -> Cause {
    let is_broken = |file: &PathBuf| {
        let trailer_len = match file.to_string_lossy() {
            name if name == "conf" => 4,
            name if name.starts_with("snap.") && !is_litter(file) => 12,
            _ => return false,
        };
        let bytes = fs::read(events.join(file)).unwrap_or_default();
        let body = bytes.len().checked_sub(trailer_len).map(|len| &bytes[..len]);
        body.is_none_or(|body| !bytes.ends_with(&crc32fast::hash(body).to_le_bytes()))
    };
    match files(events).unwrap_or_default().into_iter().find(is_broken) {
        Some(file) => Cause::damaged(&events.join(file), "is damaged: its checksum is wrong"),
        None => Cause::damaged(&events.join(LOG), format_args!("is damaged: {why}")),
    }
}
