//! Reading MCAP files and ROS 1 bags from start to end. Neither's index is used, so a file that was cut
//! off by a power cut gives all that it has.

mod mcap;
mod ros1;

use std::io::{self, BufRead};
use std::sync::Arc;
use std::time::Duration;

use crate::{Dialect, Message};

/// The most that one message, or one chunk of them, may take up when unpacked.
const MAX_RECORD_LEN: usize = 256 << 20;

/// Why a bag cannot be read, or read on.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum BagError {
    #[error("it is neither an MCAP file nor a ROS 1 bag of format 2.0")]
    Format,
    #[error("it is a ROS 2 bag in SQLite; `ros2 bag convert` makes an MCAP file of it")]
    Sqlite,
    #[error("the file ends too soon")]
    CutOff,
    #[error("it is damaged: {0}")]
    Damaged(String),
    #[error(transparent)]
    Io(io::Error),
}

impl From<io::Error> for BagError {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::UnexpectedEof { Self::CutOff } else { Self::Io(error) }
    }
}

/// What the messages of one topic share.
#[derive(Debug, PartialEq, Eq)]
pub struct Topic {
    /// Such as `/odom`.
    pub name: String,
    /// The type of its messages, as ROS 1 would name it.
    pub kind: String,
    /// `None` if they are not ROS messages.
    dialect: Option<Dialect>,
}

impl Topic {
    /// Whether its messages are of a type.
    pub fn has<M: Message>(&self) -> bool {
        self.kind == M::NAME && self.dialect.is_some()
    }
}

/// One message.
#[derive(Debug)]
pub struct Entry {
    /// Where it was published.
    pub topic: Arc<Topic>,
    /// When it was written, since 1970.
    pub logged: Duration,
    bytes: Vec<u8>,
}

impl Entry {
    /// `None` if it has another type, or is damaged.
    pub fn decode<M: Message>(&self) -> Option<M> {
        M::decode(&self.bytes, self.topic.dialect.filter(|_| self.topic.has::<M>())?)
    }
}

/// The messages of either kind of file, in the order in which they were written. An error is the last item.
pub fn read<'a>(
    mut file: impl BufRead + 'a,
) -> Result<impl Iterator<Item = Result<Entry, BagError>> + 'a, BagError> {
    let mut next: Box<dyn FnMut() -> Result<Option<Entry>, BagError> + 'a> =
        match file.fill_buf()? {
            start if start.starts_with(::mcap::MAGIC) => {
                let mut reader = mcap::Reader::new(file);
                Box::new(move || reader.next())
            }
            start if start.starts_with(ros1::MAGIC) => {
                let mut reader = ros1::Reader::new(file);
                Box::new(move || reader.next())
            }
            start if start.starts_with(b"SQLite") => return Err(BagError::Sqlite),
            _ => return Err(BagError::Format),
        };
    let mut has_failed = false;
    Ok(std::iter::from_fn(move || {
        let item = if has_failed { None } else { next().transpose() };
        has_failed = !matches!(item, Some(Ok(_)));
        item
    }))
}
