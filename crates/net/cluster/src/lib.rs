//! One site's share of a NATS cluster: a [`Log`] with one writer at a time, the [`Lease`] that says who
//! that should be, and [`Objects`].
//!
//! All agreement is JetStream's. Reads of the log and the lease may be stale, so nothing rests on them:
//! each write states what it expects to follow, and JetStream refuses it otherwise.

mod lease;
mod log;
mod objects;

use std::time::Duration;

use async_nats::connection::State;
use async_nats::jetstream::{self, stream};
use async_nats::{Client, Subscriber};
use model::Name;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use tonic::Status;

pub use crate::lease::{Lease, Standing};
pub use crate::log::{Entry, Log, Mark, Reader, Writer};
pub use crate::objects::Objects;

const OLDEST_SERVER: [i64; 3] = [2, 10, 0];
/// A request that is lost to a failed server should be made again soon.
const QUICK: Duration = Duration::from_secs(1);
/// For making a stream, and for each piece of an object.
const SLOW: Duration = Duration::from_secs(5);

/// Why the store did not do something.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum Error {
    #[error("NATS cannot be reached")]
    Unreachable,
    #[error("JetStream has no majority of its servers, or refuses ({0})")]
    JetStream(String),
    #[error("nats-server is {0}, but 2.10 or later is needed")]
    OldServer(String),
    #[error("another coordinator has taken over")]
    Superseded,
    #[error("it has format {0}, which only a newer Cicerone can read")]
    Newer(String),
}

impl Error {
    fn of(cause: impl ToString) -> Self {
        Self::JetStream(cause.to_string())
    }
}

impl From<Error> for Status {
    fn from(error: Error) -> Self {
        Self::unavailable(error.to_string())
    }
}

/// Refuses a server that is not there, or too old.
pub fn check(client: &Client) -> Result<(), Error> {
    let [major, minor, patch] = OLDEST_SERVER;
    match client.connection_state() {
        State::Connected if client.is_server_compatible(major, minor, patch) => Ok(()),
        State::Connected => Err(Error::OldServer(client.server_info().version)),
        _ => Err(Error::Unreachable),
    }
}

/// The way to one site's data. No name or subject is shared with another site.
#[derive(Debug, Clone)]
pub struct Site {
    client: Client,
    word: String,
    replicas: usize,
}

impl Site {
    /// Streams that do not exist yet are made on `replicas` servers. Those that do are left as they are.
    pub fn new(client: Client, name: &Name, replicas: usize) -> Self {
        Self { client, word: word(name.as_str()), replicas }
    }

    /// Its name in letters, digits, `-` and `_`.
    pub fn word(&self) -> &str {
        &self.word
    }

    /// Whether NATS is there at this moment.
    pub fn check(&self) -> Result<(), Error> {
        check(&self.client)
    }

    /// Hears what the site's services say on a topic, this one included.
    pub async fn listen(&self, topic: &str) -> Result<Subscriber, Error> {
        self.client.subscribe(self.subject(topic)).await.map_err(Error::of)
    }

    /// Says something to whoever listens now.
    pub async fn tell(&self, topic: &str, message: Vec<u8>) -> Result<(), Error> {
        self.check()?;
        self.client.publish(self.subject(topic), message.into()).await.map_err(Error::of)
    }

    /// Asks whoever listens now, and returns the stream of their replies.
    pub async fn ask(&self, topic: &str, question: Vec<u8>) -> Result<Subscriber, Error> {
        self.check()?;
        let inbox = self.client.new_inbox();
        let replies = self.client.subscribe(inbox.clone()).await.map_err(Error::of)?;
        let asked = self.client.publish_with_reply(self.subject(topic), inbox, question.into());
        asked.await.map_err(Error::of).map(|()| replies)
    }

    /// An asker does not count on any one reply, so one that cannot be sent is dropped.
    pub async fn reply(&self, question: async_nats::Message, answer: Vec<u8>) {
        if let Some(inbox) = question.reply {
            _ = self.client.publish(inbox, answer.into()).await;
        }
    }

    /// These are not under `cicerone.`, which dashboards may subscribe to.
    fn subject(&self, rest: &str) -> String {
        format!("cicerone-store.{}.{rest}", self.word)
    }

    fn name(&self, kind: &str) -> String {
        format!("cicerone-{kind}-{}", self.word)
    }

    fn jetstream(&self, timeout: Duration) -> jetstream::Context {
        let mut jetstream = jetstream::new(self.client.clone());
        jetstream.set_timeout(timeout);
        jetstream
    }

    /// Makes a stream if need be. A full stream refuses new messages, and never drops old ones.
    async fn ensure_stream(&self, config: stream::Config) -> Result<stream::Stream, Error> {
        self.check()?;
        let (num_replicas, discard) = (self.replicas, stream::DiscardPolicy::New);
        let config = stream::Config { num_replicas, discard, ..config };
        self.jetstream(SLOW).get_or_create_stream(config).await.map_err(Error::of)
    }
}

fn word(name: &str) -> String {
    const PLAIN: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-');
    utf8_percent_encode(name, PLAIN).to_string().replace('%', "_")
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_two_names_share_a_word() {
        assert_eq!(
            ["main-2", "a b", "a_20b", "北.*"].map(super::word),
            ["main-2", "a_20b", "a_5F20b", "_E5_8C_97_2E_2A"]
        );
    }
}
