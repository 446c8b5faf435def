//! The service that holds every view and answers where a robot is.
//!
//! `service` speaks gRPC to its `callers`, and `store` keeps the routes in the files that `file` lays out. `queries`
//! sends each question down a `lane`, or into `batches` for the back end that `searcher` chose, and
//! `localise` answers it.

mod batches;
mod callers;
mod config;
mod error;
mod file;
mod lane;
mod localise;
mod queries;
mod route;
mod searcher;
mod service;
mod store;

use std::sync::Arc;

use proto::v1::memory_server::MemoryServer as Grpc;
use tokio_util::sync::CancellationToken;
use tonic::service::Routes;

pub use config::{BadSearch, Config, Search};
pub use error::Error;

use crate::callers::Callers;
use crate::queries::Queries;
use crate::searcher::Searcher;
use crate::service::Service;
use crate::store::Store;

/// A memory server with its routes loaded, ready to serve.
#[derive(Debug)]
pub struct MemoryServer {
    store: Arc<Store>,
    searcher: Searcher,
}

impl MemoryServer {
    /// Locks the data folder, loads its routes and chooses a search back end. Blocks.
    ///
    /// A file that cannot be used is named in the log and left as it is.
    pub fn open(config: Config) -> Result<Self, Error> {
        let store = Store::open(&config.data)?;
        let catalogue = store.catalogue();
        let searcher = Searcher::choose(config.search, &catalogue.memory)?;
        tracing::info!(routes = catalogue.routes.len(), search = %searcher, "the memory is loaded");
        Ok(Self { store: Arc::new(store), searcher })
    }

    /// Serves the coordinator, which has `token`, and those that it vouches for, until `shutdown`. The
    /// folder is unlocked when this returns.
    pub async fn serve(
        self,
        listener: wire::Listener,
        token: wire::Token,
        shutdown: CancellationToken,
    ) -> Result<(), Error> {
        let Self { store, searcher } = self;
        let (queries, worker) = Queries::start(&store, searcher).map_err(Error::Threads)?;
        measure(&store);
        let callers = Callers::new(&token);
        let service = Service::new(Arc::clone(&store), queries, callers.clone());
        let offer = wire::Offer::new(Routes::new(Grpc::new(service)), callers.clone())
            .ready_unless(move || (!callers.are_known()).then_some("a coordinator"));
        let served = listener.serve(offer, shutdown).await;
        worker.stop().await;
        store.close().await;
        Ok(served?)
    }
}

fn measure(store: &Arc<Store>) {
    let store = Arc::downgrade(store);
    wire::trace::meter()
        .u64_observable_gauge("cicerone.memory.views")
        .with_description("The views that can be searched")
        .with_callback(move |gauge| {
            let Some(catalogue) = store.upgrade().map(|store| store.catalogue()) else { return };
            let views = catalogue.routes.values().map(|route| u64::from(route.view_count));
            gauge.observe(views.sum(), &[]);
        })
        .build();
}
