//! Backing the site up, and restoring it.
//!
//! A backup's files are the two journals' states as JSON, then what [`Files`] keeps.

use std::collections::BTreeSet;

use access::{Deed, Event};
use dispatch::Dispatcher;
use model::RouteId;
use proto::v1::backup_part::{End, Part, Piece};
use proto::v1::backups_server::Backups;
use proto::v1::{
    BackUpRequest, BackupPart, BackupSummary, DeleteStoredRouteRequest, GetRouteRequest,
    RestoreRequest, RouteChunk,
};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::codegen::BoxStream;
use tonic::{Code, Request, Response, Status, Streaming};
use wire::convert::parse;

use super::merging::from_memory;
use super::{Answer, Service};
use crate::files::Files;
use crate::fleet::now;
use crate::guard::Credential;

/// Format 1 has only level pinhole cameras in its routes, and is read alike.
const FORMAT: u32 = 2;
const SITE: &str = "site.json";
const ACCESS: &str = "access.json";
const PIECE_BYTES: usize = 1 << 20;
/// For a state, and for a route with its 1 GiB of pictures.
const MAX_FILE_BYTES: usize = 1 << 30;
const MAX_ROUTE_CHUNKS: usize = 2048;

#[tonic::async_trait]
impl Backups for Service {
    type BackUpStream = BoxStream<BackupPart>;

    async fn back_up(&self, request: Request<BackUpRequest>) -> Answer<Self::BackUpStream> {
        let site = self.fleet.read(|dispatcher| Ok(dispatcher.state().clone())).await?;
        let (access, service) = (self.keeper.state().clone(), self.clone());
        let (parts, stream) = mpsc::channel(2);
        tokio::spawn(async move {
            if let Err(failure) = service.send_backup(site, access, &Outbox(parts.clone())).await {
                _ = parts.send(Err(failure)).await;
            }
        });
        Ok(self.live(&Credential::of(&request)?, ReceiverStream::new(stream)))
    }

    async fn restore(&self, request: Request<Streaming<RestoreRequest>>) -> Answer<BackupSummary> {
        let (by, mut parts) = (Credential::of(&request)?.caller.name, request.into_inner());
        let RestoreRequest { part, replace, pause_missions } =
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
        let (_turn, old_routes) = (self.merging.lock().await, self.check_target(replace).await?);
        // Or a robot that is mapping could write over the map that is restored.
        let _maps = self.maps.lock().await;
        let mut arrivals = self.receive_backup(parts).await?;
        let (mut site, mut access) = wire::blocking({
            let states = std::mem::take(&mut arrivals.states);
            move || read_states(&states)
        })
        .await?;
        if !taught(&site).all(|id| arrivals.routes.contains(&id)) {
            return Err(unusable("it lacks the views of a route"));
        }
        for id in Vec::from_iter(
            site.open_missions().map(|mission| mission.id).filter(|_| pause_missions),
        ) {
            site.apply(dispatch::Event::MissionPaused { id, is_paused: true, at: now() });
        }
        let detail =
            serde_json::json!({ "site": summary.site, "taken_ms": summary.taken_ms }).to_string();
        access.apply(Event::Done {
            deed: Deed { at: now(), by, action: "Restore".to_owned(), detail },
        });

        // A task of its own, so that hanging up cannot leave one journal restored without the other.
        let service = self.clone();
        let commit = tokio::spawn(async move {
            service.keeper.replace(access).await?;
            service.fleet.replace(site).await?;
            service.clear_away(&old_routes - &arrivals.routes, &arrivals.files).await;
            Ok(Response::new(summary))
        });
        commit.await.map_err(|why| Status::internal(why.to_string()))?
    }
}

struct Outbox(mpsc::Sender<Result<BackupPart, Status>>);

impl Outbox {
    async fn send(&self, part: Part) -> Result<(), Status> {
        self.0
            .send(Ok(BackupPart { part: Some(part) }))
            .await
            .map_err(|_| Status::cancelled("the caller has left"))
    }

    async fn send_file(&self, file: &str, bytes: &[u8]) -> Result<(), Status> {
        let mut pieces = bytes.chunks(PIECE_BYTES);
        while let Some(bytes) = pieces.next() {
            self.send(Part::Piece(Piece {
                file: file.to_owned(),
                bytes: bytes.into(),
                last: pieces.len() == 0,
            }))
            .await?;
        }
        Ok(())
    }
}

