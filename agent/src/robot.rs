//! The pilot, shared between the control loop and everything that talks to it.

use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, PoisonError};

use behaviours::{Pilot, Refusal};
use model::{Body, Frame, Name, Order, Report};
use proto::v1::memory_client::MemoryClient;
use tokio::sync::watch;
use tonic::Status;
use wire::Connection;

use crate::storage::{Calibration, Storage};
use crate::telemetry::PlanSpan;
use crate::{Config, Error};

pub(crate) struct Robot {
    pub(crate) name: Name,
    /// Tells the coordinator that this agent knows nothing of what an earlier one was doing.
    pub(crate) boot: u64,
    pub(crate) memory: MemoryClient<Connection>,
    pub(crate) is_linked: AtomicBool,
    pub(crate) plan_span: PlanSpan,
    /// The camera's picture, unless it is stale.
    pub(crate) frame: watch::Sender<Option<Frame>>,
    pilot: Mutex<Pilot>,
    reports: watch::Sender<Report>,
    /// The lock keeps the file and the pilot in step.
    storage: tokio::sync::Mutex<Storage>,
}

impl Robot {
    pub(crate) fn new(config: &Config, body: Body) -> Result<Self, Error> {
        let storage = Storage::open(&config.data, &config.name)?;
        let camera =
            storage.stored.calibration.map_or(body.camera, |found| found.applied_to(body.camera));
        if !camera.is_plausible() {
            return Err(Error::Data {
                path: storage.file,
                cause: "no camera has that calibration".to_owned(),
            });
        }
        let mut pilot = Pilot::new(Body { camera, ..body }, config.settings.clone());
        if storage.stored.stopped {
            _ = pilot.handle_order(Order::Stop);
        }
        Ok(Self {
            name: config.name.clone(),
            boot: getrandom::u64().map_err(Error::Randomness)?,
            memory: MemoryClient::new(config.memory.connection(&config.token)),
            is_linked: AtomicBool::new(false),
            plan_span: PlanSpan::default(),
            frame: watch::Sender::default(),
            reports: watch::Sender::new(pilot.report()),
            pilot: Mutex::new(pilot),
            storage: storage.into(),
        })
    }

    /// Lends the pilot out for a moment, then publishes its report.
    pub(crate) fn with_pilot<T>(&self, act: impl FnOnce(&mut Pilot) -> T) -> T {
        let mut pilot = self.pilot.lock().unwrap_or_else(PoisonError::into_inner);
        let result = act(&mut pilot);
        self.reports.send_replace(pilot.report());
        result
    }

    /// The newest report, which is marked as changed at every step.
    pub(crate) fn reports(&self) -> watch::Receiver<Report> {
        self.reports.subscribe()
    }

    /// Waits for the step after which the pilot has an answer.
    pub(crate) async fn until<T>(&self, ask: impl Fn(&Pilot) -> Option<T>) -> T {
        let mut steps = self.reports();
        loop {
            if let Some(answer) = ask(&self.pilot.lock().unwrap_or_else(PoisonError::into_inner)) {
                return answer;
            }
            _ = steps.changed().await;
        }
    }

    /// Carries out an order, and returns when it has been.
    pub(crate) async fn obey(&self, order: Order) -> Result<(), Status> {
        let give = || self.with_pilot(|pilot| pilot.handle_order(order)).map_err(refused);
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
            Order::Step { .. } | Order::Calibrate | Order::LookRound => {
                give()?;
                self.until(Pilot::manual_ending).await.map_err(refused)?;
                if order == Order::Calibrate { self.finish_calibration().await } else { Ok(()) }
            }
            _ => give(),
        }
    }

    async fn finish_calibration(&self) -> Result<(), Status> {
        let (survey, said) =
            self.with_pilot(|pilot| (pilot.take_survey().map_err(refused), pilot.camera()));
        let solve = move || {
            survey?.solve(said).map_err(|error| Status::failed_precondition(error.to_string()))
        };
        let camera = wire::blocking(solve).await?;
        self.storage
            .lock()
            .await
            .change(|stored| stored.calibration = Some(Calibration::of(&camera)))
            .await?;
        self.with_pilot(|pilot| pilot.set_camera(camera));
        Ok(())
    }
}

pub(crate) fn refused(refusal: Refusal) -> Status {
    Status::failed_precondition(refusal.to_string())
}
