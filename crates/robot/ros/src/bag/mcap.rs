//! MCAP, which ROS 2 records in.

use std::collections::HashMap;
use std::io::Read;
use std::sync::Arc;
use std::time::Duration;

use mcap::McapError;
use mcap::records::{Record, op};
use mcap::sans_io::{LinearReadEvent, LinearReader, LinearReaderOptions};

use super::{BagError, Entry, MAX_RECORD_LEN, Topic};
use crate::Dialect;

const READ_LEN: usize = 1 << 16;

impl From<McapError> for BagError {
    fn from(error: McapError) -> Self {
        match error {
            McapError::UnexpectedEof => Self::CutOff,
            other => Self::Damaged(other.to_string()),
        }
    }
}

pub(super) struct Reader<R> {
    file: R,
    records: LinearReader,
    kinds: HashMap<u16, String>,
    topics: HashMap<u16, Arc<Topic>>,
}

impl<R: Read> Reader<R> {
    pub(super) fn new(file: R) -> Self {
        let options = LinearReaderOptions::default()
            .with_prevalidate_chunk_crcs(true)
            .with_record_length_limit(MAX_RECORD_LEN);
        Self {
            file,
            records: LinearReader::new_with_options(options),
            kinds: HashMap::new(),
            topics: HashMap::new(),
        }
    }

    pub(super) fn next(&mut self) -> Result<Option<Entry>, BagError> {
        while let Some(event) = self.records.next_event().transpose()? {
            let record = match event {
                LinearReadEvent::Record {
                    opcode: opcode @ (op::SCHEMA | op::CHANNEL | op::MESSAGE),
                    data,
                } => mcap::parse_record(opcode, data)?,
                // The crate panics on a damaged attachment, which is not needed anyway.
                LinearReadEvent::Record { .. } => continue,
                LinearReadEvent::ReadRequest(wanted) => {
                    let len = self.file.read(self.records.insert(wanted.min(READ_LEN)))?;
                    self.records.notify_read(len);
                    continue;
                }
            };
            match record {
                Record::Schema { header, .. } => {
                    _ = self.kinds.insert(header.id, header.name.replace("/msg/", "/"))
                }
                Record::Channel(channel) => {
                    let dialect = match channel.message_encoding.as_str() {
                        "cdr" => Some(Dialect::Ros2),
                        "ros1" => Some(Dialect::Ros1),
                        _ => None,
                    };
                    let kind = self.kinds.get(&channel.schema_id).cloned().unwrap_or_default();
                    self.topics
                        .insert(channel.id, Arc::new(Topic { name: channel.topic, kind, dialect }));
                }
                Record::Message { header, data } => {
                    let topic = self.topics.get(&header.channel_id).cloned();
                    let topic = topic
                        .ok_or(McapError::UnknownChannel(header.sequence, header.channel_id))?;
                    return Ok(Some(Entry {
                        topic,
                        logged: Duration::from_nanos(header.log_time),
                        bytes: data.into(),
                    }));
                }
                _ => {}
            }
        }
        Ok(None)
    }
}
