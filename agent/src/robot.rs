//! The pilot, shared between the control loop and everything that talks to it.

use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, MutexGuard, PoisonError};

use behaviours::{Pilot, Refusal};
use geometry::Twist;
use model::{Body, Frame, Gaze, Glance, Name, Order, Readings, Report};
use proto::v1::memory_client::MemoryClient;
use tokio::sync::{mpsc, watch};
use tonic::Status;
use wire::Connection;

use crate::input::Input;
use crate::recording::{Detail, Record, Recorder};
use crate::storage::{Calibration, Storage};
use crate::telemetry::PlanSpan;
use crate::{Config, Error, Health};

pub(crate) struct Robot {
    pub(crate) name: Name,
    /// Tells the coordinator that this agent knows nothing of what an earlier one was doing.
    pub(crate) boot: u64,
    pub(crate) memory: MemoryClient<Connection>,
    pub(crate) health: Health,
    pub(crate) is_linked: AtomicBool,
    pub(crate) plan_span: PlanSpan,
    /// The camera's picture, unless it is stale.
    pub(crate) frame: watch::Sender<Option<Frame>>,
    /// To the navigator. While that is behind, they are dropped.
    glances: mpsc::Sender<Glance>,
    cockpit: Mutex<Cockpit>,
    reports: watch::Sender<Report>,
    /// The lock keeps the file and the pilot in step.
    storage: tokio::sync::Mutex<Storage>,
}

/// One lock holds both, so that a recording has the pilot's inputs in the pilot's order.
struct Cockpit {
    pilot: Pilot,
    recorder: Option<Recorder>,
}

impl Cockpit {
    fn record(&mut self, record: impl FnOnce() -> Record) {
        if let Some(recorder) = &mut self.recorder {
            recorder.record(record());
        }
    }
}

impl Robot {
    pub(crate) fn new(
        config: &Config,
        body: Body,
        health: Health,
        glances: mpsc::Sender<Glance>,
    ) -> Result<Self, Error> {
        let storage = Storage::open(&config.data, &config.name)?;
        let camera =
            storage.stored.calibration.map_or(body.camera, |found| found.applied_to(body.camera));
        if !camera.is_plausible() {
            return Err(Error::Data {
                path: storage.file,
                cause: "no camera has that calibration".to_owned(),
            });
        }
        let body = Body { camera, ..body };
        let pilot = Pilot::new(body, config.settings.clone());
        let recorder =
            config.shelf.as_ref().map(|shelf| Recorder::start(shelf, body, &config.settings));
        let is_stopped = storage.stored.stopped;
        let robot = Self {
            name: config.name.clone(),
            boot: getrandom::u64().map_err(Error::Randomness)?,
            memory: MemoryClient::new(config.memory.connection(&config.token)),
            health,
            glances,
            is_linked: AtomicBool::new(false),
            plan_span: PlanSpan::default(),
            frame: watch::Sender::default(),
            reports: watch::Sender::new(pilot.report()),
            cockpit: Mutex::new(Cockpit { pilot, recorder: recorder.transpose()? }),
            storage: storage.into(),
        };
        if is_stopped {
            robot.give(Input::Order(Order::Stop));
        }
        Ok(robot)
    }

    /// One turn of the control loop.
    pub(crate) fn step(&self, readings: &Readings) -> (Twist, Gaze) {
        let mut cockpit = self.lock();
        let detail = Detail::wanted_by(&cockpit.pilot);
        let command = cockpit.pilot.step(readings);
        cockpit.record(|| Record::Step(readings.clone(), command, detail));
        if let Some(glance) = cockpit.pilot.glance(readings) {
            _ = self.glances.try_send(glance);
        }
        self.reports.send_replace(cockpit.pilot.report());
        (command, cockpit.pilot.gaze())
    }

    /// Gives the pilot something that it cannot refuse.
    pub(crate) fn give(&self, input: Input) {
        _ = self.offer(input);
    }

    fn offer(&self, input: Input) -> Result<(), Refusal> {
        let mut cockpit = self.lock();
        cockpit.record(|| Record::Input(input.clone()));
        let result = input.give_to(&mut cockpit.pilot);
        self.reports.send_replace(cockpit.pilot.report());
        result
    }

    pub(crate) fn ask<T>(&self, ask: impl FnOnce(&Pilot) -> T) -> T {
        ask(&self.lock().pilot)
    }

    /// A replay needs the views or the line of each route that is fetched.
    pub(crate) fn record_route(&self, route: Record) {
        self.lock().record(|| route);
    }

    /// Waits for the disk.
    pub(crate) fn finish_recording(&self) {
        let recorder = self.lock().recorder.take();
        recorder.into_iter().for_each(Recorder::finish);
    }

    fn lock(&self) -> MutexGuard<'_, Cockpit> {
        self.cockpit.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The newest report, which is marked as changed at every step.
    pub(crate) fn reports(&self) -> watch::Receiver<Report> {
        self.reports.subscribe()
    }

    /// Waits for the step after which the pilot has an answer.
    pub(crate) async fn until<T>(&self, ask: impl Fn(&Pilot) -> Option<T>) -> T {
        let mut steps = self.reports();
        loop {
            if let Some(answer) = self.ask(&ask) {
                return answer;
            }
            _ = steps.changed().await;
        }
    }

    /// Carries out an order, and returns when it has been.
    pub(crate) async fn obey(&self, order: Order) -> Result<(), Status> {
        let give = || self.offer(Input::Order(order)).map_err(refused);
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
        let survey = self.lock().pilot.take_survey().map_err(refused);
        let said = self.ask(Pilot::camera);
        let solve = move || {
            survey?.solve(said).map_err(|error| Status::failed_precondition(error.to_string()))
        };
        let camera = wire::blocking(solve).await?;
        self.storage
            .lock()
            .await
            .change(|stored| stored.calibration = Some(Calibration::of(&camera)))
            .await?;
        self.give(Input::Camera(camera));
        Ok(())
    }
}

pub(crate) fn refused(refusal: Refusal) -> Status {
    Status::failed_precondition(refusal.to_string())
}
