//! The dispatcher, its journal and its robots' links, behind one lock.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use dispatch::{Dispatcher, Refusal, State};
use model::{Name, Profile, Report, Timestamp};
use tokio::sync::{Notify, watch};
use tokio_util::sync::CancellationToken;
use tonic::Status;

use crate::journal::{Journal, JournalError, LentJournal};
use crate::link::Link;
use crate::messages::refused;
use crate::telemetry::{Board, Observer};

/// The dispatcher is polled at least this often. Reports that come faster than the gap are taken in together.
const TICK: Duration = Duration::from_millis(100);
const GAP: Duration = Duration::from_millis(5);

pub(crate) struct Fleet {
    pub(crate) term: u64,
    inner: Mutex<Inner>,
    /// Each robot's latest report that the dispatcher has not had. They are delivered before any change.
    inbox: Mutex<BTreeMap<Name, Report>>,
    mail: Notify,
    changes: watch::Sender<()>,
    pub(crate) board: Board,
    /// Cancelled when the term is over, which ends every stream.
    pub(crate) stop: CancellationToken,
}

struct Inner {
    dispatcher: Dispatcher,
    journal: LentJournal<State>,
    links: BTreeMap<Name, Link>,
    observer: Observer,
}

impl Fleet {
    pub(crate) fn new(
        term: u64,
        dispatcher: Dispatcher,
        journal: Box<dyn Journal<State>>,
        stop: CancellationToken,
    ) -> Self {
        let board = Board::default();
        let observer = Observer::new(&dispatcher, &board, stop.clone());
        let inner = Inner {
            dispatcher,
            journal: LentJournal::new(journal),
            links: BTreeMap::new(),
            observer,
        };
        Self {
            term,
            inner: Mutex::new(inner),
            inbox: Mutex::default(),
            mail: Notify::new(),
            changes: watch::Sender::new(()),
            board,
            stop,
        }
    }

    /// Lets time pass for the dispatcher, and has it act on reports, until the coordinator stops.
    pub(crate) async fn keep_ticking(self: &Arc<Self>) {
        let mut began = Instant::now();
        while self.change(|_, _| Ok(())).await.is_ok() {
            // A large fleet's reports would otherwise keep the lock, and a core, busy all the time.
            tokio::time::sleep((2 * began.elapsed()).clamp(GAP, TICK / 2)).await;
            _ = tokio::time::timeout(TICK, self.mail.notified()).await;
            began = Instant::now();
        }
        self.stop.cancel();
    }

    /// Leaves a report for the dispatcher, without waiting for the lock.
    pub(crate) fn post(&self, name: Name, report: Report) {
        self.board.set_report(&name, report.clone());
        self.inbox.lock().unwrap_or_else(PoisonError::into_inner).insert(name, report);
        self.mail.notify_one();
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
        self.change_and_read(tell, |_, result| Ok(result)).await
    }

    /// The same, and then asks it something before anyone else can change it.
    pub(crate) async fn change_and_read<T, U: Send + 'static>(
        self: &Arc<Self>,
        tell: impl FnOnce(&mut Dispatcher, Timestamp) -> Result<T, Refusal> + Send + 'static,
        ask: impl FnOnce(&Dispatcher, T) -> Result<U, Refusal> + Send + 'static,
    ) -> Result<U, Status> {
        self.locked(|fleet, inner| {
            fleet.deliver_reports(inner);
            let result = tell(&mut inner.dispatcher, now());
            fleet.commit(inner)?;
            result.and_then(|result| ask(&inner.dispatcher, result)).map_err(refused)
        })
        .await
    }

    pub(crate) async fn connect(
        self: &Arc<Self>,
        name: Name,
        profile: Profile,
        report: Report,
        link: Link,
    ) -> Result<(), Status> {
        self.locked(|fleet, inner| {
            let admitted =
                inner.dispatcher.handle_connect(now(), &name, profile, report).map_err(refused);
            inner.links.extend(admitted.is_ok().then_some((name, link)));
            fleet.commit(inner).and(admitted)
        })
        .await
    }

    pub(crate) async fn disconnect(self: &Arc<Self>, name: Name) -> Result<(), Status> {
        self.locked(move |fleet, inner| {
            fleet.deliver_reports(inner);
            inner.dispatcher.handle_disconnect(now(), &name);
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

    /// Every robot, with the way to it if it is connected.
    pub(crate) async fn links(self: &Arc<Self>) -> Result<Vec<(Name, Option<Link>)>, Status> {
        self.locked(|_, inner| {
            let names = inner.dispatcher.state().robots.keys();
            Ok(names.map(|name| (name.clone(), inner.links.get(name).cloned())).collect())
        })
        .await
    }

    /// Marked as changed whenever anything may have.
    pub(crate) fn changes(&self) -> watch::Receiver<()> {
        self.changes.subscribe()
    }

    /// Stores another state in place of this one, and ends the term.
    pub(crate) async fn replace(self: &Arc<Self>, state: State) -> Result<(), Status> {
        self.locked(move |fleet, inner| {
            let stored = inner.journal.write(|journal| journal.replace(&state));
            fleet.stop.cancel();
            stored
        })
        .await
    }

    /// Has the journal drop the entries that it can do without.
    pub(crate) async fn trim(self: &Arc<Self>) -> Result<(), Status> {
        self.locked(|_, inner| inner.journal.trim()).await
    }

    /// Gives the journal back, once the term is over, or says how it failed. Blocks.
    pub(crate) fn close(&self) -> Result<Box<dyn Journal<State>>, JournalError> {
        self.lock().journal.give_back()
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

    fn deliver_reports(&self, inner: &mut Inner) {
        let reports =
            std::mem::take(&mut *self.inbox.lock().unwrap_or_else(PoisonError::into_inner));
        reports
            .into_iter()
            .for_each(|(name, report)| inner.dispatcher.handle_report(now(), &name, report));
    }

    fn commit(&self, inner: &mut Inner) -> Result<(), Status> {
        let events = inner.dispatcher.poll_events(now());
        inner
            .journal
            .write(|journal| journal.append(&events))
            .inspect_err(|_| self.stop.cancel())?;
        if inner.observer.observe(now(), &mut inner.dispatcher, &events, &self.board) {
            return self.commit(inner);
        }
        let Inner { dispatcher, links, observer, .. } = inner;
        for (name, link) in links {
            let Ok(robot) = dispatcher.robot(name) else { continue };
            let traceparent =
                || observer.traces.traceparent(dispatcher.mission(robot.mission?).ok()?);
            link.assign(robot.plan.as_ref(), dispatcher.grant(name), traceparent);
        }
        self.changes.send_replace(());
        Ok(())
    }
}

pub(crate) fn stopping() -> Status {
    Status::unavailable("the coordinator is stopping, or no longer leads")
}

pub(crate) fn now() -> Timestamp {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as Timestamp
}
