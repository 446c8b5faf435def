//! What the service asks of wherever the routes are, and the answer of a server that has them all.

use std::sync::Arc;

use model::RouteId;
use proto::v1;
use tonic::Status;
use wire::route::PackedRoute;

use crate::localise::{Answer, Question};
use crate::queries::Queries;
use crate::route::EncodedRoute;
use crate::store::Store;

/// A site's routes.
#[tonic::async_trait]
pub(crate) trait Routes: Send + Sync {
    /// Returns once the route is safe.
    async fn put(&self, route: PackedRoute) -> Result<v1::StoredRoute, Status>;
    async fn get(&self, id: RouteId) -> Result<PackedRoute, Status>;
    /// Those of some routes that `get` may well fail for. It reads no file.
    async fn suspects(&self, ids: Vec<RouteId>) -> Result<Vec<RouteId>, Status>;
    async fn forget(&self, id: RouteId) -> Result<(), Status>;
    async fn localise(&self, request: v1::LocaliseRequest) -> Answer;
}

/// The routes in this server's own folder.
pub(crate) struct Local {
    pub(crate) store: Arc<Store>,
    pub(crate) queries: Queries,
}

impl Local {
    /// Runs `work` off the async threads, and to its end.
    pub(crate) async fn with_store<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Store) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let store = Arc::clone(&self.store);
        wire::blocking(move || work(&store)).await
    }
}

#[tonic::async_trait]
impl Routes for Local {
    async fn put(&self, route: PackedRoute) -> Result<v1::StoredRoute, Status> {
        self.with_store(|store| store.put(&EncodedRoute::encode(route)?)).await
    }

    async fn get(&self, id: RouteId) -> Result<PackedRoute, Status> {
        self.with_store(move |store| store.get(id)).await
    }

    async fn suspects(&self, ids: Vec<RouteId>) -> Result<Vec<RouteId>, Status> {
        self.with_store(|store| Ok(ids.into_iter().filter(|id| !store.seems_whole(*id)).collect()))
            .await
    }

    async fn forget(&self, id: RouteId) -> Result<(), Status> {
        self.with_store(move |store| store.forget(id)).await
    }

    async fn localise(&self, request: v1::LocaliseRequest) -> Answer {
        self.queries.ask(Question::check(request)?).await
    }
}
