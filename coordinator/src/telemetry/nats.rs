//! Publishing to NATS. The fleet never waits for it.
//!
//! A state that cannot be sent is dropped, since a newer one will follow. Events are read from the
//! journal, starting after the last one that the stream holds, so neither an outage nor a restart of
//! either side loses, repeats or reorders one. Those that a restore has brought back are not published.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use async_nats::connection::State;
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::{self, stream};
use async_nats::{Client, Error};
use model::Name;
use proto::v1::Event;
use serde::Deserialize;
use tokio::time::{Instant, sleep, timeout_at};

use super::{Publication, Reader, Subjects};
use crate::fleet::Fleet;

/// Reports that come within this time go out together.
const GAP: Duration = Duration::from_millis(5);
/// Every state is published at least this often, so that a new subscriber learns of those that do not change.
const REPEAT: Duration = Duration::from_secs(5);
const RETRY: Duration = Duration::from_millis(500);
/// For a stream that the coordinator makes. One that exists is left as it is.
const STREAM_LEN: i64 = 1_000_000;

/// Runs until it is aborted.
pub(crate) async fn publish(
    client: Client,
    site: Name,
    replicas: usize,
    fleet: Arc<Fleet>,
) -> Infallible {
    let subjects = Subjects::new(&site);
    tokio::select! {
        never = publish_states(&client, subjects.clone(), fleet.board.reader()) => never,
        never = keep_publishing_events(&client, &subjects, replicas, &fleet) => never,
    }
}

async fn publish_states(client: &Client, mut subjects: Subjects, mut reader: Reader) -> Infallible {
    let mut repeat_at = Instant::now();
    loop {
        if client.connection_state() != State::Connected {
            repeat_at = Instant::now();
            sleep(RETRY).await;
            continue;
        }
        if Instant::now() >= repeat_at {
            repeat_at = Instant::now() + REPEAT;
            reader.start_over();
        }
        for Publication { subject, message } in subjects.publications(&reader.read()) {
            _ = client.publish(subject, message.into()).await;
        }
        sleep(GAP).await;
        _ = timeout_at(repeat_at, reader.changed()).await;
    }
}

async fn keep_publishing_events(
    client: &Client,
    subjects: &Subjects,
    num_replicas: usize,
    fleet: &Arc<Fleet>,
) -> Infallible {
    let mut last_reason = String::new();
    loop {
        if client.connection_state() == State::Connected {
            let Err(failure) = publish_events(client, subjects, num_replicas, fleet).await;
            let reason = failure.to_string();
            if reason != last_reason {
                tracing::warn!(
                    "cannot publish events to JetStream, and will keep trying: {reason}"
                );
            }
            last_reason = reason;
        }
        sleep(RETRY).await;
    }
}

async fn publish_events(
    client: &Client,
    subjects: &Subjects,
    num_replicas: usize,
    fleet: &Arc<Fleet>,
) -> Result<Infallible, Error> {
    cluster::check(client)?;
    let (jetstream, (name, kept)) = (jetstream::new(client.clone()), subjects.stream());
    let config = stream::Config {
        name,
        subjects: kept,
        max_messages: STREAM_LEN,
        num_replicas,
        ..Default::default()
    };
    let stream = jetstream.get_or_create_stream(config).await?;
    let mut sequence = stream.cached_info().state.last_sequence;
    let last_old = fleet.read(|dispatcher| Ok(dispatcher.state().last_old_notice)).await?;
    let mut published = last_published(&stream, fleet).await?.max(last_old);
    let mut newest = fleet.board.last_event();
    loop {
        let last = *newest.wait_for(|newest| *newest > published).await?;
        let (events, mut receipts) = (fleet.events_after(published).await?, Vec::new());
        // They have all expired.
        if events.is_empty() {
            published = last;
        }
        for event in events {
            let Some(Publication { subject, message }) = subjects.event(&event) else { continue };
            // If one is lost on the way, the server refuses those behind it.
            let message = PublishMessage::build()
                .payload(message.into())
                .message_id(format!("{}-{}", event.id, event.at_ms))
                .expected_last_sequence(sequence);
            receipts.push((jetstream.send_publish(subject, message).await?, event));
            sequence += 1;
        }
        for (receipt, event) in receipts {
            receipt.await?;
            published = event.id;
            if let Some(Publication { subject, message }) = subjects.arrival(&event) {
                client.publish(subject, message.into()).await?;
            }
        }
    }
}

/// The id of the last event in the stream, or 0 if that is from another life of the site.
async fn last_published(stream: &stream::Stream, fleet: &Arc<Fleet>) -> Result<u64, Error> {
    #[derive(Deserialize)]
    struct Mark {
        id: u64,
        at_ms: u64,
    }

    let state = &stream.cached_info().state;
    if state.messages == 0 {
        return Ok(0);
    }
    let last = stream.get_raw_message(state.last_sequence).await?;
    let Ok(Mark { id, at_ms }) = serde_json::from_slice(&last.payload) else { return Ok(0) };
    let own = fleet.events_after(id.saturating_sub(1)).await?;
    let is_it = |own: &Event| (own.id, own.at_ms) == (id, at_ms);
    Ok(if own.first().is_some_and(is_it) { id } else { 0 })
}
