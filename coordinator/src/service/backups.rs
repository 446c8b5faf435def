//! Backing the site up.
//!
//! A backup's files are the two journals' states as JSON, then those that the site's state refers to.

use proto::v1::backup_part::{End, Part, Piece};
use proto::v1::backups_server::Backups;
use proto::v1::{
    BackUpRequest, BackupPart, BackupSummary, Damage, GetRouteRequest, RestoreRequest,
};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::codegen::BoxStream;
use tonic::{Request, Response, Status, Streaming};

use super::merging::from_memory;
use super::{Answer, Service};
use crate::clock;
use crate::guard::Credential;
use crate::inventory::Item;

/// Format 1 has only level pinhole cameras in its routes, and format 2 has no archive. Both are read alike.
pub(super) const FORMAT: u32 = 3;
pub(super) const SITE: &str = "site.json";
pub(super) const ACCESS: &str = "access.json";
const PIECE_BYTES: usize = 1 << 20;

#[tonic::async_trait]
impl Backups for Service {
    type BackUpStream = BoxStream<BackupPart>;

    async fn back_up(&self, request: Request<BackUpRequest>) -> Answer<Self::BackUpStream> {
        let keeps_volumes = self.backing_up.clone().read_owned().await;
        let site = self.fleet.read(|dispatcher| Ok(dispatcher.state().clone())).await?;
        let (access, service) = (self.keeper.state().clone(), self.clone());
        let ((parts, stream), may_leave_out) =
            (mpsc::channel(2), request.get_ref().leave_out_damaged);
        tokio::spawn(async move {
            let (out, _held_until_sent) = (Outbox(parts.clone()), keeps_volumes);
            let back_up = async {
                let left_out = service.send_backup(site, access, &out).await?;
                match left_out.first().filter(|_| !may_leave_out) {
                    Some(damage) => Err(Status::data_loss(&damage.message)),
                    None => out.send(Part::End(End { left_out })).await,
                }
            };
            if let Err(failure) = back_up.await {
                _ = parts.send(Err(failure)).await;
            }
        });
        Ok(self.live(&Credential::of(&request)?, ReceiverStream::new(stream)))
    }

    async fn restore(&self, request: Request<Streaming<RestoreRequest>>) -> Answer<BackupSummary> {
        let by = Credential::of(&request)?.caller.name;
        self.restore_from(request.into_inner(), by).await.map(Response::new)
    }
}

struct Outbox(mpsc::Sender<Result<BackupPart, Status>>);

impl Outbox {
    async fn send(&self, part: Part) -> Result<(), Status> {
        let sent = self.0.send(Ok(BackupPart { part: Some(part) })).await;
        sent.map_err(|_| Status::cancelled("the caller has left"))
    }

    async fn send_file(&self, file: &str, bytes: &[u8]) -> Result<(), Status> {
        let mut pieces = bytes.chunks(PIECE_BYTES);
        while let Some(bytes) = pieces.next() {
            let piece =
                Piece { file: file.to_owned(), bytes: bytes.into(), last: pieces.len() == 0 };
            self.send(Part::Piece(piece)).await?;
        }
        Ok(())
    }
}

impl Service {
    /// Sends all but the end, and returns what is damaged and so left out.
    async fn send_backup(
        &self,
        site: dispatch::State,
        access: access::State,
        out: &Outbox,
    ) -> Result<Vec<Damage>, Status> {
        let summary = BackupSummary {
            format: FORMAT,
            site: self.site.to_string(),
            taken_ms: clock::wall(),
            routes: site.site.routes.len() as u32,
            robots: site.robots.len() as u32,
            missions: site.mission_count() as u64,
            open_missions: site.open_missions().count() as u32,
            accounts: access.accounts.len() as u32,
            ..BackupSummary::default()
        };
        out.send(Part::Summary(summary)).await?;
        let _renewal_drops_none =
            Vec::from_iter(site.looks().map(|(_, look)| self.hold_views(look.id)));
        let archive = site.archive.clone();
        let list = move || {
            let items =
                (Vec::from_iter(Item::in_use(&site)), Vec::from_iter(Item::of_history(&site)));
            Ok((
                Vec::from_iter(Item::all_views(&site)),
                items,
                [serde_json::to_vec(&site), serde_json::to_vec(&access)],
            ))
        };
        let (views, (in_use, mut history), states) = wire::blocking(list).await?;
        for (file, json) in [SITE, ACCESS].into_iter().zip(states) {
            out.send_file(file, &json.map_err(|why| Status::internal(why.to_string()))?).await?;
        }
        let mut damaged = Vec::new();
        for (id, item) in views {
            damaged.extend(self.send_views(id, &item, out).await?);
        }
        damaged.extend(self.send_files(&in_use, out).await?);
        let count = damaged.len();
        let mut left_out = self.note_damage(damaged).await?;
        if left_out.len() < count {
            return Err(Status::aborted(
                "a route or a photo was deleted during the backup\nhelp: try again",
            ));
        }
        let volumes = Vec::from_iter(archive.volumes().map(Item::volume));
        let damaged = self.send_files(&volumes, out).await?;
        self.note_damage(damaged.clone()).await?;
        left_out.extend(damaged);
        history.extend(self.archived_files(&archive).await?);
        // History that has expired meanwhile is not missed.
        left_out.extend(self.note_damage(self.send_files(&history, out).await?).await?);
        Ok(left_out)
    }

    async fn send_views(
        &self,
        id: model::RouteId,
        item: &Item,
        out: &Outbox,
    ) -> Result<Option<Damage>, Status> {
        let mut chunks =
            match self.memory.clone().get_route(GetRouteRequest { route_id: id.to_string() }).await
            {
                Err(refusal) if wire::route::is_lost(&refusal) => {
                    return Ok(Some(item.damage(refusal.message())));
                }
                chunks => chunks.map_err(from_memory)?,
            };
        while let Some(chunk) = chunks.get_mut().message().await.map_err(from_memory)? {
            out.send(Part::Route(chunk)).await?;
        }
        Ok(None)
    }

    async fn send_files(&self, items: &[Item], out: &Outbox) -> Result<Vec<Damage>, Status> {
        let mut damaged = Vec::new();
        for item in items {
            match self.examine(item).await? {
                Ok(bytes) => out.send_file(&item.file, &bytes.unwrap_or_default()).await?,
                Err(damage) => damaged.push(damage),
            }
        }
        Ok(damaged)
    }
}
