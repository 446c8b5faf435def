//! Finding damaged and missing files, so that operators hear of them by name before a robot needs one.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;
use std::time::Duration;

use dispatch::Dispatcher;
use model::RouteId;
use proto::v1::{CheckStoredRoutesRequest, Damage};
use tokio::time::{Instant, sleep};
use tonic::Status;
use wire::convert::parse;

use super::Service;
use super::archiving::unless_damaged;
use crate::archive;
use crate::files::{Files, PICTURES};
use crate::inventory::Item;

/// Asking after views costs the memory server no reading, whereas the coordinator reads its own files whole.
const VIEWS_PERIOD: Duration = Duration::from_secs(2);
const FILES_PERIOD: Duration = Duration::from_secs(3600);
const RETRY: Duration = Duration::from_secs(60);

impl Service {
    pub(crate) async fn keep_auditing(&self) -> Infallible {
        let mut files_due = Instant::now();
        loop {
            if Instant::now() >= files_due && self.audit_files().await.is_ok() {
                files_due = Instant::now() + FILES_PERIOD;
            }
            if let Err(failure) = self.audit_views().await {
                tracing::debug!("cannot check the routes' views: {}", wire::explain(&failure));
            }
            sleep(VIEWS_PERIOD).await;
        }
    }

    /// A long history takes a while to read, so nothing else waits for this.
    pub(crate) async fn keep_auditing_volumes(&self) -> Infallible {
        loop {
            let period = if self.audit_volumes().await.is_ok() { FILES_PERIOD } else { RETRY };
            sleep(period).await;
        }
    }

    /// What one of the coordinator's files holds, or why that cannot be used.
    pub(super) async fn examine(
        &self,
        item: &Item,
    ) -> Result<Result<Option<Vec<u8>>, Damage>, Status> {
        let (bytes, item) = (self.files.read(&item.file).await?, item.clone());
        wire::blocking(move || Ok(item.check(bytes.as_deref()).map(|()| bytes))).await
    }

    /// The same for a caller, who is refused if it is damaged. `None` only if the file is not expected.
    pub(super) async fn read_item(&self, item: &Item) -> Result<Option<Vec<u8>>, Status> {
        match self.examine(item).await? {
            Ok(bytes) => Ok(bytes),
            Err(damage) => {
                let refusal = Status::data_loss(&damage.message);
                self.note_damage(vec![damage]).await.and(Err(refusal))
            }
        }
    }

    /// Returns the damage to files that the site still has. Any other has been deleted since it was listed.
    pub(super) async fn note_damage(&self, mut found: Vec<Damage>) -> Result<Vec<Damage>, Status> {
        let archived = self.archived_among(found.iter().map(|damage| &damage.file)).await?;
        let note = move |dispatcher: &mut Dispatcher, _| {
            let state = dispatcher.state();
            if found.iter().any(|damage| !state.files.damaged.contains_key(&damage.file)) {
                let mut files = files_of(dispatcher);
                files.extend(archived.into_iter().map(|item| item.file));
                found.retain(|damage| files.contains(&damage.file));
            }
            found
                .iter()
                .for_each(|it| dispatcher.handle_damage(&it.file, Some(it.message.clone())));
            Ok(found)
        };
        self.fleet.change(note).await
    }

    /// Those of some files that are the pictures and maps of archived missions.
    async fn archived_among(
        &self,
        files: impl Iterator<Item = &String>,
    ) -> Result<Vec<Item>, Status> {
        let pictures = BTreeSet::from_iter(files.filter(|file| file.starts_with(PICTURES)));
        if pictures.is_empty() {
            return Ok(Vec::new());
        }
        let mut items = self.archived_files(&self.archive().await?).await?;
        items.retain(|item| pictures.contains(&item.file));
        Ok(items)
    }

