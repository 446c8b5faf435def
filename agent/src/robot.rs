//! The agent of a ground robot.

use std::sync::{Mutex, MutexGuard, PoisonError};

use behaviours::{Pilot, Refusal};
use formats::picture::to_jpeg;
use geometry::Twist;
use model::{
    Alert, Assignment, Body, CalibrationQuality, Camera, Frame, Gaze, Manoeuvre, Observation,
    Order, Picture, Profile, Readings,
};
use proto::v1::call::Action;
use proto::v1::memory_client::MemoryClient;
use proto::v1::{Reply, RobotPictures};
use tokio::sync::{mpsc, watch};
use tonic::Status;
use wire::convert::parse;
use wire::{Connection, FromWire, ToWire};

use crate::calibration::Calibration;
use crate::input::Input;
use crate::pilot_handle::{PilotHandle, Presence, refused};
use crate::recording::{Detail, Record, Recorder};
use crate::storage::Storage;
use crate::upload::upload;
use crate::{Config, Error, Health};

pub(crate) struct Robot {
    pub(crate) presence: Presence,
    pub(crate) memory: MemoryClient<Connection>,
    /// The camera's picture, unless it is stale.
    pub(crate) frame: watch::Sender<Option<Frame>>,
    /// The queue to the navigator. Observations are dropped while it is full.
    observations: mpsc::Sender<Observation>,
    cockpit: Mutex<Cockpit>,
    /// Locked before the cockpit, if both are.
    camera_source: Mutex<CameraSource>,
}

/// What the pilot's camera is made from.
struct CameraSource {
    described: Camera,
    calibration: Option<Calibration>,
}

