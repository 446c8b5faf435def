//! The calls of `memory.proto`. Anything that needs the disk or much of the CPU is handed on.

use std::sync::Arc;
use std::time::Duration;

use proto::v1;
use proto::v1::check_stored_routes_response::Fault;
use proto::v1::memory_server::Memory;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_stream::StreamExt;
use tonic::codegen::BoxStream;
use tonic::{Request, Response, Status, Streaming};
use wire::convert::parse;
use wire::route::PackedRoute;

use crate::callers::Callers;
use crate::routes::Routes;
use crate::store::Store;

/// Routes that may be arriving at once. Each is held in RAM whole, and few are taught at a time.
const MAX_UPLOADS: usize = 16;
/// Routes that may be leaving at once: one for each robot of a fleet of 200, and some to spare.
const MAX_DOWNLOADS: usize = 256;
/// How long an upload may stall before it loses its place: a 1 MiB chunk at under 20 KiB a second.
const CHUNK_PATIENCE: Duration = Duration::from_secs(60);

type Reply<T> = Result<Response<T>, Status>;

pub(crate) struct Service {
    store: Arc<Store>,
    routes: Arc<dyn Routes>,
    callers: Callers,
    uploads: Arc<Semaphore>,
    downloads: Arc<Semaphore>,
}

impl Service {
    pub(crate) fn new(store: Arc<Store>, routes: Arc<dyn Routes>, callers: Callers) -> Self {
        let [uploads, downloads] = [MAX_UPLOADS, MAX_DOWNLOADS].map(Semaphore::new).map(Arc::new);
        Self { store, routes, callers, uploads, downloads }
    }
}

#[tonic::async_trait]
impl Memory for Service {
    type GetRouteStream = BoxStream<v1::RouteChunk>;
    type AdmitCallersStream = BoxStream<v1::AdmitCallersResponse>;

    async fn put_route(
        &self,
        request: Request<Streaming<v1::RouteChunk>>,
    ) -> Reply<v1::StoredRoute> {
        let place = admit(&self.uploads)?;
        let stalled = |_| Err(Status::deadline_exceeded("the route stopped arriving"));
        let chunks = request.into_inner().timeout(CHUNK_PATIENCE);
        let chunks = Box::pin(chunks.map(move |chunk| chunk.unwrap_or_else(stalled)));
        let route = PackedRoute::receive(chunks).await?;
        let routes = Arc::clone(&self.routes);
        let stored = tokio::spawn(async move {
            let _held_until_stored = place;
            routes.put(route).await
        });
        stored.await.map_err(|why| Status::internal(why.to_string()))?.map(Response::new)
    }

    async fn get_route(
        &self,
        request: Request<v1::GetRouteRequest>,
    ) -> Reply<Self::GetRouteStream> {
        let id = parse(&request.get_ref().route_id, "route_id")?;
        let place = admit(&self.downloads)?;
        let route = self.routes.get(id).await?;
        let chunks = tokio_stream::iter(route.into_chunks()).map(move |chunk| {
            let _held_until_sent = &place;
            Ok(chunk)
        });
        Ok(Response::new(Box::pin(chunks)))
    }

    async fn list_stored_routes(
        &self,
        _: Request<v1::ListStoredRoutesRequest>,
    ) -> Reply<v1::ListStoredRoutesResponse> {
        let routes = self.store.catalogue().routes.values().cloned().collect();
        Ok(Response::new(v1::ListStoredRoutesResponse { routes }))
    }

    async fn check_stored_routes(
        &self,
        request: Request<v1::CheckStoredRoutesRequest>,
    ) -> Reply<v1::CheckStoredRoutesResponse> {
        let ids = request.get_ref().route_ids.iter().map(|id| parse(id, "route_ids"));
        let mut faults = Vec::new();
        for id in self.routes.suspects(ids.collect::<Result<_, _>>()?).await? {
            match self.routes.get(id).await {
                Err(fault) if wire::route::is_lost(&fault) => faults
                    .push(Fault { route_id: id.to_string(), cause: fault.message().to_owned() }),
                outcome => _ = outcome?,
            }
        }
        Ok(Response::new(v1::CheckStoredRoutesResponse { faults }))
    }

    async fn delete_stored_route(
        &self,
        request: Request<v1::DeleteStoredRouteRequest>,
    ) -> Reply<v1::DeleteStoredRouteResponse> {
        let id = parse(&request.get_ref().route_id, "route_id")?;
        self.routes.forget(id).await?;
        Ok(Response::new(v1::DeleteStoredRouteResponse {}))
    }

    async fn localise(&self, request: Request<v1::LocaliseRequest>) -> Reply<v1::LocaliseResponse> {
        self.routes.localise(request.into_inner()).await.map(Response::new)
    }

    async fn admit_callers(
        &self,
        request: Request<Streaming<v1::Callers>>,
    ) -> Reply<Self::AdmitCallersStream> {
        let callers = self.callers.clone();
        let take = move |list: Result<v1::Callers, Status>| {
            callers.replace(list?)?;
            Ok(v1::AdmitCallersResponse {})
        };
        Ok(Response::new(Box::pin(request.into_inner().map(take))))
    }
}

fn admit(places: &Arc<Semaphore>) -> Result<OwnedSemaphorePermit, Status> {
    let busy = "the memory server is overloaded: too many routes are in transit";
    Arc::clone(places).try_acquire_owned().map_err(|_| Status::resource_exhausted(busy))
}
