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
    alert_pictures: PathBuf,
}

impl Coordinator {
    /// Locks the journal in a data folder and replays it. Blocks.
    pub fn open(data: &Path) -> Result<Self, Error> {
        let mut journal = SledJournal::open(&data.join("journal"))?;
        let dispatcher = Dispatcher::new(journal.load()?);
        Ok(Self { journal: Box::new(journal), dispatcher, alert_pictures: data.join("alerts") })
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
        listener
            .serve(
                service::routes(fleet.clone(), memory.connection(&token), self.alert_pictures),
                token,
                stop,
            )
            .await?;
        Ok(fleet.take_failure().map_or(Ok(()), Err)?)
    }
}
