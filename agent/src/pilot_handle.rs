//! What a ground robot and a companion have in common, as their links and their API see them.

use std::sync::atomic::AtomicBool;

use model::{Alert, Assignment, CalibrationQuality, Name, Order, Profile, Report};
use proto::v1::Reply;
use proto::v1::call::Action;
use tokio::sync::{Mutex, watch};
use tonic::Status;

use crate::storage::Storage;
use crate::telemetry::PlanSpan;
use crate::{Config, Error, Health};

/// A pilot, shared between the control loop and everything that talks to it.
pub(crate) trait PilotHandle: Send + Sync + 'static {
    fn presence(&self) -> &Presence;
    fn profile(&self) -> Profile;
    /// The camera as the pilot believes it to be, if the robot has one.
    fn camera(&self) -> Option<model::Camera>;
    /// The quality of the robot's own calibration of its camera, if one is in use.
    fn calibration(&self) -> Option<CalibrationQuality> {
        None
    }
    fn pending_alert(&self) -> Option<Alert>;
    fn handle_alert_delivered(&self, alert: &Alert);
    fn handle_assignment(&self, assignment: Assignment);
    /// Returns when the call has been carried out.
    fn answer(&self, action: Action) -> impl Future<Output = Result<Reply, Status>> + Send;
}

pub(crate) struct Presence {
    pub(crate) name: Name,
    /// Tells the coordinator that this agent knows nothing of what an earlier one was doing.
    pub(crate) boot: u64,
    pub(crate) health: Health,
    pub(crate) is_linked: AtomicBool,
    pub(crate) plan_span: PlanSpan,
    /// The newest report, which is marked as changed at every step.
    pub(crate) reports: watch::Sender<Report>,
    /// How often its own API has latched the emergency stop.
    pub(crate) local_stops: watch::Sender<u64>,
    /// The lock keeps the file and the pilot in step.
    pub(crate) storage: Mutex<Storage>,
}

impl Presence {
    pub(crate) fn new(
        config: &Config,
        storage: Storage,
        health: Health,
        report: Report,
    ) -> Result<Self, Error> {
        Ok(Self {
            name: config.name.clone(),
            boot: getrandom::u64().map_err(Error::Randomness)?,
            health,
            is_linked: AtomicBool::new(false),
            plan_span: PlanSpan::default(),
            reports: watch::Sender::new(report),
            local_stops: watch::Sender::default(),
            storage: storage.into(),
        })
    }

    /// Waits for the step after which there is an answer.
    pub(crate) async fn until<T>(&self, ask: impl Fn() -> Option<T>) -> T {
        let mut steps = self.reports.subscribe();
        loop {
            if let Some(answer) = ask() {
                return answer;
            }
            _ = steps.changed().await;
        }
    }

    /// Has `give` pass an order to the pilot. A stop and a release are also kept through a restart.
    pub(crate) async fn pass_on(
        &self,
        order: Order,
        give: impl Fn() -> Result<(), Status>,
    ) -> Result<(), Status> {
        match order {
            Order::Stop => {
                // At once, and once more in case a release was already on its way.
                give()?;
                let mut storage = self.storage.lock().await;
                give().and(storage.change(|stored| stored.stopped = true).await)
            }
            Order::Release => {
                let mut storage = self.storage.lock().await;
                storage.change(|stored| stored.stopped = false).await.and_then(|()| give())
            }
            _ => give(),
        }
    }
}

pub(crate) fn refused(refusal: impl ToString) -> Status {
    Status::failed_precondition(refusal.to_string())
}
