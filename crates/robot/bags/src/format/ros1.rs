//! ROS 1 bags. A record is a header of `name=value` fields and then its data, and each of those follows its length.

use std::time::Duration;

use ros::{Dialect, Topic};

use super::chunked::{Chunk, Format, Meaning};
use super::records::Framing;
use super::{Item, MAX_NAME_LEN};
use crate::unpack::Compression;

pub(crate) const MAGIC: &[u8] = b"#ROSBAG V2.0\n";
const MESSAGE: u8 = 2;
const FILE_HEADER: u8 = 3;
const INDEX: u8 = 4;
const CHUNK: u8 = 5;
const CHUNK_INFO: u8 = 6;
const CONNECTION: u8 = 7;
/// A time and an offset.
const INDEX_ENTRY_LEN: u64 = 12;
const MAX_HEADER_LEN: usize = 1024;

#[derive(Default)]
pub(crate) struct Ros1;

/// Takes some bytes that follow their length.
fn block<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (len, rest) = bytes.split_first_chunk()?;
    let (block, rest) = rest.split_at_checked(u32::from_le_bytes(*len) as usize)?;
    *bytes = rest;
    Some(block)
}

fn field<'a>(mut header: &'a [u8], name: &str) -> Option<&'a [u8]> {
    let mut fields = std::iter::from_fn(|| block(&mut header));
    fields.find_map(|field| field.strip_prefix(name.as_bytes())?.strip_prefix(b"="))
}

fn number(header: &[u8], name: &str) -> Option<u32> {
    Some(u32::from_le_bytes(field(header, name)?.try_into().ok()?))
}

fn text(header: &[u8], name: &str) -> Option<String> {
    let text = field(header, name).filter(|text| text.len() <= MAX_NAME_LEN)?;
    Some(String::from_utf8_lossy(text).into_owned())
}

/// The kind of the record that some bytes start with, its header, and what follows that.
fn head(mut bytes: &[u8]) -> Option<(u8, &[u8], &[u8])> {
    let header = block(&mut bytes).filter(|header| header.len() <= MAX_HEADER_LEN)?;
    let &[kind] = field(header, "op")? else { return None };
    Some((kind, header, bytes))
}

impl Framing for Ros1 {
    const HEAD_LEN: usize = 4 + MAX_HEADER_LEN + 4;

    fn length(bytes: &[u8]) -> Option<u64> {
        if bytes.starts_with(MAGIC) {
            return Some(MAGIC.len() as u64);
        }
        let (kind, header, rest) = head(bytes)?;
        let claimed = u64::from(u32::from_le_bytes(*rest.first_chunk()?));
        // Some recorders have overstated the length of an index, which its count of entries gives too.
        let counted = number(header, "count").filter(|_| kind == INDEX);
        let data_len =
            counted.map_or(claimed, |count| claimed.min(u64::from(count) * INDEX_ENTRY_LEN));
        Some(8 + header.len() as u64 + data_len)
    }

    fn is_landmark(_: &[u8]) -> bool {
        true
    }
}

fn message(header: &[u8], data: &[u8]) -> Option<Item> {
    let (&[seconds, nanoseconds], []) = field(header, "time")?.as_chunks() else { return None };
    let logged = Duration::new(u32::from_le_bytes(seconds).into(), u32::from_le_bytes(nanoseconds));
    Some(Item::Message { topic: number(header, "conn")?, logged, bytes: super::copied(data)? })
}

fn connection(header: &[u8], data: &[u8]) -> Option<Item> {
    let topic = Topic::new(text(header, "topic")?, &text(data, "type")?, Some(Dialect::Ros1));
    Some(Item::Topic(number(header, "conn")?, topic))
}

impl Format for Ros1 {
    const MARKS_ITS_END: bool = false;

    fn meaning<'a>(&mut self, record: &'a [u8]) -> Result<Meaning<'a>, String> {
        let Some((kind, header, rest)) = head(record) else { return Ok(Meaning::Nothing) };
        let data = rest.get(4..).unwrap_or_default();
        let meaning = match kind {
            CHUNK => {
                let compression = Compression::named(field(header, "compression").unwrap_or(b"?"))?;
                let chunk = |size: u32| Chunk {
                    compression,
                    packed: data,
                    unpacked_len: size.into(),
                    checksum: 0,
                };
                // A recorder that is killed leaves its last chunk with a length of 0, and its records after it.
                number(header, "size").map(|size| {
                    if data.is_empty() { Meaning::Nothing } else { Meaning::Chunk(chunk(size)) }
                })
            }
            MESSAGE => message(header, data).map(Meaning::Item),
            CONNECTION => connection(header, data).map(Meaning::Item),
            FILE_HEADER | INDEX | CHUNK_INFO => Some(Meaning::Nothing),
            _ => return Err(format!("a record is of the unknown kind {kind}")),
        };
        meaning.ok_or_else(|| "a record lacks one of its fields".to_owned())
    }
}
