//! The one coordinator of a site that is kept in a folder.

use std::path::Path;

use dispatch::Dispatcher;
use jiff::tz::TimeZone;
use tokio_util::sync::CancellationToken;
use wire::{Listener, Token};

use crate::files::Files;
use crate::journal::SledJournal;
use crate::term::{Store, Term};
use crate::{Config, Error, room};

/// A coordinator with its state loaded, ready to serve.
pub struct Coordinator {
    term: Term,
    time_zone: TimeZone,
}

impl Coordinator {
    /// Locks the journals in a data folder, replays them, and lays the site out. Blocks.
    pub fn open(data: &Path, time_zone: TimeZone) -> Result<Self, Error> {
        // On a full disk, this makes room to open them.
        _ = room::check(data);
        let store = Store {
            site: Box::new(SledJournal::open(&data.join("journal"))?),
            access: Box::new(SledJournal::open(&data.join("access"))?),
            files: Files::Folder(data.to_owned()),
        };
        Ok(Self { term: Term::load(0, store, time_zone.clone())?, time_zone })
    }

    /// Makes a token that of the first administrator, in place of any before it, unless it has been
    /// revoked. Blocks.
    pub fn appoint(&self, token: &Token) -> Result<(), Error> {
        self.term.keeper.appoint(token.fingerprint())
    }

    /// Changes the site before it is served, and stores the change. Blocks.
    pub fn amend<T>(&mut self, change: impl FnOnce(&mut Dispatcher) -> T) -> Result<T, Error> {
        self.term.amend(change)
    }

    /// Serves until `shutdown`, or until a journal cannot be written.
    pub async fn serve(
        self,
        listener: Listener,
        config: Config,
        shutdown: CancellationToken,
    ) -> Result<(), Error> {
        let Self { mut term, time_zone } = self;
        crate::serve(listener, shutdown, |front, stop| async move {
            // Only a restore ends a term while the coordinator goes on.
            loop {
                let (store, time_zone) =
                    (term.lead(&front, &config, stop.child_token()).await?, time_zone.clone());
                if stop.is_cancelled() {
                    return Ok(());
                }
                term = tokio::task::spawn_blocking(|| Term::load(0, store, time_zone)).await??;
            }
        })
        .await
    }
}
