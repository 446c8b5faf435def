//! One of several memory servers.
//!
//! Routes live in JetStream's object store, as view files. This server keeps copies of those that the
//! `roster` gives it, which `filling` sees to. A question goes to all, and `asking` joins their answers.

mod asking;
mod filling;
mod roster;

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use cluster::Objects;
use formats::durable;
use futures_util::StreamExt;
use model::RouteId;
use prost::Message;
use proto::v1;
use tokio::sync::OnceCell;
use tonic::Status;
use wire::route::PackedRoute;

use self::roster::{Beat, Roster};
use crate::file::{self, Unusable};
use crate::localise::Answer;
use crate::route::EncodedRoute;
use crate::routes::{Local, Routes};
use crate::store::{other_views, unknown_route};

const BEAT: &str = "memory.beat";
const BEAT_PERIOD: Duration = Duration::from_millis(500);
/// Keeps a server's share the same through a restart.
const ID_FILE: &str = "server";

/// How a server shares a site's routes with others.
#[derive(Debug, Clone)]
pub struct Sharing {
    /// Where the routes are kept.
    pub store: cluster::Site,
    /// How many servers hold each route, ready to search. All servers must be told the same.
    pub copies: usize,
}

pub(crate) struct Share {
    id: u64,
    sharing: Sharing,
    local: Arc<Local>,
    bucket: OnceCell<Objects>,
    epoch: Instant,
    state: Mutex<State>,
    /// Held while filling, with the bucket's revision when it was last listed.
    listed: tokio::sync::Mutex<Option<u64>>,
}

#[derive(Default)]
struct State {
    roster: Roster,
    /// All of the site's routes, once they have been listed.
    routes: Option<BTreeSet<RouteId>>,
    /// The routes whose files no server of this version can use.
    unusable: BTreeSet<RouteId>,
    settled: Option<u64>,
    has_filled: bool,
}

/// The number that a folder's server goes by.
pub(crate) fn server_id(folder: &Path) -> std::io::Result<u64> {
    let (file, new) = (folder.join(ID_FILE), getrandom::u64().map_err(std::io::Error::other)?);
    if !file.exists() {
        durable::write(&file, format!("{new}\n").as_bytes())?;
    }
    Ok(std::fs::read_to_string(file)?.trim().parse().unwrap_or(new))
}

impl Share {
    pub(crate) fn new(id: u64, sharing: Sharing, local: Arc<Local>) -> Self {
        let (bucket, state, listed) = Default::default();
        Self { id, sharing, local, bucket, epoch: Instant::now(), state, listed }
    }

    /// What keeps this server from being the one to ask.
    pub(crate) fn lack(&self) -> Option<&'static str> {
        let nats = self.sharing.store.check().err().map(|_| "NATS");
        nats.or((!self.state().has_filled).then_some("its share of the routes"))
    }

    /// Ends only if the NATS client does.
    pub(crate) async fn keep_up(self: &Arc<Self>) -> Result<Infallible, cluster::Error> {
        tokio::select! {
            never = self.keep_beating() => match never {},
            ended = self.keep_hearing() => ended,
            never = self.keep_filling() => match never {},
            ended = self.fill_on_request() => ended,
            ended = self.keep_answering() => ended,
        }
    }

    async fn keep_beating(&self) -> Infallible {
        loop {
            let beat = Beat { server: self.id, settled: self.state().settled };
            _ = self.sharing.store.tell(BEAT, beat.encode_to_vec()).await;
            tokio::time::sleep(BEAT_PERIOD).await;
        }
    }

    async fn keep_hearing(&self) -> Result<Infallible, cluster::Error> {
        let mut beats = self.sharing.store.listen(BEAT).await?;
        while let Some(message) = beats.next().await {
            if let Ok(beat) = Beat::decode(message.payload) {
                self.state().roster.hear(self.epoch.elapsed(), beat);
            }
        }
        Err(cluster::Error::Unreachable)
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn bucket(&self) -> Result<&Objects, cluster::Error> {
        self.bucket.get_or_try_init(|| Objects::open(&self.sharing.store, "routes")).await
    }

    async fn download(&self, id: RouteId) -> Result<EncodedRoute, Status> {
        let bytes =
            self.bucket().await?.read(&id.to_string()).await?.ok_or_else(|| unknown_route(id))?;
        let unusable =
            move |why: Unusable| why.status(format_args!("route {id} in the object store"));
        wire::blocking(move || file::parse(&bytes, id).map_err(unusable)).await
    }
}

#[tonic::async_trait]
impl Routes for Share {
    async fn put(&self, route: PackedRoute) -> Result<v1::StoredRoute, Status> {
        let id = route.id;
        let route = wire::blocking(|| EncodedRoute::encode(route)).await?;
        match self.download(id).await {
            Ok(stored) if stored.packed != route.packed => return Err(other_views(id)),
            Ok(_) => {}
            Err(why) if matches!(why.code(), tonic::Code::NotFound | tonic::Code::DataLoss) => {
                self.bucket().await?.write(&id.to_string(), &file::serialise(&route)).await?;
            }
            Err(why) => return Err(why),
        }
        self.have_all_fill().await;
        Ok(route.summary())
    }

    async fn get(&self, id: RouteId) -> Result<PackedRoute, Status> {
        match self.local.get(id).await {
            Ok(route) => Ok(route),
            Err(_) => Ok(self.download(id).await?.packed),
        }
    }

    async fn suspects(&self, mut ids: Vec<RouteId>) -> Result<Vec<RouteId>, Status> {
        let State { routes, unusable, .. } = &*self.state();
        let routes =
            routes.as_ref().ok_or_else(|| Status::unavailable("the routes are not listed yet"))?;
        ids.retain(|id| !routes.contains(id) || unusable.contains(id));
        Ok(ids)
    }

    async fn forget(&self, id: RouteId) -> Result<(), Status> {
        self.bucket().await?.remove(&id.to_string()).await?;
        self.have_all_fill().await;
        Ok(())
    }

    async fn localise(&self, request: v1::LocaliseRequest) -> Answer {
        self.ask_all(request).await
    }
}
