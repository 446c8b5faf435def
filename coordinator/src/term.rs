//! One spell of leading a site, from loading its state to giving its journals back.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use dispatch::Dispatcher;
use jiff::tz::TimeZone;
use model::Now;
use proto::v1::memory_client::MemoryClient;
use tokio_util::sync::CancellationToken;
use wire::Offer;

use crate::files::Files;
use crate::fleet::Fleet;
use crate::front::Front;
use crate::guard::{self, Keeper, Policy, Vouching};
use crate::journal::Journal;
use crate::service::Service;
use crate::{Config, Error, adapters, clock, spelling, telemetry, web};

const ROOM_CHECK: Duration = Duration::from_secs(1);

/// Where a site is kept.
pub(crate) struct Store {
    pub(crate) site: Box<dyn Journal<dispatch::State>>,
    pub(crate) access: Box<dyn Journal<access::State>>,
    pub(crate) files: Files,
}

pub(crate) struct Term {
    /// 0 on the embedded store, where no other coordinator can lead.
    number: u64,
    journal: Box<dyn Journal<dispatch::State>>,
    dispatcher: Dispatcher,
    pub(crate) keeper: Keeper,
    files: Files,
}

impl Term {
    /// Replays the journals, and lays the site out. Blocks.
    pub(crate) fn load(number: u64, store: Store, time_zone: TimeZone) -> Result<Self, Error> {
        let Store { site: mut journal, access, files } = store;
        let mut state = journal.load()?;
        if spelling::compose_site(&mut state) {
            journal.replace(&state)?;
        }
        let dispatcher = Dispatcher::new(state, time_zone, clock::now());
        let mut term = Self { number, journal, dispatcher, keeper: Keeper::load(access)?, files };
        term.amend(|_, _| {})?;
        Ok(term)
    }

    /// Changes the site before it is served, and stores the change. Blocks.
    pub(crate) fn amend<T>(
        &mut self,
        change: impl FnOnce(&mut Dispatcher, Now) -> T,
    ) -> Result<T, Error> {
        let result = change(&mut self.dispatcher, clock::now());
        self.journal.append(&self.dispatcher.poll_events(clock::now()))?;
        Ok(result)
    }

    /// Puts another state in the place of the site's. Blocks.
    pub(crate) fn replace(&mut self, state: dispatch::State) -> Result<(), Error> {
        self.journal.replace(&state)?;
        self.dispatcher = Dispatcher::new(state, self.dispatcher.time_zone().clone(), clock::now());
        Ok(())
    }

    /// Serves until `over`, a restore, a panic, or a journal that cannot be written. Nothing is written afterwards.
    pub(crate) async fn lead(
        self,
        front: &Front,
        config: &Config,
        over: CancellationToken,
    ) -> Result<Store, Error> {
        let Self { number, journal, dispatcher, keeper, files } = self;
        let fleet = Arc::new(Fleet::new(number, dispatcher, journal, files.clone(), over.clone()));
        let keeper = Arc::new(keeper);
        let memory = MemoryClient::new(config.memory.connection(&config.memory_token));
        let (vouching, policy) = (Arc::new(Vouching::new(number)), Policy(keeper.clone()));
        let service = Service::new(config.site.clone(), &fleet, &keeper, memory, files.clone());
        let offer =
            Offer::new(guard::recording(service.clone().routes(), keeper.clone()), policy.clone())
                .with_pages(|grpc| web::router(grpc, policy, config.web.clone()))
                .ready_unless({
                    let vouching = vouching.clone();
                    move || (!vouching.is_heard()).then_some("the memory server")
                });
        front.serve(offer);

        let publish = |client| {
            telemetry::publish(client, config.site.clone(), config.replicas, fleet.clone())
        };
        let publishing = config.nats.clone().map(|client| tokio::spawn(publish(client)));
        let watching = async {
            let _over_when_done = over.clone().drop_guard();
            tokio::select! {
                () = over.cancelled() => {}
                () = keeper.failed() => {}
                never = vouching.keep_up(&keeper, &config.memory, &config.memory_token) => match never {},
                never = keep_checking_room(&files, &fleet) => match never {},
                never = service.keep_auditing() => match never {},
                never = service.keep_auditing_volumes() => match never {},
                never = service.keep_archiving() => match never {},
                never = service.keep_dropping_unused_views() => match never {},
                never = service.keep_tidy(config.retention) => match never {},
                never = service.keep_picturing_alerts() => match never {},
                never = service.couriers.keep_running(&fleet) => match never {},
            }
            front.hold();
        };
        let adapting = adapters::keep_running(&fleet, config.mqtt.as_ref());
        let driving = service.vehicles.keep_running(&fleet, config.mqtt.as_ref());
        tokio::join!(watching, fleet.keep_ticking(), adapting, driving);
        publishing.inspect(|task| task.abort());
        let close = move || Ok(Store { site: fleet.close()?, access: keeper.close()?, files });
        tokio::task::spawn_blocking(close).await?
    }
}

async fn keep_checking_room(files: &Files, fleet: &Arc<Fleet>) -> Infallible {
    let mut was_full = false;
    loop {
        let refusal = files.check_room().await.err();
        let is_full = refusal.is_some();
        if std::mem::replace(&mut was_full, is_full) != is_full {
            refusal.inspect(|refusal| tracing::error!("{}", refusal.message()));
            _ = fleet.tell(move |dispatcher| dispatcher.handle_room(!is_full)).await;
        }
        tokio::time::sleep(ROOM_CHECK).await;
    }
}