/// What a restore has received. All but the states is stored by then.
#[derive(Default)]
struct Arrivals {
    states: [Vec<u8>; 2],
    routes: BTreeSet<RouteId>,
    files: BTreeSet<String>,
}

impl Service {
    async fn send_backup(
        &self,
        site: dispatch::State,
        access: access::State,
        out: &Outbox,
    ) -> Result<(), Status> {
        let summary = BackupSummary {
            format: FORMAT,
            site: self.site.to_string(),
            taken_ms: now(),
            routes: site.site.routes.len() as u32,
            robots: site.robots.len() as u32,
            missions: site.missions.len() as u64,
            open_missions: site.open_missions().count() as u32,
            accounts: access.accounts.len() as u32,
        };
        out.send(Part::Summary(summary)).await?;
        let routes = Vec::from_iter(taught(&site));
        let states =
            wire::blocking(move || Ok([serde_json::to_vec(&site), serde_json::to_vec(&access)]))
                .await?;
        for (file, json) in [SITE, ACCESS].into_iter().zip(states) {
            out.send_file(file, &json.map_err(|why| Status::internal(why.to_string()))?).await?;
        }
        for id in routes {
            let chunks =
                self.memory.clone().get_route(GetRouteRequest { route_id: id.to_string() }).await;
            let mut chunks = chunks.map_err(|failure| match failure.code() {
                Code::NotFound => Status::aborted(format!(
                    "the views of route {id} are gone\nhelp: if it was deleted just now, try again"
                )),
                _ => from_memory(failure),
            })?;
            while let Some(chunk) = chunks.get_mut().message().await.map_err(from_memory)? {
                out.send(Part::Route(chunk)).await?;
            }
        }
        for file in self.files.names().await? {
            out.send_file(&file, &self.files.read(&file).await?.unwrap_or_default()).await?;
        }
        out.send(Part::End(End {})).await
    }

    /// The routes that the site has now.
    async fn check_target(&self, replace: bool) -> Result<BTreeSet<RouteId>, Status> {
        self.files.check_room().await?;
        let look = |dispatcher: &Dispatcher| {
            let state = dispatcher.state();
            Ok((
                BTreeSet::from_iter(state.site.routes.keys().copied()),
                state.missions.len() + state.saved.len(),
            ))
        };
        let (routes, missions) = self.fleet.read(look).await?;
        match (routes.len(), missions, self.keeper.state().accounts.len()) {
            (0, 0, 0) => Ok(routes),
            _ if replace => Ok(routes),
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
                let stored = self
                    .memory
                    .clone()
                    .put_route(tokio_stream::iter(std::mem::take(&mut route)))
                    .await;
                arrivals
                    .routes
                    .insert(parse(&stored.map_err(from_memory)?.get_ref().route_id, "route_id")?);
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
                        _ if Files::is_own(&name) => {
                            self.files.write(&name, std::mem::take(&mut file)).await?;
                            arrivals.files.insert(name);
                        }
                        _ => return Err(unusable(format_args!("it has the file {name:?}"))),
                    }
                }
                Some(Part::End(_)) => return Ok(arrivals),
                Some(Part::Summary(_)) | None => return Err(unusable("it ends too soon")),
            }
        }
    }

    /// What is left over only takes up room, so a failure is no more than logged.
    async fn clear_away(&self, routes: BTreeSet<RouteId>, kept_files: &BTreeSet<String>) {
        let clear = async {
            for file in self.files.names().await?.iter().filter(|file| !kept_files.contains(*file))
            {
                self.files.remove(file).await?;
            }
            for id in routes {
                self.memory
                    .clone()
                    .delete_stored_route(DeleteStoredRouteRequest { route_id: id.to_string() })
                    .await?;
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

/// The routes that have views.
fn taught(state: &dispatch::State) -> impl Iterator<Item = RouteId> {
    state.site.routes.values().filter(|route| route.shape.has_views()).map(|route| route.id)
}

/// The site is laid out on trial, since one that cannot be would keep the coordinator from starting.
fn read_states([site, access]: &[Vec<u8>; 2]) -> Result<(dispatch::State, access::State), Status> {
    let site: dispatch::State = serde_json::from_slice(site).map_err(unusable)?;
    Dispatcher::new(site.clone(), jiff::tz::TimeZone::UTC, now()).poll_events(now());
    Ok((site, serde_json::from_slice(access).map_err(unusable)?))
}

fn unusable(why: impl std::fmt::Display) -> Status {
    Status::invalid_argument(format!("the backup cannot be used: {why}"))
}
