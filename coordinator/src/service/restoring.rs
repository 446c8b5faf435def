//! Making the site what a backup holds.

use std::collections::BTreeSet;

use access::AuditEntry;
use dispatch::{Dispatcher, Event};
use model::{Name, RouteId};
use proto::v1::backup_part::{End, Part, Piece};
use proto::v1::{BackupSummary, Damage, RestoreRequest, RouteChunk};
use tonic::{Status, Streaming};
use wire::convert::parse;

use super::Service;
use super::backups::{ACCESS, FORMAT, SITE};
use super::merging::from_memory;
use crate::files::Files;
use crate::inventory::{Item, views_file};
use crate::{archive, clock, spelling};

/// For a state, and for a route with its 1 GiB of pictures.
const MAX_FILE_BYTES: usize = 1 << 30;
const MAX_ROUTE_CHUNKS: usize = 2048;

/// What a restore has received. All but the states is stored by then.
#[derive(Default)]
struct Arrivals {
    states: [Vec<u8>; 2],
    /// Those of views too, and those that the backup has left out, whose copies on this site may be whole.
    files: BTreeSet<String>,
    left_out: Vec<Damage>,
}

impl Service {
    pub(super) async fn restore_from(
        &self,
        mut parts: Streaming<RestoreRequest>,
        by: Name,
    ) -> Result<BackupSummary, Status> {
        let RestoreRequest { part, replace, pause_missions, bring_back_credentials } =
            parts.message().await?.unwrap_or_default();
        let Some(Part::Summary(summary)) = part.and_then(|part| part.part) else {
            return Err(unusable("it does not begin with its summary"));
        };
        if summary.format > FORMAT {
            let newer = format!(
                "the backup has format {}, which only a newer Cicerone can read",
                summary.format
            );
            return Err(Status::failed_precondition(newer));
        }
        // Or a route could be saved, its views dropped, or the map written over by a robot that is mapping.
        let turns = (
            self.merging.clone().lock_owned().await,
            self.restoring.clone().lock_owned().await,
            self.maps.clone().lock_owned().await,
        );
        self.check_target(replace).await?;
        let Arrivals { states, files, left_out } = self.receive_backup(parts).await?;
        let (mut site, access) = wire::blocking(move || read_states(&states)).await?;
        if !Item::all_views(&site).all(|(_, item)| files.contains(&item.file)) {
            return Err(unusable("it lacks the views of a route"));
        }
        if !site.archive.volumes().all(|volume| files.contains(&archive::file_of(volume.id))) {
            return Err(unusable("it lacks a part of the history"));
        }
        let (at, taken) = (clock::wall(), summary.taken_ms);
        let successor = move |present: &dispatch::State| {
            site.succeed(present, at.saturating_sub(taken));
            for id in Vec::from_iter(
                site.open_missions().map(|mission| mission.id).filter(|_| pause_missions),
            ) {
                site.apply(Event::MissionPaused { id, is_paused: true, at });
            }
            site
        };
        let detail = serde_json::json!({ "site": summary.site, "taken_ms": taken }).to_string();
        let entry = AuditEntry { at, by, action: "Restore".to_owned(), detail };

        // A task of its own, so that hanging up cannot leave one journal restored without the other.
        let service = self.clone();
        let commit = tokio::spawn(async move {
            let _held_until_stored = turns;
            let ended_credentials =
                service.keeper.restore(access, bring_back_credentials, entry).await?;
            // Before the next term, which would take what is left over for its own.
            service.clear_away(&files).await;
            service.fleet.replace(successor).await?;
            Ok(BackupSummary { ended_credentials, left_out, ..summary })
        });
        commit.await.map_err(|why| Status::internal(why.to_string()))?
    }

