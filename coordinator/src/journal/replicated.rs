//! Both journals in one JetStream log, as entries of the kinds `site` and `access`.
//!
//! The object `snapshot` holds both states at some mark. Entries are kept for good, as on disk.

use std::sync::Arc;
use std::time::Duration;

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
const SNAPSHOT: &str = "snapshot";
/// Reading this many entries takes a new coordinator about a second.
const SNAPSHOT_EVERY: u64 = 10_000;
/// A read may come from a server that is behind, so taking over can need a few tries.
const TAKEOVER_TRIES: u32 = 10;
const TAKEOVER_RETRY: Duration = Duration::from_millis(50);

fn error(cause: impl Into<Cause>) -> JournalError {
    JournalError { place: "JetStream".to_owned(), cause: cause.into() }
}

/// The site as far as it has been read.
pub(crate) struct Follower {
    reader: Reader,
    files: Objects,
    site: dispatch::State,
    access: access::State,
    snapshot: Mark,
}

impl Follower {
    pub(crate) async fn open(store: &cluster::Site) -> Result<Self, JournalError> {
        let log = Log::open(store).await.map_err(error)?;
        let files = Objects::open(store, "files").await.map_err(error)?;
        let stored = files.read(SNAPSHOT).await.ok().flatten();
        let (snapshot, site, access) = block_in_place(|| {
            stored.and_then(|json| serde_json::from_slice(&json).ok()).unwrap_or_default()
        });
        let mut follower = Self { reader: log.reader(snapshot), files, site, access, snapshot };
        // The snapshot may be from a newer Cicerone, but then so is the entry at its mark.
        if let Some(sequence) = snapshot.sequence.checked_sub(1) {
            log.reader(Mark { sequence, term: 0 }).read().await.map_err(error)?;
        }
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

    /// Catches up, and writes a snapshot if one is due.
    pub(crate) async fn keep_snapshot(&mut self) -> Result<(), JournalError> {
        self.catch_up().await?;
        if let Some(mark) = self
            .reader
            .mark()
            .filter(|mark| mark.sequence >= self.snapshot.sequence + SNAPSHOT_EVERY)
        {
            self.snapshot = mark;
            let states = Arc::new((mark, self.site.clone(), self.access.clone()));
            let json = tokio::task::spawn_blocking(move || serde_json::to_vec(&*states)).await;
            let json = json.map_err(|why| error(std::io::Error::other(why)))?.map_err(error)?;
            self.files.write(SNAPSHOT, &json).await.map_err(error)?;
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
