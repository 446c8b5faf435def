//! Keeping this server's copies to those that it should have.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::time::Duration;

use futures_util::StreamExt;
use model::RouteId;
use prost::Message;
use tokio::time::{sleep, timeout};
use tonic::{Code, Status};

use super::Share;
use crate::route::EncodedRoute;
use crate::routes::Routes;

const FILL: &str = "memory.fill";
/// The first wait is long enough to hear every other server.
const PERIOD: Duration = Duration::from_secs(1);
/// How long a change waits for the other servers to have it.
const PATIENCE: Duration = Duration::from_secs(5);

impl Share {
    pub(super) async fn keep_filling(&self) -> Infallible {
        let mut last_reason = None;
        loop {
            sleep(PERIOD).await;
            let reason = self.fill().await.err().map(|why| wire::explain(&why));
            if let Some(reason) = reason.as_ref().filter(|_| reason != last_reason) {
                tracing::warn!(
                    "cannot bring the routes up to date, and will keep trying: {reason}"
                );
            }
            last_reason = reason;
        }
    }

    pub(super) async fn fill_on_request(&self) -> Result<Infallible, cluster::Error> {
        let mut requests = self.sharing.store.listen(FILL).await?;
        while let Some(request) = requests.next().await {
            _ = self.fill().await;
            self.sharing.store.reply(request, self.id.encode_to_vec()).await;
        }
        Err(cluster::Error::Unreachable)
    }

    /// So that a route can be found as soon as it has been stored. A server that misses this soon catches up.
    pub(super) async fn have_all_fill(&self) {
        let Ok(replies) = self.sharing.store.ask(FILL, Vec::new()).await else { return };
        let each = |reply: &[u8]| Some((u64::decode(reply).ok()?, false));
        _ = timeout(PATIENCE, self.gather(replies, BTreeSet::new(), each)).await;
    }

    async fn fill(&self) -> Result<(), Status> {
        let mut listed = self.listed.lock().await;
        let (bucket, copies) = (self.bucket().await?, self.sharing.copies);
        let revision = bucket.revision().await?;
        if *listed != Some(revision) {
            let routes = bucket.list().await?.iter().filter_map(|name| name.parse().ok()).collect();
            let mut state = self.state();
            (*listed, state.routes, state.unusable) =
                (Some(revision), Some(routes), BTreeSet::new());
        }
        let (routes, division) = {
            let state = self.state();
            (state.routes.clone().unwrap_or_default(), state.roster.division(copies))
        };
        let (held, digest) =
            (self.local.store.catalogue(), division.digest(routes.iter().copied()));
        let lacking =
            |id: &&RouteId| division.gives(**id, self.id) && !held.routes.contains_key(id);
        for &id in routes.iter().filter(lacking) {
            self.state().settled = None;
            self.copy(id).await?;
        }
        let has_spares = {
            let mut state = self.state();
            (state.settled, state.has_filled) = (Some(digest), true);
            state.roster.is_settled(self.epoch.elapsed(), digest)
        };
        for &id in held.routes.keys() {
            if !routes.contains(&id) || (has_spares && !division.gives(id, self.id)) {
                self.local.forget(id).await?;
            }
        }
        Ok(())
    }

    async fn copy(&self, id: RouteId) -> Result<(), Status> {
        if self.state().unusable.contains(&id) {
            return Ok(());
        }
        match self.download(id).await {
            Ok(route) if route.is_current() => {
                self.local.with_store(move |store| store.put(&route)).await.map(drop)
            }
            Ok(EncodedRoute { packed, .. }) => self.local.put(packed).await.map(drop),
            Err(why) if matches!(why.code(), Code::DataLoss | Code::FailedPrecondition) => {
                tracing::error!("route {id} is not loaded: {}", why.message());
                self.state().unusable.insert(id);
                Ok(())
            }
            Err(why) => Err(why),
        }
    }
}