impl CameraSource {
    /// The calibrated camera if a calibration holds for the described one, and otherwise the described one.
    fn camera(&self) -> Camera {
        let calibrated =
            self.calibration.as_ref().and_then(|it| it.applied_to(self.described).ok());
        calibrated.unwrap_or(self.described)
    }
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
        observations: mpsc::Sender<Observation>,
    ) -> Result<Self, Error> {
        let storage = Storage::open(&config.data, &config.name)?;
        let camera_source = CameraSource {
            described: body.camera,
            calibration: storage.stored.calibration.clone(),
        };
        let body = Body { camera: camera_source.camera(), ..body };
        let pilot = Pilot::new(body, config.settings.clone());
        let recorder =
            config.shelf.as_ref().map(|shelf| Recorder::start(shelf, body, &config.settings));
        let is_stopped = storage.stored.stopped;
        let robot = Self {
            presence: Presence::new(config, storage, health, pilot.report())?,
            memory: MemoryClient::new(config.memory.connection(&config.token)),
            observations,
            frame: watch::Sender::default(),
            cockpit: Mutex::new(Cockpit { pilot, recorder: recorder.transpose()? }),
            camera_source: Mutex::new(camera_source),
        };
        if is_stopped {
            robot.give(Input::Order(Order::Stop));
        }
        Ok(robot)
    }

    /// Takes the camera as the robot's file, flags and topics describe it.
    pub(crate) fn describe_camera(&self, described: Camera) {
        let mut camera_source = self.camera_source();
        camera_source.described = described;
        if let Some(Err(why)) =
            camera_source.calibration.as_ref().map(|it| it.applied_to(described))
        {
            tracing::warn!(
                "the last calibration is not used, because {why}; run `cicerone robot calibrate` again"
            );
        }
        if camera_source.camera() != self.ask(Pilot::camera) {
            self.give(Input::Camera(camera_source.camera()));
        }
    }

    /// One turn of the control loop.
    pub(crate) fn step(&self, readings: &Readings) -> (Twist, Gaze, Option<Manoeuvre>) {
        let mut cockpit = self.lock();
        let detail = Detail::wanted_by(&cockpit.pilot);
        let command = cockpit.pilot.step(readings);
        if let Cockpit { pilot, recorder: Some(recorder) } = &mut *cockpit {
            pilot
                .departure()
                .into_iter()
                .for_each(|it| recorder.record(Record::Departure(it.into(), None)));
            recorder.record(Record::Step(readings.clone(), (command, pilot.activity()), detail));
        }
        if let Some(observation) = cockpit.pilot.observation(readings) {
            _ = self.observations.try_send(observation);
        }
        self.presence.reports.send_replace(cockpit.pilot.report());
        (command, cockpit.pilot.gaze(), cockpit.pilot.manoeuvre())
    }

    /// Gives the pilot something that it cannot refuse.
    pub(crate) fn give(&self, input: Input) {
        _ = self.offer(input);
    }

    fn offer(&self, input: Input) -> Result<(), Refusal> {
        let mut cockpit = self.lock();
        cockpit.record(|| Record::Input(input.clone()));
        let result = input.give_to(&mut cockpit.pilot);
        self.presence.reports.send_replace(cockpit.pilot.report());
        result
    }

    pub(crate) fn ask<T>(&self, ask: impl FnOnce(&Pilot) -> T) -> T {
        ask(&self.lock().pilot)
    }

    /// That changes no command, so it is not recorded.
    pub(crate) fn handle_run_delivered(&self, number: u64) {
        self.lock().pilot.handle_run_delivered(number);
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

    fn camera_source(&self) -> MutexGuard<'_, CameraSource> {
        self.camera_source.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for the step after which the pilot has an answer.
    pub(crate) async fn until<T>(&self, ask: impl Fn(&Pilot) -> Option<T>) -> T {
        self.presence.until(|| self.ask(&ask)).await
    }

    /// Carries out an order, and returns when it has been.
    async fn obey(&self, order: Order) -> Result<(), Status> {
        self.presence.pass_on(order, || self.offer(Input::Order(order)).map_err(refused)).await?;
        if matches!(order, Order::Step { .. } | Order::Calibrate | Order::LookRound) {
            self.until(Pilot::manual_ending).await.map_err(refused)?;
        }
        if order == Order::Calibrate { self.finish_calibration().await } else { Ok(()) }
    }

    async fn show(&self) -> Result<RobotPictures, Status> {
        let (frame, remembered) =
            (self.frame.borrow().clone(), self.ask(|pilot| pilot.remembered_picture()));
        let pack = |picture: Option<&Picture>| {
            picture.and_then(|picture| to_jpeg(picture).ok()).unwrap_or_default()
        };
        wire::blocking(move || {
            let seen = pack(frame.as_ref().map(|frame| &*frame.picture));
            Ok(RobotPictures { seen, remembered: pack(remembered.as_ref()) })
        })
        .await
    }

    async fn finish_calibration(&self) -> Result<(), Status> {
        let survey = self.lock().pilot.take_survey().map_err(refused);
        let described = self.camera_source().described;
        let said = self.ask(Pilot::camera);
        let solve = move || {
            survey?.solve(said).map_err(|error| Status::failed_precondition(error.to_string()))
        };
        let (found, quality) = wire::blocking(solve).await?;
        let calibration = Calibration::new(&described, &found, quality);
        calibration.applied_to(described).map_err(|cause| {
            let help = "check the wheels with `cicerone agent check --move`";
            refused(format!("the result is impossible: {cause}\nhelp: {help}"))
        })?;
        let mut storage = self.presence.storage.lock().await;
        storage.change(|stored| stored.set_calibration(calibration.clone())).await?;
        let mut camera_source = self.camera_source();
        camera_source.calibration = Some(calibration);
        self.give(Input::Camera(camera_source.camera()));
        Ok(())
    }
}

impl PilotHandle for Robot {
    fn presence(&self) -> &Presence {
        &self.presence
    }

    fn profile(&self) -> Profile {
        self.ask(|pilot| pilot.profile(self.presence.boot))
    }

    fn camera(&self) -> Option<Camera> {
        Some(self.ask(Pilot::camera))
    }

    fn calibration(&self) -> Option<CalibrationQuality> {
        let camera_source = self.camera_source();
        camera_source
            .calibration
            .as_ref()
            .filter(|it| it.applied_to(camera_source.described).is_ok())?
            .quality()
    }

    fn pending_alert(&self) -> Option<Alert> {
        self.ask(Pilot::pending_alert)
    }

    fn handle_alert_delivered(&self, alert: &Alert) {
        self.give(Input::AlertDelivered(alert.kind, alert.key));
    }

    fn handle_assignment(&self, assignment: Assignment) {
        self.give(Input::Assignment(assignment));
    }

    async fn answer(&self, action: Action) -> Result<Reply, Status> {
        let mut reply = Reply::default();
        match action {
            Action::Order(order) => {
                self.obey(Order::from_wire(order)?).await?;
                reply.camera = self.camera().map(|camera| camera.to_wire());
                reply.calibration = self.calibration().map(|quality| quality.to_wire());
            }
            Action::Show(_) => reply.pictures = Some(self.show().await?),
            Action::UploadRouteId(id) => {
                let id = parse(&id, "upload_route_id")?;
                upload(&self.memory, self.ask(Pilot::recording).map_err(refused)?, id).await?
            }
        }
        Ok(reply)
    }
}
