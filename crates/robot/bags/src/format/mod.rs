//! The three formats, each read into the same items.

mod chunked;
pub(crate) mod mcap;
mod records;
pub(crate) mod ros1;
pub(crate) mod sqlite;

use std::ops::ControlFlow;
use std::time::Duration;

use ros::Topic;

pub(crate) use self::chunked::{is_damage, read as read_chunked};

/// The most that one record, or one chunk of them, may take up when unpacked.
const MAX_RECORD_LEN: u64 = 256 << 20;
/// The same for a message that is compressed by itself, or is a row of SQLite. Either is in memory twice.
pub(crate) const MAX_MESSAGE_LEN: u64 = 100_000_000;

/// A topic or a type with a longer name is damaged.
const MAX_NAME_LEN: usize = 512;

/// What a file holds. Topics have numbers of the file's own.
#[derive(Debug)]
pub(crate) enum Item {
    Topic(u32, Topic),
    Message {
        topic: u32,
        logged: Duration,
        bytes: Vec<u8>,
    },
    /// Why a record cannot be read.
    Damage(String),
    CutOff,
}

/// Takes each item, and says whether to go on.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(Item) -> ControlFlow<()>;

/// `None` if memory has run out, where `to_vec` would end the process.
fn copied(bytes: &[u8]) -> Option<Vec<u8>> {
    let mut copy = Vec::new();
    copy.try_reserve_exact(bytes.len()).ok()?;
    copy.extend_from_slice(bytes);
    Some(copy)
}
