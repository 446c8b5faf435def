//! A message as a recording holds it.

use std::sync::Arc;
use std::time::Duration;

use crate::messages::Header;
use crate::{Dialect, Message};

/// What the messages of one topic share.
#[derive(Debug, PartialEq, Eq)]
pub struct Topic {
    /// Such as `/odom`.
    pub name: String,
    /// The type of its messages, as ROS 1 would name it.
    pub kind: String,
    /// `None` if they are not ROS messages.
    pub dialect: Option<Dialect>,
}

impl Topic {
    /// Takes a type by ROS 1's name or by ROS 2's.
    pub fn new(name: String, kind: &str, dialect: Option<Dialect>) -> Self {
        Self { name, kind: crate::names::short_type(kind), dialect }
    }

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
    /// The message, serialised.
    pub bytes: Vec<u8>,
}

impl Entry {
    /// For a type that starts with a header: that alone, which spares decoding the rest.
    pub fn header(&self) -> Option<Header> {
        Header::decode(&self.bytes, self.topic.dialect?)
    }

    /// `None` if it has another type, or is damaged.
    pub fn decode<M: Message>(&self) -> Option<M> {
        M::decode(&self.bytes, self.topic.dialect.filter(|_| self.topic.has::<M>())?)
    }
}
