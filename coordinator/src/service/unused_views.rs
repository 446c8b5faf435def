//! Views that no route has. The journal notes them before they are stored, and when their route is deleted, so no
//! crash or broken call leaves any behind. Views that it has never heard of are left alone.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use dispatch::Dispatcher;
use model::RouteId;
use proto::v1::DeleteStoredRouteRequest;
use tokio::sync::watch;
use tokio::time::{Instant, timeout};
use tonic::Status;
use wire::route::PackedRoute;

use super::Service;
use super::merging::from_memory;

const SWEEP_PERIOD: Duration = Duration::from_secs(5);
/// An upload can go on after its caller has left, so unused views are dropped again and again for this long.
const STRAGGLING: Duration = Duration::from_secs(600);

/// The views that calls are storing now.
pub(super) type Uploads = Arc<watch::Sender<BTreeSet<RouteId>>>;

/// Keeps some views from being dropped, until it is dropped itself.
pub(super) struct Upload(RouteId, Uploads);

impl Drop for Upload {
    fn drop(&mut self) {
        self.1.send_modify(|uploads| _ = uploads.remove(&self.0));
    }
}

impl Service {
    /// To be called before views are stored.
    pub(super) async fn begin_upload(&self, id: RouteId) -> Result<Upload, Status> {
        let upload = self.hold_views(id);
        self.fleet
            .tell(move |dispatcher| dispatcher.handle_views_expected(id))
            .await
            .map(|()| upload)
    }

    /// Stores views that the coordinator has at hand.
    pub(super) async fn store_views(&self, views: PackedRoute) -> Result<Upload, Status> {
        let upload = self.begin_upload(views.id).await?;
        let chunks = tokio_stream::iter(views.into_chunks());
        self.memory.clone().put_route(chunks).await.map_err(from_memory).map(|_| upload)
    }

    /// Keeps views that are stored already, even if their route lets go of them meanwhile.
    pub(super) fn hold_views(&self, id: RouteId) -> Upload {
        self.uploads.send_modify(|uploads| _ = uploads.insert(id));
        Upload(id, self.uploads.clone())
    }

    /// To be called when a route has been deleted.
    pub(super) fn drop_unused_views_soon(&self) {
        self.uploads.send_modify(|_| {});
    }

    pub(crate) async fn keep_dropping_unused_views(&self) -> Infallible {
        let (mut wakes, mut drops) = (self.uploads.subscribe(), BTreeMap::new());
        loop {
            if let Err(failure) = self.drop_unused_views(&mut drops).await {
                tracing::debug!("cannot drop unused views yet: {}", wire::explain(&failure));
            }
            _ = timeout(SWEEP_PERIOD, wakes.changed()).await;
        }
    }

    async fn drop_unused_views(&self, drops: &mut BTreeMap<RouteId, Drops>) -> Result<(), Status> {
        // A restore may be bringing the same views back.
        let (_no_restore, uploads) = (self.restoring.lock().await, self.uploads.clone());
        let list = move |dispatcher: &Dispatcher| {
            Ok(&dispatcher.state().files.unused_views - &uploads.borrow())
        };
        let unused = self.fleet.read(list).await?;
        drops.retain(|id, _| unused.contains(id));
        for id in unused {
            if drops.get(&id).is_some_and(|drops| !drops.is_due()) {
                continue;
            }
            let request = DeleteStoredRouteRequest { route_id: id.to_string() };
            match self.memory.clone().delete_stored_route(request).await {
                Err(refusal) if !wire::route::is_lost(&refusal) => return Err(refusal),
                _ => {}
            }
            let last = Instant::now();
            let first = drops.get(&id).map_or(last, |drops| drops.first);
            drops.insert(id, Drops { first, last });
            if last - first >= STRAGGLING {
                self.fleet.tell(move |dispatcher| dispatcher.handle_views_dropped(id)).await?;
            }
        }
        Ok(())
    }
}

/// When some views have been dropped. The time between doubles.
struct Drops {
    first: Instant,
    last: Instant,
}

impl Drops {
    fn is_due(&self) -> bool {
        self.last.elapsed() >= SWEEP_PERIOD.max(self.last - self.first)
    }
}
