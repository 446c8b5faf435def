//! Both journals in one JetStream log, as entries of the kinds `site` and `access`.
//!
//! An object `snapshot-SEQUENCE` holds both states at some mark. The greatest counts, so that a leader who
//! has been paused cannot put an old one in the place of one that trimming relies on.

use std::sync::Arc;
use std::time::{Duration, Instant};

use cluster::{Entry, Log, Mark, Objects, Reader, Writer};
use tokio::runtime::Handle;
use tokio::sync::Mutex;
use tokio::task::block_in_place;
use tokio_util::sync::CancellationToken;

use super::{Cause, Journal, JournalError, Replayable};
use crate::files::Files;
use crate::term::Store;

const SITE: &str = "site";
const ACCESS: &str = "access";
const SNAPSHOT: &str = "snapshot-";
/// Reading this many entries takes a new coordinator about a second.
const SNAPSHOT_EVERY: u64 = 10_000;
/// A read may come from a server that is behind, so taking over can need a few tries.
const TAKEOVER_TRIES: u32 = 10;
const TAKEOVER_RETRY: Duration = Duration::from_millis(50);

fn error(cause: impl Into<Cause>) -> JournalError {
    JournalError { place: "JetStream".to_owned(), cause: cause.into() }
}

/// Oldest first.
async fn snapshots(files: &Objects) -> Result<Vec<String>, JournalError> {
    let mut names = files.list().await.map_err(error)?;
    names.retain(|name| name.starts_with(SNAPSHOT));
    names.sort();
    Ok(names)
}

/// The site as far as it has been read.
pub(crate) struct Follower {
    store: cluster::Site,
    log: Log,
    reader: Reader,
    files: Objects,
    site: dispatch::State,
    access: access::State,
    snapshot: Mark,
    snapshot_taken: Instant,
}

impl Follower {
    pub(crate) async fn open(store: &cluster::Site) -> Result<Self, JournalError> {
        let log = Log::open(store).await.map_err(error)?;
        let files = Objects::open(store, "files").await.map_err(error)?;
        let stored = match snapshots(&files).await?.pop() {
            Some(latest) => files.read(&latest).await.ok().flatten(),
            None => None,
        };
        let (snapshot, site, access) = block_in_place(|| {
            stored.and_then(|json| serde_json::from_slice(&json).ok()).unwrap_or_default()
        });
        let (store, reader, snapshot_taken) = (store.clone(), log.reader(snapshot), Instant::now());
        // The snapshot may be from a newer Cicerone, but then so is the entry at its mark.
        if let Some(sequence) = snapshot.sequence.checked_sub(1) {
            log.reader(Mark { sequence, term: 0 }).read().await.map_err(error)?;
        }
        let mut follower =
            Self { store, log, reader, files, site, access, snapshot, snapshot_taken };
        follower.catch_up().await.map(|()| follower)
    }

    pub(crate) fn term(&self) -> u64 {
        self.reader.term()
    }

    /// May be cancelled at any point.
    pub(crate) async fn catch_up(&mut self) -> Result<(), JournalError> {
        while let Some(entries) = self.reader.read().await.map_err(error)? {
            for Entry { kind, bytes } in entries {
                match kind.as_str() {
                    SITE => self.site.replay(&bytes).map_err(error)?,
                    ACCESS => self.access.replay(&bytes).map_err(error)?,
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// Catches up, and writes a snapshot if one is due. With a period for trimming, that drops the entries up to the
    /// snapshot before, which leaves standbys time to read the rest.
    pub(crate) async fn keep_snapshot(
        &mut self,
        trimming: Option<Duration>,
    ) -> Result<(), JournalError> {
        self.catch_up().await?;
        let is_time = trimming.is_some_and(|period| self.snapshot_taken.elapsed() >= period);
        let due = self.snapshot.sequence + if is_time { 1 } else { SNAPSHOT_EVERY };
        let Some(mark) = self.reader.mark().filter(|mark| mark.sequence >= due) else {
            return Ok(());
        };
        self.snapshot_taken = Instant::now();
        let (earlier, name) = (
            std::mem::replace(&mut self.snapshot, mark),
            format!("{SNAPSHOT}{:020}", mark.sequence),
        );
        let states = Arc::new((mark, self.site.clone(), self.access.clone()));
        let json = tokio::task::spawn_blocking(move || serde_json::to_vec(&*states)).await;
        let json = json.map_err(|why| error(std::io::Error::other(why)))?.map_err(error)?;
        self.files.write(&name, &json).await.map_err(error)?;
        for older in snapshots(&self.files).await?.iter().filter(|other| **other < name) {
            self.files.remove(older).await.map_err(error)?;
        }
        if trimming.is_some() {
            self.log.drop_before(earlier).await.map_err(error)?;
        }
        Ok(())
    }

    /// Shuts every earlier leader out, and gives journals that hold all that those have stored.
    pub(crate) async fn take_over(
        &mut self,
        term: u64,
        over: &CancellationToken,
    ) -> Result<Store, JournalError> {
        let mut tries = 0..TAKEOVER_TRIES;
        let writer = loop {
            self.catch_up().await?;
            match self.reader.take_over(term).await {
                Err(cluster::Error::Superseded) if tries.next().is_some() => {
                    if self.reader.has_lost_its_place().await.map_err(error)? {
                        *self = Self::open(&self.store).await?;
                    }
                    tokio::time::sleep(TAKEOVER_RETRY).await
                }
                taken => break taken.map_err(error)?,
            }
        };
        let pen =
            Pen { writer: Arc::new(writer.into()), runtime: Handle::current(), over: over.clone() };
        Ok(Store {
            site: Box::new(Replicated { kind: SITE, state: self.site.clone(), pen: pen.clone() }),
            access: Box::new(Replicated { kind: ACCESS, state: self.access.clone(), pen }),
            files: Files::Bucket(self.files.clone().into()),
        })
    }
}

/// One term's right to write.
#[derive(Clone)]
struct Pen {
    writer: Arc<Mutex<Writer>>,
    runtime: Handle,
    over: CancellationToken,
}

/// One of the two journals, for one term.
struct Replicated<S> {
    kind: &'static str,
    /// As the term found it, until it is loaded.
    state: S,
    pen: Pen,
}

impl<S: Replayable> Journal<S> for Replicated<S> {
    fn load(&mut self) -> Result<S, JournalError> {
        Ok(std::mem::take(&mut self.state))
    }

    fn write(&mut self, entry: serde_json::Result<Vec<u8>>) -> Result<(), JournalError> {
        let (Pen { writer, runtime, over }, entry) = (&self.pen, entry.map_err(error)?);
        let append = async { writer.lock().await.append(self.kind, &entry).await };
        let outcome = runtime.block_on(over.run_until_cancelled(append));
        outcome.ok_or(error(Cause::TermOver))?.map_err(error)
    }
}
