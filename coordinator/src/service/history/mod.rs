//! Searching the missions: first those in memory, and then the archive. A mission that is archived in between is found
//! twice and listed once.

mod page;
mod search;

use std::cmp::Reverse;
use std::sync::Arc;

use access::Caller;
use dispatch::{Archive, Cause, Dispatcher, Volume};
use proto::v1::{self, ListMissionsRequest};
use tonic::{Code, Status};

use self::page::Page;
use self::search::Search;
use super::Service;
use crate::archive::{self, Contents};

impl Service {
    pub(super) async fn find_missions(
        &self,
        caller: Caller,
        request: ListMissionsRequest,
    ) -> Result<Vec<v1::Mission>, Status> {
        let mut page = Page::new(&request);
        let (search, mut unseen) = (Arc::new(Search::new(caller, request)?), page.ids());
        let mut archive = Archive::default();
        while !unseen.is_empty() {
            let search = search.clone();
            let look = self.fleet.read(move |dispatcher| {
                let unseen = search.look_in_memory(dispatcher, unseen, &mut page);
                let archive = unseen.is_empty().then(|| search.part_of_archive(dispatcher.state()));
                Ok((page, unseen, archive.unwrap_or_default()))
            });
            (page, unseen, archive) = look.await?;
        }
        // Retention has put another volume in the place of one that was still to be read.
        while !self.look_in_archive(&search, archive.into(), &mut page).await? {
            archive = self.archive().await?;
        }
        Ok(page.into_missions())
    }

    /// Reads the volumes that may add to a page, nearest first. Returns whether they were all still listed.
    async fn look_in_archive(
        &self,
        search: &Arc<Search>,
        archive: Arc<Archive>,
        page: &mut Page,
    ) -> Result<bool, Status> {
        let mut volumes = Vec::from_iter(archive.volumes().filter(|it| search.may_find_in(it)));
        match page.is_backwards() {
            true => volumes.sort_by_cached_key(|it| Reverse(it.ids_in(page.ids()).next_back())),
            false => volumes.sort_by_cached_key(|it| it.ids_in(page.ids()).next()),
        }
        for volume in volumes {
            if volume.ids_in(page.ids()).next().is_none() {
                continue;
            }
            let (search, archive, own, mut part) =
                (search.clone(), archive.clone(), volume.clone(), page.blank());
            let look = move |contents: Contents| {
                search.look_in_volume(&archive, &own, &contents, &mut part).map(|()| part)
            };
            match self.fleet.read_volume(volume, look).await {
                Ok(Some(part)) => part.into_missions().into_iter().for_each(|it| page.add(it)),
                Ok(None) => return Ok(false),
                Err(lost) if lost.code() == Code::DataLoss && self.is_given_up(volume).await? => {}
                Err(failure) => return Err(failure),
            }
        }
        Ok(true)
    }

    /// A list must not lack missions without a word, so it goes on past a damaged volume only once its alert is resolved.
    async fn is_given_up(&self, volume: &Volume) -> Result<bool, Status> {
        let cause = Some(Cause::File(archive::file_of(volume.id)));
        let ask = move |dispatcher: &Dispatcher| {
            Ok(dispatcher.state().unresolved_alerts().all(|(_, alert)| alert.cause != cause))
        };
        self.fleet.read(ask).await
    }
}