    async fn audit_volumes(&self) -> Result<(), Status> {
        let list = |dispatcher: &Dispatcher| {
            let state = dispatcher.state();
            let damaged = state.files.damaged.keys().filter(|file| is_volume(file));
            Ok((state.archive.clone(), Vec::from_iter(damaged.cloned())))
        };
        let (archive, mut mended) = self.fleet.read(list).await?;
        for volume in archive.volumes() {
            if unless_damaged(self.fleet.read_volume(volume, |_| Ok(())).await)?.is_none() {
                mended.retain(|file| archive::id_of(file) != Some(volume.id));
            }
        }
        self.note(Vec::new(), mended).await
    }

    /// Reads the files that are in use, and those that were damaged before.
    async fn audit_files(&self) -> Result<(), Status> {
        self.drop_files_of_deleted_floors().await?;
        let _no_map_is_written = self.maps.lock().await;
        let list = |dispatcher: &Dispatcher| {
            let (state, damaged) = (dispatcher.state(), &dispatcher.state().files.damaged);
            let history =
                (!damaged.is_empty()).then(|| Item::of_history(state)).into_iter().flatten();
            let items =
                Item::in_use(state).chain(history.filter(|item| damaged.contains_key(&item.file)));
            Ok((
                Vec::from_iter(items),
                Vec::from_iter(
                    damaged.keys().filter(|it| !is_views(it) && !is_volume(it)).cloned(),
                ),
            ))
        };
        let ((items, mut mended), mut found) = (self.fleet.read(list).await?, Vec::new());
        for item in items.into_iter().chain(self.archived_among(mended.iter()).await?) {
            match self.examine(&item).await? {
                // Release 0.1.0 did not note that it had these, and a crash can come before the note.
                Ok(Some(_)) if !item.is_expected && Files::kind_of_single(&item.file).is_some() => {
                    self.fleet
                        .tell(move |dispatcher| dispatcher.handle_file(&item.file, true))
                        .await?
                }
                outcome => found.extend(outcome.err()),
            }
        }
        mended.retain(|file| found.iter().all(|damage| damage.file != *file));
        self.note(found, mended).await
    }

    async fn audit_views(&self) -> Result<(), Status> {
        let list = |dispatcher: &Dispatcher| {
            let damaged =
                dispatcher.state().files.damaged.iter().filter(|(file, _)| is_views(file));
            let damaged = Vec::from_iter(damaged.map(|(file, _)| file.clone()));
            Ok((BTreeMap::from_iter(Item::all_views(dispatcher.state())), damaged))
        };
        let (items, mut mended): (BTreeMap<RouteId, Item>, _) = self.fleet.read(list).await?;
        let request =
            CheckStoredRoutesRequest { route_ids: items.keys().map(RouteId::to_string).collect() };
        let mut found = Vec::new();
        for fault in self.memory.clone().check_stored_routes(request).await?.into_inner().faults {
            found.extend(
                items
                    .get(&parse(&fault.route_id, "route_id")?)
                    .map(|item| item.damage(fault.cause)),
            );
        }
        mended.retain(|file| found.iter().all(|damage| damage.file != *file));
        self.note(found, mended).await
    }

    async fn note(&self, found: Vec<Damage>, mended: Vec<String>) -> Result<(), Status> {
        if !mended.is_empty() {
            let clear = move |dispatcher: &mut Dispatcher| {
                mended.iter().for_each(|file| dispatcher.handle_damage(file, None))
            };
            self.fleet.tell(clear).await?;
        }
        if found.is_empty() { Ok(()) } else { self.note_damage(found).await.map(drop) }
    }
}

fn is_views(file: &str) -> bool {
    file.starts_with("views/")
}

fn is_volume(file: &str) -> bool {
    archive::id_of(file).is_some()
}

fn files_of(dispatcher: &Dispatcher) -> BTreeSet<String> {
    let state = dispatcher.state();
    let items = Item::all_views(state).map(|(_, item)| item).chain(Item::in_use(state));
    let items = items.chain(state.archive.volumes().map(Item::volume));
    items.chain(Item::of_history(state)).map(|item| item.file).collect()
}
