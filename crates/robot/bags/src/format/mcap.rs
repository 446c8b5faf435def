//! MCAP, which ROS 2 records in. A record is a byte for its kind, its length, and its content.
//!
//! The `mcap` crate's readers are not used, since they stop at the first damage, and hold a chunk twice.

use std::collections::HashMap;
use std::time::Duration;

use mcap::records::op;
use ros::{Dialect, Topic};

use super::chunked::{Chunk, Format, Meaning};
use super::records::Framing;
use super::{Item, MAX_NAME_LEN};
use crate::unpack::Compression;

/// Starts and ends a file.
pub(crate) const MAGIC: &[u8] = mcap::MAGIC;
/// The kinds from this one up are for recorders' own use.
const PRIVATE: u8 = 0x80;

#[derive(Default)]
pub(crate) struct Mcap {
    /// The name of each schema.
    kinds: HashMap<u16, String>,
}

impl Framing for Mcap {
    const HEAD_LEN: usize = 9;

    fn length(bytes: &[u8]) -> Option<u64> {
        if bytes.starts_with(MAGIC) {
            return Some(MAGIC.len() as u64);
        }
        let (kind, rest) = bytes.split_first()?;
        let len = u64::from_le_bytes(*rest.first_chunk()?);
        (matches!(*kind, op::HEADER..=op::DATA_END | PRIVATE..) && len < 1 << 40).then(|| 9 + len)
    }

    fn is_landmark(bytes: &[u8]) -> bool {
        let least_len = match bytes[0] {
            op::SCHEMA | op::CHANNEL => 25,
            op::MESSAGE => 31,
            op::CHUNK => 49,
            _ => return bytes.starts_with(MAGIC),
        };
        Self::length(bytes).is_some_and(|len| len >= least_len)
    }
}

/// The two times of its messages, its unpacked length, its checksum, its compression, and its packed length.
fn chunk(content: &[u8]) -> Option<Result<Chunk<'_>, String>> {
    let (unpacked_len, rest) = content.get(16..)?.split_first_chunk()?;
    let (checksum, rest) = rest.split_first_chunk()?;
    let (name_len, rest) = rest.split_first_chunk()?;
    let (name, rest) = rest.split_at_checked(u32::from_le_bytes(*name_len) as usize)?;
    let (packed_len, rest) = rest.split_first_chunk()?;
    let packed = rest.get(..u64::from_le_bytes(*packed_len) as usize).unwrap_or(rest);
    let (unpacked_len, checksum) =
        (u64::from_le_bytes(*unpacked_len), u32::from_le_bytes(*checksum));
    Some(Compression::named(name).map(|compression| Chunk {
        compression,
        packed,
        unpacked_len,
        checksum,
    }))
}

/// Its channel, a sequence number, when it was logged and published, and its bytes.
fn message(content: &[u8]) -> Option<Item> {
    let topic = u16::from_le_bytes(*content.first_chunk()?).into();
    let logged = Duration::from_nanos(u64::from_le_bytes(*content.get(6..)?.first_chunk()?));
    Some(Item::Message { topic, logged, bytes: super::copied(content.get(22..)?)? })
}

/// Some names, each after its length.
fn names<const COUNT: usize>(mut rest: &[u8]) -> Option<[String; COUNT]> {
    let texts = [(); COUNT].map(|()| {
        let (len, after) = rest.split_first_chunk()?;
        let text =
            after.get(..u32::from_le_bytes(*len) as usize).filter(|it| it.len() <= MAX_NAME_LEN)?;
        rest = &after[text.len()..];
        Some(String::from_utf8_lossy(text).into_owned())
    });
    texts.into_iter().collect::<Option<Vec<_>>>()?.try_into().ok()
}

impl Mcap {
    /// Its number, and its name.
    fn take_schema(&mut self, content: &[u8]) -> Option<()> {
        let (id, rest) = content.split_first_chunk()?;
        let [name] = names(rest)?;
        self.kinds.insert(u16::from_le_bytes(*id), name);
        Some(())
    }

    /// Its number, its schema's, its topic and its encoding.
    fn channel(&self, content: &[u8]) -> Option<Option<Item>> {
        let (id, rest) = content.split_first_chunk()?;
        let (schema, rest) = rest.split_first_chunk()?;
        let [name, encoding] = names(rest)?;
        let dialect = match encoding.as_str() {
            "cdr" => Some(Dialect::Ros2),
            "ros1" => Some(Dialect::Ros1),
            _ => None,
        };
        // A channel whose schema has been lost is described again at the end of the file.
        let kind = match u16::from_le_bytes(*schema) {
            0 => Some(""),
            schema => self.kinds.get(&schema).map(String::as_str),
        };
        Some(kind.map(|kind| {
            Item::Topic(u16::from_le_bytes(*id).into(), Topic::new(name, kind, dialect))
        }))
    }
}

impl Format for Mcap {
    const MARKS_ITS_END: bool = true;

    fn meaning<'a>(&mut self, record: &'a [u8]) -> Result<Meaning<'a>, String> {
        let content = record.get(Self::HEAD_LEN..).unwrap_or_default();
        let meaning = match record.first().copied() {
            Some(op::CHUNK) => chunk(content).transpose()?.map(Meaning::Chunk),
            Some(op::MESSAGE) => message(content).map(Meaning::Item),
            Some(op::SCHEMA) => self.take_schema(content).map(|()| Meaning::Nothing),
            Some(op::CHANNEL) => {
                self.channel(content).map(|it| it.map_or(Meaning::Nothing, Meaning::Item))
            }
            Some(op::FOOTER) => Some(Meaning::End),
            // A chunk whose kind alone is damaged would otherwise be lost without a word.
            _ => match chunk(content) {
                Some(Ok(chunk)) if chunk.compression.is_some() => Some(Meaning::Chunk(chunk)),
                _ => Some(Meaning::Nothing),
            },
        };
        meaning.ok_or_else(|| "a record's fields do not fit in it".to_owned())
    }
}
