//! The dispatcher, its journal and its robots' links, behind one lock.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use dispatch::{Dispatcher, Refusal, Timestamp};
use model::{Name, Report};
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;
use tonic::Status;

use crate::journal::{Journal, JournalError};
use crate::link::Link;
use crate::messages::refused;

pub(crate) struct Fleet {
    inner: Mutex<Inner>,
    changes: watch::Sender<()>,
    /// Cancelled when the coordinator is stopping, which ends every stream.
    pub(crate) stop: CancellationToken,
}

struct Inner {
    dispatcher: Dispatcher,
    journal: Box<dyn Journal>,
    links: BTreeMap<Name, Link>,
    failure: Option<JournalError>,
}

impl Fleet {
    pub(crate) fn new(
        dispatcher: Dispatcher,
        journal: Box<dyn Journal>,
        stop: CancellationToken,
    ) -> Self {
        let inner = Inner { dispatcher, journal, links: BTreeMap::new(), failure: None };
        Self { inner: Mutex::new(inner), changes: watch::Sender::new(()), stop }
    }

    /// Asks the dispatcher something.
    pub(crate) async fn read<T: Send + 'static>(
        self: &Arc<Self>,
        ask: impl FnOnce(&Dispatcher) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Status> {
        self.locked(|_, inner| ask(&inner.dispatcher).map_err(refused)).await
    }

    /// Tells the dispatcher something, and returns once all that follows from it is on disk.
    pub(crate) async fn change<T: Send + 'static>(
        self: &Arc<Self>,
        tell: impl FnOnce(&mut Dispatcher, Timestamp) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Status> {
        self.locked(|fleet, inner| {
            let result = tell(&mut inner.dispatcher, now()).map_err(refused)?;
            fleet.commit(inner).map(|()| result)
        })
        .await
    }

    pub(crate) async fn connect(
        self: &Arc<Self>,
        name: Name,
        report: Report,
        link: Link,
    ) -> Result<(), Status> {
        self.locked(|fleet, inner| {
            inner.dispatcher.handle_connect(now(), &name, report).map_err(refused)?;
            inner.links.insert(name, link);
            fleet.commit(inner)
        })
        .await
    }

    pub(crate) async fn disconnect(self: &Arc<Self>, name: Name) -> Result<(), Status> {
        self.locked(move |fleet, inner| {
            inner.dispatcher.handle_disconnect(&name);
            inner.links.remove(&name);
            fleet.commit(inner)
        })
        .await
    }

    /// The way to a robot that is connected.
    pub(crate) async fn link(self: &Arc<Self>, name: Name) -> Result<Link, Status> {
        self.locked(move |_, inner| {
            inner.dispatcher.robot(&name).map_err(refused)?;
            let offline =
                || Status::failed_precondition(format!("the robot \"{name}\" is offline"));
            inner.links.get(&name).cloned().ok_or_else(offline)
        })
        .await
    }

    /// Marked as changed whenever anything may have.
    pub(crate) fn changes(&self) -> watch::Receiver<()> {
        self.changes.subscribe()
    }

    /// Why the coordinator stopped itself, if it did.
    pub(crate) fn take_failure(&self) -> Option<JournalError> {
        self.lock().failure.take()
    }

    fn lock(&self) -> MutexGuard<'_, Inner> {
        self.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The lock is held while the disk is written, so it is never taken on an async thread.
    async fn locked<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self, &mut Inner) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let fleet = self.clone();
        wire::blocking(move || {
            let mut inner = fleet.lock();
            if fleet.stop.is_cancelled() {
                return Err(stopping());
            }
            work(&fleet, &mut inner)
        })
        .await
    }

    /// After a failed write the state in memory is ahead of the disk's, so the coordinator stops.
    fn commit(&self, inner: &mut Inner) -> Result<(), Status> {
        let events = inner.dispatcher.poll_events(now());
        if !events.is_empty()
            && let Err(failure) = inner.journal.append(&events, inner.dispatcher.state())
        {
            self.stop.cancel();
            return Err(Status::unavailable(inner.failure.insert(failure).to_string()));
        }
        for (name, link) in &inner.links {
            link.assign(inner.dispatcher.robot(name).ok().and_then(|robot| robot.plan()));
        }
        self.changes.send_replace(());
        Ok(())
    }
}

pub(crate) fn stopping() -> Status {
    Status::unavailable("the coordinator is stopping")
}

fn now() -> Timestamp {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as Timestamp
}
