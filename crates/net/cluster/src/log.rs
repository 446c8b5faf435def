//! A replicated stream of entries.
//!
//! An entry is one message, or several if it is large, and counts once its last is stored. It is read by
//! direct gets, since a consumer would be one more thing for JetStream to move when a server fails.

use std::time::Duration;

use async_nats::header::NATS_MESSAGE_ID;
use async_nats::jetstream::context::PublishErrorKind;
use async_nats::jetstream::message::{PublishMessage, StreamMessage};
use async_nats::jetstream::stream::{self, DirectGetErrorKind, RawMessageErrorKind, Stream};
use futures_util::future::join_all;
use serde::{Deserialize, Serialize};
use tokio::time::{Instant, sleep};

use crate::{Error, QUICK, Site};

const FORMAT: &str = "1";
/// Its value is the format, the term, the piece's number from 1, and the count of pieces.
const HEADER: &str = "Cicerone-Entry";
/// Half of what NATS takes in one message.
const PIECE_BYTES: usize = 512 << 10;
const MAX_READS_AT_ONCE: u64 = 64;
/// A write is repeated for this long, and JetStream knows a repeat for longer.
const PATIENCE: Duration = Duration::from_secs(3);
const REPEAT_WINDOW: Duration = Duration::from_secs(30);
const RETRY: Duration = Duration::from_millis(100);

/// A place in the log.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mark {
    /// The sequence number of the last message before the mark.
    pub sequence: u64,
    /// The term of that message's writer.
    pub term: u64,
}

/// What one append has stored.
#[derive(Debug)]
#[allow(missing_docs, reason = "as they were appended")]
pub struct Entry {
    pub kind: String,
    pub bytes: Vec<u8>,
}

/// One site's log.
#[derive(Debug, Clone)]
pub struct Log {
    site: Site,
    stream: Stream<()>,
}

impl Log {
    /// Makes it if need be.
    pub async fn open(site: &Site) -> Result<Self, Error> {
        let name = site.name("journal");
        site.ensure_stream(stream::Config {
            name: name.clone(),
            subjects: vec![site.subject("journal.*")],
            allow_direct: true,
            deny_delete: true,
            duplicate_window: REPEAT_WINDOW,
            ..Default::default()
        })
        .await?;
        let stream = site.jetstream(QUICK).get_stream_no_info(name).await.map_err(Error::of)?;
        Ok(Self { site: site.clone(), stream })
    }

    /// Reads on from a place that a reader has been at, or from the start.
    pub fn reader(&self, mark: Mark) -> Reader {
        Reader { log: self.clone(), mark, unfinished: Vec::new(), at_once: 1 }
    }

    /// Drops every message before the last one at a mark.
    pub async fn drop_before(&self, mark: Mark) -> Result<(), Error> {
        // To JetStream, a sequence of 0 means all.
        if mark.sequence > 1 {
            self.stream.purge().sequence(mark.sequence).await.map_err(Error::of)?;
        }
        Ok(())
    }

    async fn get(&self, sequence: u64) -> Result<Option<StreamMessage>, Error> {
        match tokio::time::timeout(QUICK, self.stream.direct_get(sequence))
            .await
            .map_err(Error::of)?
        {
            Err(error) if error.kind() == DirectGetErrorKind::NotFound => Ok(None),
            found => found.map(Some).map_err(Error::of),
        }
    }
}

/// Follows the log.
#[derive(Debug)]
pub struct Reader {
    log: Log,
    mark: Mark,
    unfinished: Vec<u8>,
    at_once: u64,
}

impl Reader {
    /// The latest term that it has read of.
    pub fn term(&self) -> u64 {
        self.mark.term
    }

    /// Where it is, unless that is in the middle of an entry.
    pub fn mark(&self) -> Option<Mark> {
        self.unfinished.is_empty().then_some(self.mark)
    }

    /// Whether what it would read next has been dropped. Reading then finds nothing, as at the end.
    pub async fn has_lost_its_place(&self) -> Result<bool, Error> {
        let info = self.log.stream.get_info().await.map_err(Error::of)?;
        Ok(info.state.first_sequence > self.mark.sequence + 1)
    }

    /// Some more entries, or `None` at what seems to be the end. If this is cancelled, nothing is skipped.
    pub async fn read(&mut self) -> Result<Option<Vec<Entry>>, Error> {
        self.log.site.check()?;
        let gets = (1..=self.at_once).map(|ahead| self.log.get(self.mark.sequence + ahead));
        let mut found = join_all(gets).await.into_iter();
        let first = found.next().transpose()?.flatten();
        let rest = found.map_while(|message| message.ok().flatten());
        let Some(messages) = first.map(|first| Vec::from_iter([first].into_iter().chain(rest)))
        else {
            self.at_once = 1;
            return Ok(None);
        };
        self.at_once = (2 * messages.len() as u64).min(MAX_READS_AT_ONCE);
        let entries = messages.into_iter().filter_map(|message| self.take(message).transpose());
        entries.collect::<Result<_, _>>().map(Some)
    }

