//! The service that holds the site and assigns missions.
//!
//! `service` speaks gRPC and leaves every decision to the dispatcher in `fleet`, which writes each
//! change to the `journal` before anyone hears of it. `link` is the way down to one robot.

mod fleet;
mod journal;
mod link;
mod messages;
mod service;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use dispatch::Dispatcher;
use jiff::tz::TimeZone;
pub use journal::JournalError;
use tokio_util::sync::CancellationToken;
use wire::{Listener, Peer, Token};

use crate::fleet::Fleet;
use crate::journal::{Journal, SledJournal};

/// Why a coordinator cannot run.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The journal cannot be read, or can no longer be written.
    #[error(transparent)]
    Journal(#[from] JournalError),
    /// The port cannot be served.
    #[error(transparent)]
    Listen(#[from] wire::ListenError),
}

/// A coordinator with its state loaded, ready to serve.
pub struct Coordinator {
    journal: Box<dyn Journal>,
    dispatcher: Dispatcher,
    pictures: PathBuf,
}

impl Coordinator {
    /// Locks the journal in a data folder, replays it, and lays the site out. Blocks.
    pub fn open(data: &Path, time_zone: TimeZone) -> Result<Self, Error> {
        let mut journal = SledJournal::open(&data.join("journal"))?;
        let dispatcher = Dispatcher::new(journal.load()?, time_zone, fleet::now());
        let mut coordinator =
            Self { journal: Box::new(journal), dispatcher, pictures: data.join("pictures") };
        coordinator.amend(|_| {})?;
        Ok(coordinator)
    }

    /// Changes the site before it is served, and stores the change. Blocks.
    pub fn amend<T>(&mut self, change: impl FnOnce(&mut Dispatcher) -> T) -> Result<T, Error> {
        let result = change(&mut self.dispatcher);
        let events = self.dispatcher.poll_events(fleet::now());
        self.journal.append(&events)?;
        Ok(result)
    }

    /// Serves callers that have `token` until `shutdown`, or until the journal cannot be written.
    pub async fn serve(
        self,
        listener: Listener,
        token: Token,
        memory: Peer,
        shutdown: CancellationToken,
    ) -> Result<(), Error> {
        let stop = shutdown.child_token();
        let fleet = Arc::new(Fleet::new(self.dispatcher, self.journal, stop.clone()));
        let routes = service::routes(fleet.clone(), memory.connection(&token), self.pictures);
        let served = async {
            let _stop_when_done = stop.clone().drop_guard();
            listener.serve(routes, token, stop.clone()).await
        };
        tokio::join!(served, fleet.keep_ticking()).0?;
        Ok(fleet.take_failure().map_or(Ok(()), Err)?)
    }
}
