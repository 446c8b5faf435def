//! Calls about missions that may be in the archive, which is read while the dispatcher goes on with its work.

use std::io;
use std::sync::Arc;

use dispatch::{Archive, Dispatcher, Mission, Refusal, State, Volume, Wanted};
use model::Now;
use tonic::{Code, Status};

use super::{Fleet, Inner};
use crate::archive::{Clue, Contents};
use crate::inventory::Item;
use crate::telemetry::{events_after, missions_of_events_after};

impl Fleet {
    /// [`Self::read`], with some missions at hand.
    pub(crate) async fn read_about<T: Send + 'static>(
        self: &Arc<Self>,
        wanted: Wanted,
        ask: impl FnOnce(&Dispatcher) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Status> {
        self.recalling(move |_| wanted.clone(), |fleet, inner| fleet.answer(inner, ask)).await
    }

    /// [`Self::change_and_read`], with some missions at hand.
    pub(crate) async fn change_about<T, U: Send + 'static>(
        self: &Arc<Self>,
        wanted: Wanted,
        tell: impl FnOnce(&mut Dispatcher, Now) -> Result<T, Refusal> + Send + 'static,
        ask: impl FnOnce(&Dispatcher, T) -> Result<U, Refusal> + Send + 'static,
    ) -> Result<U, Status> {
        self.recalling(move |_| wanted.clone(), |fleet, inner| fleet.act(inner, tell, ask)).await
    }

    /// The next events after an id, in order. A damaged volume does not hold them up: those of its missions say less.
    pub(crate) async fn events_after(
        self: &Arc<Self>,
        id: u64,
    ) -> Result<Vec<proto::v1::Event>, Status> {
        let ask = move |dispatcher: &Dispatcher| Ok(events_after(dispatcher, id));
        let wanted = move |state: &State| Wanted::ids(missions_of_events_after(state, id));
        match self.recalling(wanted, move |fleet, inner| fleet.answer(inner, ask)).await {
            Err(failure) if failure.code() == Code::DataLoss => self.read(ask).await,
            events => events,
        }
    }

    /// Takes something from a volume, unless that has been unlisted and removed meanwhile. Damage raises an alert.
    pub(crate) async fn read_volume<T: Send + 'static>(
        self: &Arc<Self>,
        volume: &Volume,
        take: impl FnOnce(Contents) -> io::Result<T> + Send + 'static,
    ) -> Result<Option<T>, Status> {
        let (id, item) = (volume.id, Item::volume(volume));
        let bytes = self.files.read(&item.file).await?;
        let open = move || {
            let bytes = bytes.ok_or_else(|| io::Error::other("it is missing"));
            Ok(bytes.and_then(|bytes| take(Contents::open(id, bytes)?)))
        };
        let damage = match wire::blocking(open).await? {
            Ok(taken) => return Ok(Some(taken)),
            Err(fault) => item.unreadable(fault),
        };
        let refusal = Status::data_loss(&damage.message);
        let note = self.change(move |dispatcher, _| {
            let is_listed = dispatcher.state().archive.has_volume(id);
            if is_listed {
                dispatcher.handle_damage(&damage.file, Some(damage.message));
            }
            Ok(is_listed)
        });
        if note.await? { Err(refusal) } else { Ok(None) }
    }

    /// All of a volume's missions, with the names that a copy of the archive gives them.
    pub(crate) async fn missions_of(
        self: &Arc<Self>,
        archive: &Archive,
        volume: &Volume,
    ) -> Result<Option<Vec<Mission>>, Status> {
        let mut missions = self.read_volume(volume, |contents| contents.all()).await?;
        missions.iter_mut().flatten().for_each(|mission| archive.update_names(volume, mission));
        Ok(missions)
    }

    /// Does some work once the dispatcher has been lent what it wants of the archive. Most calls want nothing, and take
    /// the lock once. Any other reads its volumes, and then checks that they are still the ones that it needs.
    async fn recalling<T: Send + 'static>(
        self: &Arc<Self>,
        wanted: impl Fn(&State) -> Wanted + Clone + Send + 'static,
        mut work: impl FnOnce(&Self, &mut Inner) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let (mut read, mut missions) = (None, Vec::new());
        loop {
            let wanted = wanted.clone();
            let attempt = self.locked(move |fleet, inner| {
                let wanted = wanted(inner.dispatcher.state());
                let needed = inner.dispatcher.state().locate(&wanted).map(|it| (it, wanted));
                if needed != read {
                    return Ok(Err((needed, work)));
                }
                inner.dispatcher.recall(missions);
                let outcome = work(fleet, inner);
                inner.dispatcher.recall(Vec::new());
                outcome.map(Ok)
            });
            (read, work) = match attempt.await? {
                Ok(done) => return Ok(done),
                Err(not_yet) => not_yet,
            };
            missions = match &read {
                Some((archive, wanted)) => self.fetch(archive, wanted).await?,
                None => Vec::new(),
            };
        }
    }

    async fn fetch(
        self: &Arc<Self>,
        archive: &Archive,
        wanted: &Wanted,
    ) -> Result<Vec<Mission>, Status> {
        let mut missions = Vec::new();
        for volume in archive.volumes() {
            let mut positions =
                Vec::from_iter(wanted.ids.iter().filter_map(|id| volume.position(*id)));
            let clue = wanted.request_id.as_ref().map(Clue::name);
            let take = move |contents: Contents| {
                if let Some(clue) = clue {
                    positions.extend(contents.positions_with(&[vec![clue]])?);
                }
                contents.at(positions).collect::<io::Result<Vec<_>>>()
            };
            for mut mission in self.read_volume(volume, take).await?.into_iter().flatten() {
                archive.update_names(volume, &mut mission);
                missions.push(mission);
            }
        }
        Ok(missions)
    }
}
