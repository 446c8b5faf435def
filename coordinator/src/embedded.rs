//! The one coordinator of a site that is kept in a folder.

use std::path::{Path, PathBuf};

use dispatch::Dispatcher;
use formats::durable;
use jiff::tz::TimeZone;
use model::Now;
use tokio_util::sync::CancellationToken;
use wire::{Listener, Token};

use crate::files::Files;
use crate::journal::Verified;
use crate::term::{Store, Term};
use crate::{Config, Error, archive, room};

/// The folders of the two journals, within a data folder.
pub(crate) const SITE_JOURNAL: &str = "journal";
pub(crate) const ACCESS_JOURNAL: &str = "access";

/// A coordinator with its state loaded, ready to serve.
pub struct Coordinator {
    term: Term,
    data: PathBuf,
    time_zone: TimeZone,
}

impl Coordinator {
    /// Locks the journals in a data folder, replays them, and lays the site out. If either is damaged, neither
    /// is changed. Blocks.
    pub fn open(data: &Path, time_zone: TimeZone) -> Result<Self, Error> {
        // On a full disk, this makes room to open them.
        _ = room::check(data);
        let site = Verified::<dispatch::State>::read(&data.join(SITE_JOURNAL))?;
        let access = Verified::<access::State>::read(&data.join(ACCESS_JOURNAL))?;
        site.check_beside(&access).and(access.check_beside(&site))?;
        let store = Store {
            site: Box::new(site.open()?),
            access: Box::new(access.open()?),
            files: Files::Folder(data.to_owned()),
        };
        let path = data.join(archive::FOLDER);
        archive::remove_unfinished(data).map_err(|cause| Error::File { path, cause })?;
        let term = Term::load(0, store, time_zone.clone())?;
        Ok(Self { term, data: data.to_owned(), time_zone })
    }

    /// Makes a token that of the first administrator, in place of any before it, unless it has been
    /// revoked. Blocks.
    pub fn appoint(&self, token: &Token) -> Result<(), Error> {
        self.term.keeper.appoint(token)
    }

    /// Changes the site before it is served, and stores the change. Blocks.
    pub fn amend<T>(&mut self, change: impl FnOnce(&mut Dispatcher, Now) -> T) -> Result<T, Error> {
        self.term.amend(change)
    }

    /// Puts another state in the place of the site's before it is served, and stores that. Blocks.
    pub fn replace(&mut self, state: dispatch::State) -> Result<(), Error> {
        self.term.replace(state)
    }

    /// Moves ended missions to the archive before the site is served, as it does by itself afterwards. Blocks.
    pub fn archive(&mut self) -> Result<(), Error> {
        let folder = self.data.join(archive::FOLDER);
        let failed = |cause| Error::File { path: folder.clone(), cause };
        while let Some(missions) =
            self.amend(|dispatcher, _| dispatcher.state().due_for_archive())?
        {
            let id = archive::new_id().map_err(failed)?;
            self.amend(|dispatcher, _| dispatcher.handle_volume_expected(id))?;
            let file = self.data.join(archive::file_of(id));
            durable::create_folder(&folder)
                .and_then(|()| durable::write(&file, &archive::encode(id, &missions)?))
                .map_err(failed)?;
            self.amend(|dispatcher, _| dispatcher.handle_volume_written(id, &missions))?;
        }
        Ok(())
    }

    /// Serves until `shutdown`, or until a journal cannot be written.
    pub async fn serve(
        self,
        listener: Listener,
        config: Config,
        shutdown: CancellationToken,
    ) -> Result<(), Error> {
        let Self { mut term, time_zone, .. } = self;
        crate::serve(listener, shutdown, |front, stop| async move {
            // Only a restore or a panic ends a term while the coordinator goes on.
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
