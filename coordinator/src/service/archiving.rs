//! Moving ended missions to the archive, and dropping those in it that have expired.
//!
//! A volume's file is written or removed only under the lock that restores take, so none is removed on its way in.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::time::Duration;

use dispatch::{Archive, Dispatcher, Mission, MissionId, Volume, VolumeId};
use model::Timestamp;
use tonic::{Code, Status};

use super::Service;
use crate::archive;
use crate::inventory::Item;

/// The busiest fleet takes many minutes to fill a volume.
const PERIOD: Duration = Duration::from_secs(5);

impl Service {
    pub(crate) async fn keep_archiving(&self) -> Infallible {
        let mut last_failure = String::new();
        loop {
            let outcome = self.drop_unused_volumes().await.and(self.archive_all().await);
            let failure = outcome.err().map(|it| it.message().to_owned()).unwrap_or_default();
            if !failure.is_empty() && failure != last_failure && !self.fleet.stop.is_cancelled() {
                tracing::warn!(
                    "cannot archive missions, so they stay in memory for now: {failure}"
                );
            }
            last_failure = failure;
            tokio::time::sleep(PERIOD).await;
        }
    }

    /// Drops the archived missions that ended before some time, but for those that are named.
    pub(super) async fn expire_volumes(
        &self,
        before: Timestamp,
        named: &BTreeSet<MissionId>,
    ) -> Result<(), Status> {
        let (archive, mut outcome) = (self.archive().await?, Ok(()));
        for volume in archive.volumes().filter(|volume| *volume.ended.start() < before) {
            // One that cannot be written anew on a full disk must not keep the others from making room.
            outcome = outcome.and(self.expire_volume(&archive, volume, before, named).await);
        }
        self.drop_unused_volumes().await.and(outcome)
    }

    /// A copy of the list of volumes.
    pub(super) async fn archive(&self) -> Result<Archive, Status> {
        self.fleet.read(|dispatcher| Ok(dispatcher.state().archive.clone())).await
    }

    /// The pictures and maps of the missions in an archive, as far as its volumes can be read.
    pub(super) async fn archived_files(&self, archive: &Archive) -> Result<Vec<Item>, Status> {
        let mut items = Vec::new();
        for volume in archive.volumes().filter(|volume| volume.has_files) {
            let missions = unless_damaged(self.fleet.missions_of(archive, volume).await)?;
            items.extend(missions.iter().flatten().flat_map(Item::of_mission));
        }
        Ok(items)
    }

    async fn archive_all(&self) -> Result<(), Status> {
        let mut volumes = 0;
        while self.archive_next().await? {
            volumes += 1;
        }
        // An earlier release has kept all of these in its snapshot, which the next start would read again.
        if volumes > 1 { self.fleet.trim().await } else { Ok(()) }
    }

    /// Whether a volume has been added.
    async fn archive_next(&self) -> Result<bool, Status> {
        let _turn = self.restoring.lock().await;
        let due = self.fleet.read(|dispatcher| Ok(dispatcher.state().due_for_archive()));
        let Some(missions) = due.await? else { return Ok(false) };
        let (id, missions) = self.write_volume(missions).await?;
        let list = self.fleet.change(move |dispatcher, _| {
            dispatcher.handle_volume_written(id, &missions);
            Ok(dispatcher.state().archive.has_volume(id))
        });
        list.await
    }

    async fn expire_volume(
        &self,
        archive: &Archive,
        volume: &Volume,
        before: Timestamp,
        named: &BTreeSet<MissionId>,
    ) -> Result<(), Status> {
        let _turn = self.restoring.lock().await;
        let missions = match unless_damaged(self.fleet.missions_of(archive, volume).await)? {
            Some(missions) => missions,
            // A damaged volume goes once all of it has expired.
            None if *volume.ended.end() < before => Vec::new(),
            None => return Ok(()),
        };
        let (gone, kept): (Vec<_>, Vec<_>) = missions.into_iter().partition(|mission| {
            mission.ended.is_some_and(|at| at < before) && !named.contains(&mission.id)
        });
        let rest = match (gone.is_empty(), kept.is_empty()) {
            (_, true) => None,
            (true, false) => return Ok(()),
            (false, false) => Some(self.write_volume(kept).await?),
        };
        for item in Vec::from_iter(gone.iter().flat_map(Item::of_mission)) {
            self.files.remove(&item.file).await?;
        }
        let (copy, id) = (archive.clone(), volume.id);
        self.fleet.tell(move |dispatcher| dispatcher.handle_volume_expired(&copy, id, rest)).await
    }

    async fn write_volume(
        &self,
        missions: Vec<Mission>,
    ) -> Result<(VolumeId, Vec<Mission>), Status> {
        self.files.check_room().await?;
        let id = archive::new_id()?;
        let encode = move || Ok((archive::encode(id, &missions)?, missions));
        let (bytes, missions) = wire::blocking(encode).await?;
        self.store_volume(id, bytes).await.map(|()| (id, missions))
    }

    /// Its file is removed again unless the journal comes to list it.
    pub(super) async fn store_volume(&self, id: VolumeId, bytes: Vec<u8>) -> Result<(), Status> {
        self.fleet.tell(move |dispatcher| dispatcher.handle_volume_expected(id)).await?;
        self.files.write(&archive::file_of(id), bytes).await
    }

    async fn drop_unused_volumes(&self) -> Result<(), Status> {
        let _turn = self.restoring.lock().await;
        let list = |dispatcher: &Dispatcher| Ok(dispatcher.state().archive.unused().clone());
        let unused = self.fleet.read(list).await?;
        // A backup that begins from now on lists none of them.
        if self.backing_up.try_write().is_err() {
            return Ok(());
        }
        for id in unused {
            let file = archive::file_of(id);
            self.files.remove(&file).await?;
            let forget = self.fleet.tell(move |dispatcher| {
                dispatcher.handle_volume_dropped(id);
                dispatcher.handle_damage(&file, None);
            });
            forget.await?;
        }
        Ok(())
    }
}

/// For those who go on without a damaged volume, of which an alert tells.
pub(super) fn unless_damaged<T>(read: Result<Option<T>, Status>) -> Result<Option<T>, Status> {
    match read {
        Err(failure) if failure.code() == Code::DataLoss => Ok(None),
        read => read,
    }
}
