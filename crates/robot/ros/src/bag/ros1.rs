//! ROS 1 bags: records of a header and data, most of them inside chunks that may be compressed.

use std::collections::HashMap;
use std::io::{BufRead, Cursor, Read};
use std::sync::Arc;
use std::time::Duration;

use super::{BagError, Entry, MAX_RECORD_LEN, Topic};
use crate::Dialect;

pub(super) const MAGIC: &[u8] = b"#ROSBAG V2.0\n";
const MESSAGE: u8 = 2;
const CHUNK: u8 = 5;
const CONNECTION: u8 = 7;

fn damaged(what: impl ToString) -> BagError {
    BagError::Damaged(what.to_string())
}

/// Bytes after their length. Memory grows only as they come.
fn block(from: &mut dyn BufRead) -> Result<Vec<u8>, BagError> {
    let (mut len, mut bytes) = ([0; 4], Vec::new());
    from.read_exact(&mut len)?;
    let len = u32::from_le_bytes(len) as usize;
    if len > MAX_RECORD_LEN {
        return Err(damaged(format!("a record claims {len} bytes")));
    }
    from.take(len as u64).read_to_end(&mut bytes)?;
    if bytes.len() < len { Err(BagError::CutOff) } else { Ok(bytes) }
}

/// The value of one of a header's `name=value` fields.
fn field(mut header: &[u8], name: &str) -> Result<Vec<u8>, BagError> {
    let prefix = format!("{name}=");
    let mut fields = std::iter::from_fn(|| block(&mut header).ok());
    let value = fields.find_map(|field| field.strip_prefix(prefix.as_bytes()).map(Vec::from));
    value.ok_or_else(|| damaged(format!("a record lacks its {name}")))
}

fn text(header: &[u8], name: &str) -> Result<String, BagError> {
    Ok(String::from_utf8_lossy(&field(header, name)?).into_owned())
}

fn unpack(compression: &str, data: Vec<u8>) -> Result<Vec<u8>, BagError> {
    let decoder: Box<dyn Read> = match compression {
        "none" => return Ok(data),
        "bz2" => Box::new(bzip2::read::BzDecoder::new(&data[..])),
        "lz4" => Box::new(lz4::Decoder::new(&data[..])?),
        other => return Err(damaged(format!("a chunk has the compression {other:?}"))),
    };
    let mut bytes = Vec::new();
    match decoder.take(MAX_RECORD_LEN as u64).read_to_end(&mut bytes).map_err(damaged)? {
        MAX_RECORD_LEN => Err(damaged(format!("a chunk holds over {} MiB", MAX_RECORD_LEN >> 20))),
        _ => Ok(bytes),
    }
}

pub(super) struct Reader<R> {
    file: R,
    chunk: Cursor<Vec<u8>>,
    topics: HashMap<Vec<u8>, Arc<Topic>>,
}

impl<R: BufRead> Reader<R> {
    /// Takes a file whose buffer starts with [`MAGIC`].
    pub(super) fn new(mut file: R) -> Self {
        file.consume(MAGIC.len());
        Self { file, chunk: Cursor::default(), topics: HashMap::new() }
    }

    pub(super) fn next(&mut self) -> Result<Option<Entry>, BagError> {
        loop {
            let from: &mut dyn BufRead =
                if self.chunk.fill_buf()?.is_empty() { &mut self.file } else { &mut self.chunk };
            if from.fill_buf()?.is_empty() {
                return Ok(None);
            }
            let (header, data) = (block(from)?, block(from)?);
            match field(&header, "op")?[..] {
                [CHUNK] => self.chunk = Cursor::new(unpack(&text(&header, "compression")?, data)?),
                [CONNECTION] => {
                    let (name, kind) = (text(&header, "topic")?, text(&data, "type")?);
                    let topic = Topic { name, kind, dialect: Some(Dialect::Ros1) };
                    self.topics.insert(field(&header, "conn")?, Arc::new(topic));
                }
                [MESSAGE] => {
                    let topic = self.topics.get(&field(&header, "conn")?).cloned();
                    let topic = topic.ok_or_else(|| damaged("a message has no topic"))?;
                    let time = field(&header, "time")?;
                    let (&[seconds, nanoseconds], []) = time.as_chunks() else {
                        return Err(damaged("a time has the wrong size"));
                    };
                    let logged = Duration::new(
                        u32::from_le_bytes(seconds).into(),
                        u32::from_le_bytes(nanoseconds),
                    );
                    return Ok(Some(Entry { topic, logged, bytes: data }));
                }
                _ => {}
            }
        }
    }
}
