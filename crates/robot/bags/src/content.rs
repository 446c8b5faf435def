//! What a file is, by its first bytes. Its name says nothing.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::format::{mcap, ros1, sqlite};
use crate::unpack::Compression;

/// Enough to tell every kind.
const START_LEN: u64 = 64;
const BUFFER_LEN: usize = 1 << 16;
/// A compressed file may unpack to this many times its size, or to `LEAST_LIMIT` if that is more. Pictures and scans
/// seldom shrink tenfold.
const MAX_RATIO: u64 = 1000;
const LEAST_LIMIT: u64 = 2_000_000_000;

/// What a file holds, once it is unpacked.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Content {
    Mcap,
    Ros1Bag,
    Sqlite,
    /// The `metadata.yaml` of a ROS 2 bag.
    Metadata,
    /// Such as a CARMEN log.
    Other,
}

impl Content {
    fn of(start: &[u8]) -> Self {
        let text = start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(start).trim_ascii_start();
        let text = text.strip_prefix(b"---").unwrap_or(text).trim_ascii_start();
        match start {
            _ if start.starts_with(mcap::MAGIC) => Self::Mcap,
            _ if start.starts_with(ros1::MAGIC) => Self::Ros1Bag,
            _ if start.starts_with(sqlite::MAGIC) => Self::Sqlite,
            _ if text.starts_with(b"rosbag2_bagfile_information") => Self::Metadata,
            _ => Self::Other,
        }
    }

    pub(crate) fn has_messages(self) -> bool {
        matches!(self, Self::Mcap | Self::Ros1Bag | Self::Sqlite)
    }
}

/// A file that is open at its start.
pub struct Opened {
    /// What it is.
    pub content: Content,
    /// Its bytes, unpacked.
    pub bytes: Box<dyn BufRead>,
    pub(crate) is_compressed: bool,
    pub(crate) len: u64,
    /// How much of the file itself has been read.
    pub(crate) position: Arc<AtomicU64>,
}

/// Opens any file, which may be compressed with zstd, gzip, bzip2 or LZ4.
pub fn open(path: &Path) -> io::Result<Opened> {
    let (file, position) = (File::open(path)?, Arc::<AtomicU64>::default());
    let len = file.metadata()?.len();
    let (start, file) = peek(Counted { file, position: position.clone() })?;
    let compression = Compression::of(&start);
    let unpacked: Box<dyn Read> = match compression {
        Some(compression) => {
            let left = len.saturating_mul(MAX_RATIO).max(LEAST_LIMIT);
            Box::new(Limited { bytes: compression.decoder(file)?, left })
        }
        None => Box::new(file),
    };
    let (start, bytes) = peek(unpacked)?;
    let (content, is_compressed) = (Content::of(&start), compression.is_some());
    Ok(Opened { content, bytes: Box::new(bytes), is_compressed, len, position })
}

/// The first bytes, and all of them.
fn peek<R: Read>(mut bytes: R) -> io::Result<(Vec<u8>, impl BufRead + use<R>)> {
    let mut start = Vec::new();
    bytes.by_ref().take(START_LEN).read_to_end(&mut start)?;
    Ok((start.clone(), BufReader::with_capacity(BUFFER_LEN, Cursor::new(start).chain(bytes))))
}

struct Counted {
    file: File,
    position: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.file.read(buffer)?;
        self.position.fetch_add(len as u64, Ordering::Relaxed);
        Ok(len)
    }
}

struct Limited<R> {
    bytes: R,
    left: u64,
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.bytes.read(buffer)?;
        self.left = self.left.checked_sub(len as u64).ok_or_else(|| {
            let limit = format!("it unpacks to over 2 GB, and over {MAX_RATIO} times its size");
            io::Error::new(io::ErrorKind::FileTooLarge, limit)
        })?;
        Ok(len)
    }
}
