//! A sled tree whose writes reach the disk, and that a failing disk does not make panic.

use std::fs::File;
use std::io;
use std::panic::catch_unwind;
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use formats::durable;

use super::Cause;

/// Entries are read once, in order, so a cache gains little.
const CACHE_BYTES: u64 = 8 << 20;
/// A flush that takes this long may never end, so the disk is then asked whether it has failed.
const SLOW_FLUSH: Duration = Duration::from_secs(1);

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
        let db = opened.map_err(|_| cannot_write())??;
        let tree =
            Self { db, log: File::options().write(true).open(path.join("db"))?, has_failed: false };
        durable::sync_folder(path)?;
        Ok(tree)
    }

    /// Returns once all of a batch is on disk.
    pub(super) fn store(&mut self, batch: sled::Batch) -> Result<(), Cause> {
        self.has_failed = true;
        self.db.apply_batch(batch)?;
        self.flush()?;
        self.has_failed = false;
        Ok(())
    }

    /// sled's flush can wait for ever for a write that has failed, so it gets a thread that can be left behind.
    fn flush(&self) -> Result<(), Cause> {
        let (db, (done, outcome)) = (self.db.clone(), mpsc::channel());
        thread::Builder::new().name("journal-flush".into()).spawn(move || {
            let flushed = db.flush();
            drop(db);
            done.send(flushed).ok();
        })?;
        loop {
            match outcome.recv_timeout(SLOW_FLUSH) {
                Ok(flushed) => {
                    flushed?;
                    return Ok(self.log.sync_all()?);
                }
                Err(RecvTimeoutError::Timeout) => {
                    self.log.sync_all()?;
                    // Any write reports an error that sled has met.
                    self.db.apply_batch(sled::Batch::default())?;
                }
                Err(RecvTimeoutError::Disconnected) => return Err(cannot_write().into()),
            }
        }
    }
}

fn cannot_write() -> io::Error {
    io::Error::other("sled cannot write to the disk")
}

/// sled panics if the disk fails while it closes, so it is then left open. The process is about to end with the cause.
impl Drop for Tree {
    fn drop(&mut self) {
        if self.has_failed || self.flush().is_err() {
            std::mem::forget(self.db.clone());
        }
    }
}