    async fn check_target(&self, replace: bool) -> Result<(), Status> {
        self.files.check_room().await?;
        let look = |dispatcher: &Dispatcher| {
            let state = dispatcher.state();
            Ok((state.site.routes.len(), state.mission_count() + state.saved.len()))
        };
        let (routes, missions) = self.fleet.read(look).await?;
        match (routes, missions, self.keeper.state().accounts.len()) {
            (0, 0, 0) => Ok(()),
            _ if replace => Ok(()),
            (routes, missions, accounts) => Err(Status::failed_precondition(format!(
                "the site has {routes} routes, {missions} missions and {accounts} accounts, which a restore would replace\n\
                 help: back it up, and then pass --replace"
            ))),
        }
    }

    async fn receive_backup(
        &self,
        mut parts: Streaming<RestoreRequest>,
    ) -> Result<Arrivals, Status> {
        let (mut arrivals, mut file, mut route) =
            (Arrivals::default(), Vec::new(), Vec::<RouteChunk>::new());
        loop {
            let part = parts.message().await?.and_then(|request| request.part?.part);
            if !matches!(&part, Some(Part::Route(chunk)) if chunk.header.is_none())
                && !route.is_empty()
            {
                arrivals
                    .files
                    .insert(views_file(self.restore_views(std::mem::take(&mut route)).await?));
            }
            match part {
                _ if file.len() > MAX_FILE_BYTES || route.len() > MAX_ROUTE_CHUNKS => {
                    return Err(unusable("a part of it has over 1 GiB"));
                }
                Some(Part::Route(chunk)) => route.push(chunk),
                Some(Part::Piece(Piece { file: name, bytes, last })) => {
                    file.extend(bytes);
                    match name.as_str() {
                        _ if !last => {}
                        SITE | ACCESS => {
                            arrivals.states[usize::from(name == ACCESS)] = std::mem::take(&mut file)
                        }
                        _ if let Some(id) = archive::id_of(&name) => {
                            self.store_volume(id, std::mem::take(&mut file)).await?;
                            arrivals.files.insert(name);
                        }
                        _ if Files::is_own(&name) => {
                            self.files.write(&name, std::mem::take(&mut file)).await?;
                            arrivals.files.insert(name);
                        }
                        _ => return Err(unusable(format_args!("it has the file {name:?}"))),
                    }
                }
                Some(Part::End(End { left_out })) => {
                    arrivals.files.extend(left_out.iter().map(|damage| damage.file.clone()));
                    return Ok(Arrivals { left_out, ..arrivals });
                }
                Some(Part::Summary(_)) | None => return Err(unusable("it ends too soon")),
            }
        }
    }

    async fn restore_views(&self, chunks: Vec<RouteChunk>) -> Result<RouteId, Status> {
        let header = chunks.first().and_then(|chunk| chunk.header.as_ref());
        let id =
            parse(&header.ok_or_else(|| unusable("a route has no header"))?.route_id, "route_id")?;
        let _upload = self.begin_upload(id).await?;
        self.memory.clone().put_route(tokio_stream::iter(chunks)).await.map_err(from_memory)?;
        Ok(id)
    }

    /// What is left over only takes up room, so a failure is no more than logged.
    async fn clear_away(&self, kept_files: &BTreeSet<String>) {
        let clear = async {
            for file in self.files.names().await?.iter().filter(|file| !kept_files.contains(*file))
            {
                self.files.remove(file).await?;
            }
            Ok(())
        };
        if let Err(failure) = clear.await {
            tracing::warn!(
                "some of what the restore has replaced is left over: {}",
                wire::explain(&failure)
            );
        }
    }
}

/// The site is laid out on trial, since one that cannot be would keep the coordinator from starting.
fn read_states([site, access]: &[Vec<u8>; 2]) -> Result<(dispatch::State, access::State), Status> {
    let site: dispatch::State = serde_json::from_slice(site).map_err(unusable)?;
    Dispatcher::new(site.clone(), jiff::tz::TimeZone::UTC, clock::now()).poll_events(clock::now());
    let mut access = serde_json::from_slice(access).map_err(unusable)?;
    spelling::compose_access(&mut access);
    Ok((site, access))
}

fn unusable(why: impl std::fmt::Display) -> Status {
    Status::invalid_argument(format!("the backup cannot be used: {why}"))
}
