//! The service that holds the site and assigns missions.
//!
//! `service` speaks gRPC and leaves every decision to the dispatcher in `fleet`, which writes each
//! change to the `journal` before anyone hears of it. `link` is the way down to one robot. `guard`
//! decides who may call, `telemetry` tells the outside what happens, and `web` serves the dashboard,
//! for which it turns HTTP into the same gRPC calls.

mod fleet;
mod guard;
mod journal;
mod json;
mod link;
mod messages;
mod service;
pub mod telemetry;
mod web;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use dispatch::Dispatcher;
use jiff::tz::TimeZone;
pub use journal::JournalError;
use model::Name;
use proto::v1::memory_client::MemoryClient;
use tokio_util::sync::CancellationToken;
pub use web::WebConfig;
use wire::{Connection, Listener, Offer, Token};

use crate::fleet::Fleet;
use crate::guard::{Keeper, Policy, Vouching};
use crate::journal::{Journal, SledJournal};

/// Why a coordinator cannot run.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A journal cannot be read, or can no longer be written.
    #[error(transparent)]
    Journal(#[from] JournalError),
    /// The port cannot be served.
    #[error(transparent)]
    Listen(#[from] wire::ListenError),
    /// The administrator's token cannot be taken on.
    #[error(transparent)]
    Access(#[from] access::Refusal),
}

/// Whom a coordinator talks to.
pub struct Config {
    /// What the site is called.
    pub site: Name,
    /// The memory server, with that server's own token.
    pub memory: Connection,
    /// Where to publish telemetry.
    pub nats: Option<async_nats::Client>,
    /// How browsers reach it.
    pub web: WebConfig,
}

/// A coordinator with its state loaded, ready to serve.
pub struct Coordinator {
    journal: Box<dyn Journal<dispatch::State>>,
    dispatcher: Dispatcher,
    keeper: Keeper,
    data: PathBuf,
}

impl Coordinator {
    /// Locks the journals in a data folder, replays them, and lays the site out. Blocks.
    pub fn open(data: &Path, time_zone: TimeZone) -> Result<Self, Error> {
        let mut journal = SledJournal::open(&data.join("journal"))?;
        let dispatcher = Dispatcher::new(journal.load()?, time_zone, fleet::now());
        let keeper = Keeper::load(Box::new(SledJournal::open(&data.join("access"))?))?;
        let mut coordinator =
            Self { journal: Box::new(journal), dispatcher, keeper, data: data.to_owned() };
        coordinator.amend(|_| {})?;
        Ok(coordinator)
    }

    /// Makes a token that of the first administrator, in place of any before it, unless it has been
    /// revoked. Blocks.
    pub fn appoint(&self, token: &Token) -> Result<(), Error> {
        self.keeper.appoint(token.fingerprint())
    }

    /// Changes the site before it is served, and stores the change. Blocks.
    pub fn amend<T>(&mut self, change: impl FnOnce(&mut Dispatcher) -> T) -> Result<T, Error> {
        let result = change(&mut self.dispatcher);
        let events = self.dispatcher.poll_events(fleet::now());
        self.journal.append(&events)?;
        Ok(result)
    }

    /// Serves until `shutdown`, or until a journal cannot be written.
    pub async fn serve(
        self,
        listener: Listener,
        config: Config,
        shutdown: CancellationToken,
    ) -> Result<(), Error> {
        let Config { site, memory, nats, web } = config;
        let stop = shutdown.child_token();
        let fleet = Arc::new(Fleet::new(self.dispatcher, self.journal, stop.clone()));
        let (keeper, memory) = (Arc::new(self.keeper), MemoryClient::new(memory));
        let (vouching, policy) = (Arc::new(Vouching::default()), Policy(keeper.clone()));
        let service =
            service::Service::new(site.clone(), &fleet, &keeper, memory.clone(), self.data);
        let offer = Offer::new(guard::recording(service.routes(), keeper.clone()), policy.clone())
            .with_pages(|grpc| web::router(grpc, policy, web))
            .ready_unless({
                let vouching = vouching.clone();
                move || (!vouching.is_heard()).then_some("the memory server")
            });

        let served = async {
            let _stop_when_done = stop.clone().drop_guard();
            listener.serve(offer, stop.clone()).await
        };
        let publishing =
            nats.map(|client| tokio::spawn(telemetry::publish(client, site, fleet.clone())));
        let failed = async {
            let _stop_when_done = stop.clone().drop_guard();
            tokio::select! {
                () = stop.cancelled() => Ok(()),
                failure = keeper.failure() => Err(failure),
                never = vouching.keep_up(&keeper, memory) => match never {},
            }
        };
        let (served, failed, ()) = tokio::join!(served, failed, fleet.keep_ticking());
        publishing.inspect(|task| task.abort());
        served?;
        Ok(fleet.take_failure().map_or(failed, Err)?)
    }
}
