//! The service that holds every view and answers where a robot is.
//!
//! `service` speaks gRPC to its `callers`, and `store` keeps the routes in the files that `file` lays out. `queries`
//! sends each question down a `lane`, or into `batches` for the back end that `searcher` chose, and
//! `localise` answers it. With `share`, it is one of several servers that divide the routes between them.

mod batches;
mod callers;
mod config;
mod error;
mod file;
mod inspection;
mod lane;
mod localise;
mod queries;
mod route;
mod routes;
mod searcher;
mod service;
mod share;
mod store;

use std::sync::Arc;

use proto::v1::memory_server::MemoryServer as Grpc;
use tokio_util::sync::CancellationToken;

pub use config::{BadSearch, Config, Search};
pub use error::Error;
pub use inspection::{Inspected, inspect};
pub use share::Sharing;

use crate::callers::Callers;
use crate::queries::Queries;
use crate::routes::{Local, Routes};
use crate::searcher::Searcher;
use crate::service::Service;
use crate::share::Share;
use crate::store::Store;

/// A memory server with its routes loaded, ready to serve.
#[derive(Debug)]
pub struct MemoryServer {
    store: Arc<Store>,
    searcher: Searcher,
    /// With the number that this server goes by.
    sharing: Option<(u64, Sharing)>,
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
        Ok(Self { store: Arc::new(store), searcher, sharing: None })
    }

    /// Like [`Self::open`], for one of several servers. Its copies have a folder of their own, so that no lone server's
    /// routes can be taken for spare.
    pub fn open_shared(config: Config, sharing: Sharing) -> Result<Self, Error> {
        let path = config.data.join(format!("share-{}", sharing.store.word()));
        let server = Self::open(Config { data: path.clone(), ..config })?;
        let id = share::server_id(&path).map_err(|cause| Error::Folder { path, cause })?;
        Ok(Self { sharing: Some((id, sharing)), ..server })
    }

    /// Serves the coordinator, which has `token`, and those that it vouches for, until `shutdown`. The
    /// folder is unlocked when this returns.
    pub async fn serve(
        self,
        listener: wire::Listener,
        token: wire::Token,
        shutdown: CancellationToken,
    ) -> Result<(), Error> {
        let Self { store, searcher, sharing } = self;
        let (queries, worker) = Queries::start(&store, searcher).map_err(Error::Threads)?;
        measure(&store);
        let callers = Callers::new(&token);
        let local = Arc::new(Local { store: Arc::clone(&store), queries });
        let share = sharing.map(|(id, sharing)| Arc::new(Share::new(id, sharing, local.clone())));
        let routes = share.clone().map_or(local as Arc<dyn Routes>, |share| share);
        let service = Service::new(Arc::clone(&store), routes, callers.clone());
        let offer =
            wire::Offer::new(tonic::service::Routes::new(Grpc::new(service)), callers.clone())
                .ready_unless({
                    let share = share.clone();
                    move || {
                        share
                            .as_deref()
                            .and_then(Share::lack)
                            .or((!callers.are_known()).then_some("a coordinator"))
                    }
                });
        let sharing = async {
            match &share {
                Some(share) => share.keep_up().await,
                None => std::future::pending().await,
            }
        };
        let served = tokio::select! {
            served = listener.serve(offer, shutdown) => served.map_err(Error::from),
            Err(ended) = sharing => Err(ended.into()),
        };
        worker.stop().await;
        store.close().await;
        served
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
