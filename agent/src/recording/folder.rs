//! A folder of recordings that never outgrows its limit.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};
use std::time::Duration;

use mcap::records::MessageHeader;
use mcap::{McapResult, WriteOptions, Writer};
use ros::Message;

const PREFIX: &str = "run-";
const SUFFIX: &str = ".mcap";
/// The folder holds at least this many files, so that making room costs little of the past.
const LEAST_FILES: u64 = 5;
const MAX_FILE_BYTES: u64 = 256 << 20;
/// More than MCAP adds to a message, and to a chunk in the index at a file's end.
const MESSAGE_OVERHEAD: u64 = 64;
const CHUNK_OVERHEAD: u64 = 512;
/// Kept free in each file for the record that fills it, which may be a chunk of a route, and for its summary.
const HEADROOM: u64 = 1200 << 10;

/// Where a robot keeps its recordings.
#[derive(Debug, Clone)]
pub struct Shelf {
    /// One robot's own.
    pub folder: PathBuf,
    /// The most that the recordings take up, which is at least [`Self::LEAST_BYTES`]. The oldest are deleted to make
    /// room.
    pub max_bytes: u64,
}

impl Shelf {
    /// The smallest limit that can be kept to.
    pub const LEAST_BYTES: u64 = 10_000_000;

    fn file_bytes(&self) -> u64 {
        (self.max_bytes / LEAST_FILES).min(MAX_FILE_BYTES)
    }

    /// Makes room for a whole file, and begins it.
    pub(super) fn begin(&self, run: &str, number: u32) -> McapResult<Part> {
        let mut files = self.files()?;
        files.sort();
        let mut used: u64 = files.iter().map(|(.., bytes)| bytes).sum();
        for (_, oldest, bytes) in files {
            if used + self.file_bytes() > self.max_bytes {
                std::fs::remove_file(oldest)?;
                used -= bytes;
            }
        }
        Part::create(
            &self.folder.join(format!("{PREFIX}{run}-{number:04}{SUFFIX}")),
            self.file_bytes(),
        )
    }

    /// The files that an agent has named, with when each was written and its size.
    fn files(&self) -> io::Result<Vec<(std::time::SystemTime, PathBuf, u64)>> {
        let mut files = Vec::new();
        for entry in self.folder.read_dir()? {
            let entry = entry?;
            if entry.file_name().to_str().is_some_and(is_ours) {
                let about = entry.metadata()?;
                files.push((about.modified()?, entry.path(), about.len()));
            }
        }
        Ok(files)
    }
}

fn is_ours(name: &str) -> bool {
    let middle = name.strip_prefix(PREFIX).and_then(|rest| rest.strip_suffix(SUFFIX));
    middle.is_some_and(|middle| {
        middle.contains('Z') && middle.chars().all(|c| c.is_ascii_digit() || "TZ-.".contains(c))
    })
}

/// One file of a run.
pub(super) struct Part {
    writer: Writer<BufWriter<File>>,
    file: File,
    channels: HashMap<String, u16>,
    max_bytes: u64,
    /// An upper bound on the file's size if it ended now.
    bytes: u64,
    chunks: u64,
}

impl Part {
    fn create(path: &Path, max_bytes: u64) -> McapResult<Self> {
        let file = File::create_new(path)?;
        let options =
            WriteOptions::new().profile("ros2").library("cicerone").compression_threads(0);
        // Each chunk is written once it is whole, so that a power cut leaves no half-written header.
        let writer = options.disable_seeking(true).create(BufWriter::new(file.try_clone()?))?;
        Ok(Self { writer, file, channels: HashMap::new(), max_bytes, bytes: 0, chunks: 0 })
    }

    pub(super) fn is_full(&self) -> bool {
        self.bytes + HEADROOM >= self.max_bytes
    }

    pub(super) fn publish<M: Message>(
        &mut self,
        topic: &str,
        time: Duration,
        message: &M,
    ) -> McapResult<()> {
        if !self.channels.contains_key(topic) {
            let schema = self.writer.add_schema(
                &M::NAME.replace('/', "/msg/"),
                "ros2msg",
                M::schema().as_bytes(),
            )?;
            let about = BTreeMap::from([("offered_qos_profiles".to_owned(), String::new())]);
            self.channels
                .insert(topic.to_owned(), self.writer.add_channel(schema, topic, "cdr", &about)?);
        }
        let (time, data) = (time.as_nanos() as u64, message.encode());
        self.bytes += data.len() as u64 + MESSAGE_OVERHEAD;
        let header = MessageHeader {
            channel_id: self.channels[topic],
            sequence: 0,
            log_time: time,
            publish_time: time,
        };
        self.writer.write_to_known_channel(&header, &data)
    }

    pub(super) fn flush(&mut self) -> McapResult<()> {
        self.writer.flush()?;
        self.chunks += 1;
        self.bytes = self.file.metadata()?.len() + self.chunks * CHUNK_OVERHEAD;
        Ok(self.file.sync_data()?)
    }

    pub(super) fn finish(mut self) -> McapResult<()> {
        self.writer.finish()?;
        io::Write::flush(&mut self.writer.into_inner())?;
        Ok(self.file.sync_data()?)
    }
}
