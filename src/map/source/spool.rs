//! Scans that wait for the rest of their bag to be read: in memory if they are few, and else in a temporary file.

use std::cell::RefCell;
use std::io::{Read, Seek, SeekFrom, Write};

use anyhow::Context;
use ros::messages::LaserScan;
use ros::{Dialect, Message};
use tempfile::SpooledTempFile;

const MAX_IN_MEMORY: usize = 32 << 20;
const TROUBLE: &str =
    "its scans do not fit in a temporary file\nhelp: TMPDIR names the folder for those";

/// Where a scan is.
#[derive(Debug, Clone, Copy)]
pub(super) struct Slot {
    start: u64,
    len: usize,
}

pub(super) struct Spool(RefCell<SpooledTempFile>);

impl Spool {
    pub(super) fn new() -> Self {
        Self(SpooledTempFile::new(MAX_IN_MEMORY).into())
    }

    pub(super) fn add(&mut self, scan: &LaserScan) -> anyhow::Result<Slot> {
        let (file, bytes) = (self.0.get_mut(), scan.encode());
        let start = file.seek(SeekFrom::End(0)).context(TROUBLE)?;
        file.write_all(&bytes).context(TROUBLE)?;
        Ok(Slot { start, len: bytes.len() })
    }

    pub(super) fn get(&self, Slot { start, len }: Slot) -> anyhow::Result<LaserScan> {
        let (mut file, mut bytes) = (self.0.borrow_mut(), vec![0; len]);
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(&mut bytes)?;
        LaserScan::decode(&bytes, Dialect::Ros2).context("a temporary file has been changed")
    }
}
