//! The agent of a person, a blimp or an underwater vehicle.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::sync::atomic::Ordering;
use std::sync::{Mutex, MutexGuard, PoisonError};

use model::{Alert, Assignment, Name, Order, Profile};
use proto::v1::call::Action;
use proto::v1::robot_link_client::RobotLinkClient;
use proto::v1::{DeliverSurveyRequest, Reply, RobotPictures};
use tokio_util::sync::CancellationToken;
use tonic::Status;
use wire::{FromWire, ToWire};

use crate::outage::Outage;
use crate::pilot_handle::{PilotHandle, Presence, refused};
use crate::storage::Storage;
use crate::{Config, Error, Kit};

pub(crate) struct Companion {
    presence: Presence,
    capabilities: BTreeSet<Name>,
    pilot: Mutex<companions::Companion>,
}

impl Companion {
    pub(crate) fn new(config: &Config, kit: &Kit) -> Result<Self, Error> {
        if config.shelf.is_some() || config.speaker.is_some() {
            return Err(Error::GroundOnly(kit.settings.body()));
        }
        let (storage, mut pilot) =
            (Storage::open(&config.data, &config.name)?, companions::Companion::new(kit.settings));
        if storage.stored.stopped {
            _ = pilot.handle_order(Order::Stop);
        }
        Ok(Self {
            presence: Presence::new(config, storage, kit.health.clone(), pilot.report())?,
            capabilities: config.settings.capabilities.iter().cloned().collect(),
            pilot: pilot.into(),
        })
    }

    /// The control loop.
    pub(crate) fn control(&self, mut kit: Kit, stop: &CancellationToken) {
        loop {
            let (now, samples) = kit.rig.sense();
            if stop.is_cancelled() {
                return;
            }
            let is_linked = self.presence.is_linked.load(Ordering::Relaxed);
            kit.rig.push(self.change(|pilot| pilot.step(now, &samples, is_linked)));
        }
    }

    /// Delivers each survey's map, until the coordinator has it or refuses it.
    pub(crate) async fn keep_delivering(&self, config: &Config) -> Infallible {
        let mut client = RobotLinkClient::new(config.coordinator.connection(&config.token));
        let mut outage = Outage::new("coordinator", &config.coordinator);
        loop {
            let (plan_id, map) = self.presence.until(|| self.lock().pending_map()).await;
            let result = match client
                .deliver_survey(DeliverSurveyRequest { plan_id, map: Some(map.to_wire()) })
                .await
            {
                Ok(_) => Ok(()),
                Err(failure) if outage.endure(&failure).await.is_ok() => continue,
                Err(refusal) => Err(wire::explain(&refusal)),
            };
            self.change(|pilot| pilot.handle_map_delivered(plan_id, result));
        }
    }

    fn change<T>(&self, change: impl FnOnce(&mut companions::Companion) -> T) -> T {
        let mut pilot = self.lock();
        let result = change(&mut pilot);
        self.presence.reports.send_replace(pilot.report());
        result
    }

    fn lock(&self) -> MutexGuard<'_, companions::Companion> {
        self.pilot.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl PilotHandle for Companion {
    fn presence(&self) -> &Presence {
        &self.presence
    }

    fn profile(&self) -> Profile {
        self.lock().profile(self.presence.boot, self.capabilities.clone())
    }

    fn camera(&self) -> Option<model::Camera> {
        None
    }

    fn pending_alert(&self) -> Option<Alert> {
        self.lock().pending_alert()
    }

    fn handle_alert_delivered(&self, alert: &Alert) {
        self.lock().handle_alert_delivered(alert.key);
    }

    fn handle_assignment(&self, assignment: Assignment) {
        self.change(|pilot| pilot.handle_plan(assignment.plan.as_ref()));
    }

    async fn answer(&self, action: Action) -> Result<Reply, Status> {
        match action {
            Action::Order(order) => {
                let order = Order::from_wire(order)?;
                let give = || self.change(|pilot| pilot.handle_order(order)).map_err(refused);
                self.presence.pass_on(order, give).await.map(|()| Reply::default())
            }
            Action::Show(_) => {
                Ok(Reply { pictures: Some(RobotPictures::default()), ..Reply::default() })
            }
            Action::UploadRouteId(_) => Err(refused("only a ground robot is taught routes")),
        }
    }
}
