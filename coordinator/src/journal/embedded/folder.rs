//! A journal's folder, and the small files in it: `lock`, `format` (the version, as text) and `count`.
//!
//! `count` is how many entries have been acknowledged. It is made before sled's folder is, so whichever of the
//! two is lost, the other shows that. Format 1 has no count, and gains one when it is opened. Format 2 has
//! no archive, and a build that knows no other would lose the list of volumes.

use std::fs::{self, File, TryLockError};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use formats::durable;
use formats::sealed::Seal;

use super::files::{EVENTS, read_if_present};
use super::{Cause, snapshot, trial};

const LOCK: &str = "lock";
const FORMAT_FILE: &str = "format";
const COUNT: &str = "count";
const FORMAT: u32 = 3;
const SEAL: Seal = Seal { magic: *b"CICCOUNT", version: 1 };

pub(super) struct Folder {
    pub(super) path: PathBuf,
    /// A folder that has no lock file is in nobody's use, and is locked when it is prepared.
    lock: Option<File>,
}

/// The open file `count`.
pub(super) struct Counter(File);

impl Counter {
    /// It is written in place, which needs no new room, and is less than a sector, which a disk writes whole.
    pub(super) fn set(&mut self, entries: u64) -> io::Result<()> {
        self.0.rewind()?;
        self.0.write_all(&SEAL.close(&entries.to_le_bytes()))?;
        self.0.sync_data()
    }
}

fn locked(file: File) -> Result<File, Cause> {
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(Cause::Locked),
        Err(TryLockError::Error(error)) => Err(error.into()),
    }
}

impl Folder {
    pub(super) fn lock(path: &Path) -> Result<Self, Cause> {
        let lock = match File::open(path.join(LOCK)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            file => Some(locked(file?)?),
        };
        Ok(Self { path: path.to_owned(), lock })
    }

    /// Whether nothing shows that it has ever been opened.
    pub(super) fn is_new(&self) -> bool {
        [COUNT, EVENTS, snapshot::FILE].iter().all(|name| !self.path.join(name).exists())
    }

    /// How many entries there should be, unless the format does not say.
    pub(super) fn count(&self) -> Result<Option<u64>, Cause> {
        let (format, format_file) = (self.format()?, self.path.join(FORMAT_FILE));
        match (format, self.stored_count()?) {
            (None | Some(1), None) if self.is_new() => Ok(Some(0)),
            (None, Some(0)) => Ok(Some(0)),
            (None, _) => Err(Cause::damaged(&format_file, "is missing")),
            (Some(2..), None) => Err(Cause::damaged(&self.path.join(COUNT), "is missing")),
            (_, count) => Ok(count),
        }
    }

    pub(super) fn format(&self) -> Result<Option<u32>, Cause> {
        let file = self.path.join(FORMAT_FILE);
        let Some(bytes) = read_if_present(&file)? else { return Ok(None) };
        match String::from_utf8_lossy(&bytes).trim().parse() {
            Ok(known @ 1..=FORMAT) => Ok(Some(known)),
            Ok(newer @ 1..) => Err(Cause::Newer(newer, file)),
            _ => Err(Cause::damaged(&file, "is damaged: it holds no format's number")),
        }
    }

    pub(super) fn stored_count(&self) -> Result<Option<u64>, Cause> {
        let file = self.path.join(COUNT);
        let parse = |bytes: Vec<u8>| {
            let count = SEAL.open(&bytes).ok().and_then(|body| body.try_into().ok());
            let damaged = || Cause::damaged(&file, "is damaged: its checksum is wrong");
            count.map(u64::from_le_bytes).ok_or_else(damaged)
        };
        read_if_present(&file)?.map(parse).transpose()
    }

    /// Brings a folder that has proved to hold so many entries to the present format, and clears away what an
    /// interrupted write has left. It can be cut short anywhere, and run again.
    pub(super) fn prepare(&mut self, entries: u64) -> Result<Counter, Cause> {
        if self.lock.is_none() {
            durable::create_private_folder(&self.path)?;
            self.lock = Some(locked(File::create(self.path.join(LOCK))?)?);
        }
        let (count, events) = (self.path.join(COUNT), self.path.join(EVENTS));
        durable::remove_unfinished(&self.path)?;
        if !count.exists() {
            snapshot::add_checksum(&self.path)?;
            durable::write(&count, &SEAL.close(&entries.to_le_bytes()))?;
        }
        if self.format()? != Some(FORMAT) {
            durable::write(&self.path.join(FORMAT_FILE), format!("{FORMAT}\n").as_bytes())?;
        }
        // sled cannot open what it has failed to create.
        if entries == 0 && events.exists() {
            fs::remove_dir_all(&events)?;
        }
        durable::create_folder(&events)?;
        trial::remove_litter(&events)?;
        let mut counter = Counter(File::options().write(true).open(count)?);
        // A crash can come between an entry and its count. From now on that entry is relied on.
        if self.stored_count()? != Some(entries) {
            File::open(events.join("db"))?.sync_all()?;
            counter.set(entries)?;
        }
        Ok(counter)
    }
}
