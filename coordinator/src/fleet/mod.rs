//! The dispatcher behind its lock, with its journal and its robots' links.
//!
//! The journal and the links have locks of their own, so that a stop never waits for the dispatcher's.

pub(crate) mod devices;
mod edits;
mod recalling;
mod site_stop;
#[cfg(test)]
mod tests;
mod worker;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use dispatch::{Dispatcher, Refusal, SiteStop, State};
use model::{Name, Now, Profile, Report};
use tokio::sync::{Notify, watch};
use tokio_util::sync::CancellationToken;
use tonic::Status;

use self::devices::Devices;
use self::worker::Worker;
use crate::clock::now;
use crate::files::Files;
use crate::journal::{Journal, JournalError, LentJournal, stopping};
use crate::link::Link;
use crate::messages::refused;
use crate::telemetry::{Board, Observer};

/// The dispatcher is polled at least this often. Reports that come faster than the gap are taken in together.
const TICK: Duration = Duration::from_millis(100);
const GAP: Duration = Duration::from_millis(5);

/// What a robot has last said.
pub(crate) struct Word {
    pub(crate) report: Report,
    pub(crate) is_camera_calibrated: Option<bool>,
}

/// Locks are taken in the order of the fields.
pub(crate) struct Fleet {
    pub(crate) term: u64,
    /// Held through an edit of the site, so that no other outdates its draft.
    editing: tokio::sync::Mutex<()>,
    inner: Mutex<Inner>,
    journal: Mutex<LentJournal<State>>,
    links: Mutex<BTreeMap<Name, Link>>,
    /// Each robot's latest word that the dispatcher has not had. They are delivered before any change.
    inbox: Mutex<BTreeMap<Name, Word>>,
    devices: Devices,
    worker: Worker,
    /// For the volumes of the archive.
    files: Files,
    mail: Notify,
    /// Whether a stop has been answered that the dispatcher has not heard of. It does so before the next question.
    is_behind: AtomicBool,
    site_stop: watch::Sender<Option<SiteStop>>,
    changes: watch::Sender<()>,
    pub(crate) board: Board,
    /// Cancelled when the term is over, which ends every stream.
    pub(crate) stop: CancellationToken,
}

struct Inner {
    dispatcher: Dispatcher,
    observer: Observer,
}