    fn take(&mut self, message: StreamMessage) -> Result<Option<Entry>, Error> {
        let header = message.headers.get(HEADER).map_or("unknown", |value| value.as_str());
        let words = Vec::from_iter(header.split(' '));
        let [FORMAT, term, piece, pieces] = words[..] else {
            return Err(Error::Newer(words[0].to_owned()));
        };
        self.mark = Mark { sequence: message.sequence, term: term.parse().map_err(Error::of)? };
        // What an earlier writer left unfinished never happened.
        if piece == "1" {
            self.unfinished.clear();
        }
        self.unfinished.extend(message.payload);
        let kind = message.subject.rsplit('.').next().unwrap_or_default().to_owned();
        Ok((piece == pieces).then(|| Entry { kind, bytes: std::mem::take(&mut self.unfinished) }))
    }

    /// Appends an empty entry right after what has been read. No earlier writer can append after that.
    pub async fn take_over(&self, term: u64) -> Result<Writer, Error> {
        if self.mark.term > term {
            return Err(Error::Superseded);
        }
        let mut writer =
            Writer { site: self.log.site.clone(), mark: Mark { term, ..self.mark }, failure: None };
        writer.append("term", &[]).await.map(|()| writer)
    }
}

/// Appends to the log, for as long as nobody else has.
#[derive(Debug)]
pub struct Writer {
    site: Site,
    mark: Mark,
    failure: Option<Error>,
}

impl Writer {
    /// Returns once a majority has the entry. After a failure, or if this is cancelled, the entry may or
    /// may not be there, and so the writer is of no more use.
    pub async fn append(&mut self, kind: &str, bytes: &[u8]) -> Result<(), Error> {
        if let Some(failure) = self.failure.clone() {
            return Err(failure);
        }
        self.failure = Some(Error::Superseded);
        let pieces =
            if bytes.is_empty() { vec![bytes] } else { bytes.chunks(PIECE_BYTES).collect() };
        for (number, piece) in (1..).zip(&pieces) {
            let Mark { sequence, term } = self.mark;
            let message = PublishMessage::build()
                .payload(piece.to_vec().into())
                .header(HEADER, format!("{FORMAT} {term} {number} {}", pieces.len()))
                .message_id(self.next_id())
                .expected_last_sequence(sequence);
            let stored = self.insist(kind, message).await;
            stored.inspect_err(|failure| self.failure = Some(failure.clone()))?;
            self.mark.sequence += 1;
        }
        self.failure = None;
        Ok(())
    }

    /// No other message has this id, since no two writers have one term.
    fn next_id(&self) -> String {
        format!("{}-{}", self.mark.term, self.mark.sequence)
    }

    /// Whether the message after the mark is this writer's. The stream's leader answers, so this is never stale.
    async fn has_stored_next(&self) -> Result<bool, Error> {
        let stream = self.site.jetstream(QUICK).get_stream_no_info(self.site.name("journal")).await;
        match stream.map_err(Error::of)?.get_raw_message(self.mark.sequence + 1).await {
            Ok(next) => Ok(next
                .headers
                .get(NATS_MESSAGE_ID)
                .is_some_and(|id| id.as_str() == self.next_id())),
            Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => Ok(false),
            Err(error) => Err(Error::of(error)),
        }
    }

    async fn insist(&self, kind: &str, message: PublishMessage) -> Result<(), Error> {
        let (jetstream, subject) =
            (self.site.jetstream(QUICK), self.site.subject(&format!("journal.{kind}")));
        let deadline = Instant::now() + PATIENCE;
        loop {
            let publish =
                async { jetstream.send_publish(subject.clone(), message.clone()).await?.await };
            let failure = match publish.await {
                Ok(receipt) if receipt.sequence == self.mark.sequence + 1 => return Ok(()),
                Ok(_) => Error::of("it took the entry for a repeat"),
                // From NATS 2.12 on, a single server also says so of a repeat of a write that it has stored.
                Err(error) if error.kind() == PublishErrorKind::WrongLastSequence => {
                    match self.has_stored_next().await {
                        Ok(true) => return Ok(()),
                        Ok(false) => return Err(Error::Superseded),
                        Err(failure) => failure,
                    }
                }
                Err(error) => self.site.check().err().unwrap_or(Error::of(error)),
            };
            if Instant::now() >= deadline {
                return Err(failure);
            }
            sleep(RETRY).await;
        }
    }
}
