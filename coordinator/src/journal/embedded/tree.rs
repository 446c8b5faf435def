//! A sled tree whose writes reach the disk, and that a failing disk does not make panic.

use std::fs::File;
use std::io;
use std::panic::catch_unwind;
use std::path::Path;

use formats::durable;

use super::Cause;

/// Entries are read once, in order, so a cache gains little.
const CACHE_BYTES: u64 = 8 << 20;

pub(super) fn settings(path: &Path) -> sled::Config {
    sled::Config::new().path(path).cache_capacity(CACHE_BYTES)
}

pub(super) struct Tree {
    pub(super) db: sled::Db,
    /// sled's own flush does not reach the disk on Linux; syncing its file does.
    log: File,
    has_failed: bool,
}

impl Tree {
    pub(super) fn open(path: &Path) -> Result<Self, Cause> {
        let opened = catch_unwind(|| settings(path).open());
        let db = opened.map_err(|_| io::Error::other("sled cannot write to the disk"))??;
        let tree =
            Self { db, log: File::options().write(true).open(path.join("db"))?, has_failed: false };
        durable::sync_folder(path)?;
        Ok(tree)
    }

    /// Returns once all of a batch is on disk.
    pub(super) fn store(&mut self, batch: sled::Batch) -> Result<(), Cause> {
        self.has_failed = true;
        self.db.apply_batch(batch)?;
        self.db.flush()?;
        self.log.sync_all()?;
        self.has_failed = false;
        Ok(())
    }
}

/// sled panics if the disk fails while it closes, so it is then left open. The process is about to end with the cause.
impl Drop for Tree {
    fn drop(&mut self) {
        if self.has_failed || self.db.flush().is_err() || self.log.sync_all().is_err() {
            std::mem::forget(self.db.clone());
        }
    }
}