impl Fleet {
    pub(crate) fn new(
        term: u64,
        dispatcher: Dispatcher,
        journal: Box<dyn Journal<State>>,
        files: Files,
        stop: CancellationToken,
    ) -> Self {
        let (board, site_stop) = (Board::default(), dispatcher.state().stop.clone());
        let observer = Observer::new(&dispatcher, &board, stop.clone());
        Self {
            term,
            devices: Devices::new(&dispatcher),
            worker: Worker::start(),
            files,
            editing: tokio::sync::Mutex::default(),
            inner: Mutex::new(Inner { dispatcher, observer }),
            journal: Mutex::new(LentJournal::new(journal)),
            links: Mutex::default(),
            inbox: Mutex::default(),
            mail: Notify::new(),
            is_behind: AtomicBool::new(false),
            site_stop: watch::Sender::new(site_stop),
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

    /// Leaves a robot's word for the dispatcher, without waiting for the lock.
    pub(crate) fn post(&self, name: Name, word: Word) {
        self.board.set_report(&name, word.report.clone());
        lock(&self.inbox).insert(name, word);
        self.mail.notify_one();
    }

    /// Has the dispatcher take in what has been posted before it answers anything more.
    pub(crate) fn hurry(&self) {
        self.is_behind.store(true, Ordering::SeqCst);
        self.mail.notify_one();
    }

    /// Asks the dispatcher something.
    pub(crate) async fn read<T: Send + 'static>(
        self: &Arc<Self>,
        ask: impl FnOnce(&Dispatcher) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Status> {
        self.locked(|fleet, inner| fleet.answer(inner, ask)).await
    }

    /// Tells the dispatcher something, and returns once all that follows from it is on disk.
    pub(crate) async fn change<T: Send + 'static>(
        self: &Arc<Self>,
        tell: impl FnOnce(&mut Dispatcher, Now) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Status> {
        self.change_and_read(tell, |_, result| Ok(result)).await
    }

    /// The same, for what it cannot refuse.
    pub(crate) async fn tell(
        self: &Arc<Self>,
        tell: impl FnOnce(&mut Dispatcher) + Send + 'static,
    ) -> Result<(), Status> {
        self.locked(|fleet, inner| fleet.transact(inner, |dispatcher, _| tell(dispatcher))).await
    }

    /// The same, and then asks it something before anyone else can change it.
    pub(crate) async fn change_and_read<T, U: Send + 'static>(
        self: &Arc<Self>,
        tell: impl FnOnce(&mut Dispatcher, Now) -> Result<T, Refusal> + Send + 'static,
        ask: impl FnOnce(&Dispatcher, T) -> Result<U, Refusal> + Send + 'static,
    ) -> Result<U, Status> {
        self.locked(|fleet, inner| fleet.act(inner, tell, ask)).await
    }

    pub(crate) async fn connect(
        self: &Arc<Self>,
        name: Name,
        profile: Profile,
        Word { report, is_camera_calibrated }: Word,
        link: Link,
    ) -> Result<(), Status> {
        let (fleet, revision) = (self.clone(), self.lay_out_for(profile.clone()).await?);
        self.change(move |dispatcher, now| {
            revision.into_iter().for_each(|revision| dispatcher.handle_revision(revision));
            dispatcher.handle_connect(now, &name, profile, report)?;
            lock(&fleet.links).insert(name.clone(), link);
            is_camera_calibrated.map_or(Ok(()), |is| dispatcher.handle_camera(&name, is))
        })
        .await
    }

    pub(crate) async fn disconnect(self: &Arc<Self>, name: Name) -> Result<(), Status> {
        let fleet = self.clone();
        self.change(move |dispatcher, now| {
            dispatcher.handle_disconnect(now, &name);
            lock(&fleet.links).remove(&name);
            Ok(())
        })
        .await
    }

    /// The robot counts as disconnected afterwards.
    pub(crate) async fn rename_robot(self: &Arc<Self>, old: Name, new: Name) -> Result<(), Status> {
        let fleet = self.clone();
        self.change(move |dispatcher, now| {
            dispatcher.handle_rename(now, &old, new)?;
            lock(&fleet.links).remove(&old);
            Ok(())
        })
        .await
    }

    /// The way to a robot that is connected. Only a refusal waits for the dispatcher.
    pub(crate) async fn link(self: &Arc<Self>, name: Name) -> Result<Link, Status> {
        if let Some(link) = lock(&self.links).get(&name) {
            return Ok(link.clone());
        }
        let offline = Status::failed_precondition(format!("the robot \"{name}\" is offline"));
        self.read(move |dispatcher| dispatcher.robot(&name).map(drop)).await.and(Err(offline))
    }

    /// Every robot, with the way to it if it is connected. This does not wait for the dispatcher.
    pub(crate) fn links(&self) -> BTreeMap<Name, Option<Link>> {
        let known = self.board.names().into_iter().map(|name| (name, None));
        known
            .chain(lock(&self.links).iter().map(|(name, link)| (name.clone(), Some(link.clone()))))
            .collect()
    }

    /// Marked as changed whenever anything may have.
    pub(crate) fn changes(&self) -> watch::Receiver<()> {
        self.changes.subscribe()
    }

    /// Stores the state that is made from this one in its place, and ends the term.
    pub(crate) async fn replace(
        self: &Arc<Self>,
        successor: impl FnOnce(&State) -> State + Send + 'static,
    ) -> Result<(), Status> {
        self.locked(move |fleet, inner| {
            let (mut state, mut journal) =
                (successor(inner.dispatcher.state()), lock(&fleet.journal));
            state.stop = fleet.site_stop.borrow().clone().or(state.stop);
            let stored = journal.write(|journal| journal.replace(&state));
            fleet.stop.cancel();
            stored
        })
        .await
    }

    /// Has the journal drop the entries that it can do without.
    pub(crate) async fn trim(self: &Arc<Self>) -> Result<(), Status> {
        self.locked(|fleet, _| lock(&fleet.journal).trim()).await
    }

    /// Gives the journal back, once the term is over, or says how it failed. Blocks.
    pub(crate) fn close(&self) -> Result<Box<dyn Journal<State>>, JournalError> {
        let _no_change_is_under_way = lock(&self.inner);
        lock(&self.journal).give_back()
    }

    /// The lock is held while the disk is written, so it is never taken on an async thread.
    async fn locked<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self, &mut Inner) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let fleet = self.clone();
        let job = move || {
            let mut inner = lock(&fleet.inner);
            if fleet.stop.is_cancelled() {
                return Err(stopping());
            }
            work(&fleet, &mut inner)
        };
        self.worker.run(job).await
    }

    fn answer<T>(
        &self,
        inner: &mut Inner,
        ask: impl FnOnce(&Dispatcher) -> Result<T, Refusal>,
    ) -> Result<T, Status> {
        if self.is_behind.load(Ordering::SeqCst) {
            self.transact(inner, |_, _| ())?;
        }
        ask(&inner.dispatcher).map_err(refused)
    }

    fn act<T, U>(
        &self,
        inner: &mut Inner,
        tell: impl FnOnce(&mut Dispatcher, Now) -> Result<T, Refusal>,
        ask: impl FnOnce(&Dispatcher, T) -> Result<U, Refusal>,
    ) -> Result<U, Status> {
        let result = self.transact(inner, tell)?;
        result.and_then(|result| ask(&inner.dispatcher, result)).map_err(refused)
    }

    /// Makes a change and stores it. A panic may leave half of one in the dispatcher, so it ends the term, and the
    /// next begins from the journal.
    fn transact<T>(
        &self,
        inner: &mut Inner,
        tell: impl FnOnce(&mut Dispatcher, Now) -> T,
    ) -> Result<T, Status> {
        let attempt = AssertUnwindSafe(|| {
            self.deliver(&mut inner.dispatcher);
            let result = tell(&mut inner.dispatcher, now());
            self.commit(inner).map(|()| result)
        });
        catch_unwind(attempt).unwrap_or_else(|_| {
            self.stop.cancel();
            tracing::error!("a change broke down, so the site is loaded again from its journal");
            Err(Status::internal(
                "the coordinator broke down over this change, and goes back to its journal",
            ))
        })
    }

    fn deliver(&self, dispatcher: &mut Dispatcher) {
        self.is_behind.store(false, Ordering::SeqCst);
        let (site_stop, words) =
            (self.site_stop.borrow().clone(), std::mem::take(&mut *lock(&self.inbox)));
        dispatcher.handle_site_stop(now(), site_stop.as_ref());
        self.devices.deliver(dispatcher);
        for (name, Word { report, is_camera_calibrated }) in words {
            dispatcher.handle_report(now(), &name, report);
            _ = is_camera_calibrated.map(|is| dispatcher.handle_camera(&name, is));
        }
    }

    fn commit(&self, inner: &mut Inner) -> Result<(), Status> {
        let events = inner.dispatcher.poll_events(now());
        lock(&self.journal)
            .write(|journal| journal.append(&events))
            .inspect_err(|_| self.stop.cancel())?;
        let Inner { dispatcher, observer } = inner;
        if observer.observe(now().monotonic, dispatcher, &events, &self.board) {
            return self.commit(inner);
        }
        for (name, link) in lock(&self.links).iter() {
            let Ok(robot) = dispatcher.robot(name) else { continue };
            let traceparent =
                || observer.traces.traceparent(dispatcher.mission(robot.mission?).ok()?);
            link.assign(robot.plan.as_ref(), dispatcher.grant(name), traceparent);
        }
        self.devices.renew(dispatcher);
        self.changes.send_replace(());
        Ok(())
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
