//! One file of a recording.

use std::cell::{Cell, OnceCell};
use std::collections::HashMap;
use std::io;
use std::ops::ControlFlow::{self, Break, Continue};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use ros::{Dialect, Entry, Topic};
use tempfile::NamedTempFile;

use crate::content::{self, Content, Opened};
use crate::error::Cause;
use crate::format::mcap::Mcap;
use crate::format::ros1::Ros1;
use crate::format::sqlite::Database;
use crate::format::{Item, MAX_MESSAGE_LEN, Sink, is_damage, read_chunked};
use crate::unpack::Compression;

/// A part is dated by this many messages, since the first few may be latched ones with old times.
const DATING_MESSAGES: usize = 50;
/// As many as MCAP can number.
const MAX_TOPICS: usize = 1 << 16;

type Topics = HashMap<u32, Arc<Topic>>;

/// What was wrong with a part.
#[derive(Debug, Default)]
pub(crate) struct Faults {
    pub(crate) bad_records: u64,
    pub(crate) first_cause: Option<String>,
    pub(crate) is_cut_off: bool,
}

impl Faults {
    fn count(&mut self, cause: String) {
        self.bad_records += 1;
        self.first_cause.get_or_insert(cause);
    }
}

pub(crate) struct Part {
    pub(crate) path: PathBuf,
    pub(crate) len: u64,
    /// SQLite cannot read a stream, so a compressed database is unpacked once.
    unpacked: OnceCell<NamedTempFile>,
    /// Every topic of the file, once a message has come whose own was lost to damage.
    all_topics: OnceCell<Topics>,
    lacks_its_end: Cell<bool>,
}

fn note_topic(topics: &mut Topics, id: u32, topic: Topic) {
    if topics.len() < MAX_TOPICS {
        topics.insert(id, topic.into());
    }
}

impl Part {
    pub(crate) fn open(path: PathBuf) -> Result<Self, Cause> {
        let Opened { content, len, .. } = content::open(&path)?;
        let (unpacked, all_topics, lacks_its_end) = Default::default();
        content
            .has_messages()
            .then_some(Self { path, len, unpacked, all_topics, lacks_its_end })
            .ok_or(Cause::Format)
    }

    /// A time soon after its start, unless it has no message.
    pub(crate) fn date(&self) -> Result<Option<Duration>, Cause> {
        let mut times = Vec::new();
        self.items(&|_| {}, &mut |item| {
            if let Item::Message { logged, .. } = item {
                times.push(logged);
            }
            if times.len() < DATING_MESSAGES { Continue(()) } else { Break(()) }
        })?;
        Ok(times.pop())
    }

    /// `progress` gets how many of the file's bytes have been read.
    pub(crate) fn read(
        &self,
        progress: &dyn Fn(u64),
        take: &mut dyn FnMut(Entry) -> ControlFlow<()>,
    ) -> Result<Faults, Cause> {
        let (mut topics, mut faults) = (Topics::new(), Faults::default());
        self.items(progress, &mut |item| {
            match item {
                Item::Topic(id, topic) => note_topic(&mut topics, id, topic),
                Item::Message { topic, logged, bytes } => {
                    match topics.get(&topic).or_else(|| self.all_topics().get(&topic)) {
                        Some(topic) => match unpacked(bytes, topic) {
                            Ok(bytes) => {
                                return take(Entry { topic: topic.clone(), logged, bytes });
                            }
                            Err(cause) => faults.count(cause),
                        },
                        None => faults.count("a message has no topic".to_owned()),
                    }
                }
                Item::Damage(cause) => faults.count(cause),
                Item::CutOff => faults.is_cut_off = true,
            }
            Continue(())
        })?;
        faults.is_cut_off |= self.lacks_its_end.get();
        Ok(faults)
    }

    /// A file that was closed repeats its topics at its end.
    fn all_topics(&self) -> &Topics {
        self.all_topics.get_or_init(|| {
            let mut topics = Topics::new();
            // The reading that this serves meets the same error.
            _ = self.items(&|_| {}, &mut |item| {
                if let Item::Topic(id, topic) = item {
                    note_topic(&mut topics, id, topic);
                }
                Continue(())
            });
            topics
        })
    }

    fn items(&self, progress: &dyn Fn(u64), sink: Sink) -> Result<(), Cause> {
        let Opened { content, mut bytes, is_compressed, position, .. } = content::open(&self.path)?;
        let report = || progress(position.load(Ordering::Relaxed));
        if content != Content::Sqlite {
            let sink: Sink = &mut |item| {
                report();
                sink(item)
            };
            let read =
                if content == Content::Mcap { read_chunked::<Mcap> } else { read_chunked::<Ros1> };
            return Ok(read(bytes, sink)?);
        }
        if is_compressed && self.unpacked.get().is_none() {
            let mut file = NamedTempFile::new().map_err(Cause::Unpacking)?;
            match io::copy(&mut bytes, &mut file) {
                Err(cause) if !is_damage(&cause) => return Err(Cause::Unpacking(cause)),
                copied => self.lacks_its_end.set(copied.is_err()),
            }
            _ = self.unpacked.set(file);
        }
        let path = self.unpacked.get().map_or(&*self.path, NamedTempFile::path);
        Ok(Database::open(path)?.read(&|share| progress((share * self.len as f64) as u64), sink)?)
    }
}

/// `ros2 bag record` can compress each message. No message in CDR starts as a compressed one does.
fn unpacked(bytes: Vec<u8>, topic: &Topic) -> Result<Vec<u8>, String> {
    let Some(compression) =
        Compression::of(&bytes).filter(|_| topic.dialect == Some(Dialect::Ros2))
    else {
        return Ok(bytes);
    };
    let mut message = Vec::new();
    match compression.unpack(&bytes, MAX_MESSAGE_LEN, &mut message) {
        Ok(len) if len as u64 <= MAX_MESSAGE_LEN => Ok(message),
        Ok(_) => Err(format!(
            "a message unpacks to over the limit of {} MB",
            MAX_MESSAGE_LEN / 1_000_000
        )),
        Err(cause) => Err(format!("a message cannot be unpacked: {cause}")),
    }
}
