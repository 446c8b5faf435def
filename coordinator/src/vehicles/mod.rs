//! Runs an adapter for each of the site's VDA 5050 vehicles, for the length of a term. Each has a connection of its own to
//! the broker, so that nothing which one vehicle sends can hold up another.

mod adapter;
mod discovery;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use adapters::mqtt::Broker;
use dispatch::Dispatcher;
use layout::Network;
use model::Name;
use tokio::sync::{Notify, watch};
use tokio::task::JoinHandle;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use vda5050::{Chart, Note, Settings, Sighting, Version};

use crate::fleet::Fleet;

/// The site is looked at this often for a new chart.
const LOOKING: Duration = Duration::from_secs(1);
const NO_BROKER: &str = "the coordinator has no MQTT broker\nhelp: start it with --mqtt";

/// What the adapters share with each other, and with the service `Vehicles`.
#[derive(Default)]
pub(crate) struct Vehicles {
    /// The network that the chart was made from.
    charted: Mutex<Option<Arc<Network>>>,
    chart: watch::Sender<Arc<Chart>>,
    changed: Notify,
    heard: Mutex<Heard>,
}

/// What has been heard on the broker.
#[derive(Clone, Default)]
pub(crate) struct Heard {
    /// Why nothing can be.
    pub(crate) problem: Option<String>,
    /// By manufacturer and serial number, whether they have been added or not.
    pub(crate) sightings: BTreeMap<(String, String), Sighting>,
    pub(crate) versions: BTreeMap<Name, Version>,
}

struct Running {
    settings: Settings,
    stop: CancellationToken,
    task: JoinHandle<()>,
}

impl Vehicles {
    pub(crate) fn heard(&self) -> MutexGuard<'_, Heard> {
        self.heard.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Has the adapters follow the site's vehicles at once.
    pub(crate) fn note_change(&self) {
        self.changed.notify_one();
    }

    /// The chart of the site as it is.
    pub(crate) fn chart(&self, dispatcher: &Dispatcher) -> Arc<Chart> {
        let mut charted = self.charted.lock().unwrap_or_else(PoisonError::into_inner);
        if charted.as_ref().is_none_or(|old| !Arc::ptr_eq(old, dispatcher.network())) {
            *charted = Some(dispatcher.network().clone());
            self.chart.send_replace(Arc::new(Chart::new(&dispatcher.state().site)));
        }
        self.chart.borrow().clone()
    }

    /// Follows the site's vehicles until the term is over.
    pub(crate) async fn keep_running(
        self: &Arc<Self>,
        fleet: &Arc<Fleet>,
        broker: Option<&Broker>,
    ) {
        let Some(broker) = broker else { return self.heard().problem = Some(NO_BROKER.to_owned()) };
        let mut running = BTreeMap::new();
        let following = async {
            while self.follow(fleet, broker, &mut running).await.is_ok() {
                _ = timeout(LOOKING, self.changed.notified()).await;
            }
        };
        tokio::select! {
            () = fleet.stop.cancelled() => {}
            () = following => {}
            never = discovery::keep_listening(self, broker) => match never {},
        }
        running.values().for_each(|it: &Running| it.task.abort());
    }

    async fn follow(
        self: &Arc<Self>,
        fleet: &Arc<Fleet>,
        broker: &Broker,
        running: &mut BTreeMap<Name, Running>,
    ) -> Result<(), tonic::Status> {
        let own = self.clone();
        let look = fleet.read(move |dispatcher| {
            let robots = dispatcher.state().robots.iter();
            let stored = BTreeMap::from_iter(
                robots.filter_map(|(name, it)| Some((name.clone(), it.adapter.clone()?))),
            );
            stored.first_key_value().inspect(|_| _ = own.chart(dispatcher));
            Ok(stored)
        });
        let stored = look.await?;
        let is_outdated = |name: &Name, it: &mut Running| {
            stored.get(name).is_none_or(|new| settings_of(new) != it.settings)
        };
        let outdated = Vec::from_iter(running.extract_if(.., is_outdated));
        for (name, it) in &outdated {
            it.stop.cancel();
            self.heard().versions.remove(name);
        }
        if !outdated.is_empty() {
            futures_util::future::join_all(outdated.into_iter().map(|(_, it)| it.task)).await;
            // They may have stored new notes meanwhile.
            self.note_change();
            return Ok(());
        }
        for (name, adapter) in stored {
            running.entry(name.clone()).or_insert_with(|| {
                let (settings, stop) = (settings_of(&adapter), CancellationToken::new());
                let vehicle = (name, settings.clone(), note_of(&adapter));
                let task = tokio::spawn(adapter::run(
                    self.clone(),
                    fleet.clone(),
                    broker.clone(),
                    vehicle,
                    stop.clone(),
                ));
                Running { settings, stop, task }
            });
        }
        Ok(())
    }
}

pub(crate) fn settings_of(adapter: &dispatch::Adapter) -> Settings {
    serde_json::from_str(&adapter.settings).unwrap_or_default()
}

/// It is empty until the adapter has had something to note.
pub(crate) fn note_of(adapter: &dispatch::Adapter) -> Note {
    serde_json::from_str(&adapter.note).unwrap_or_default()
}
