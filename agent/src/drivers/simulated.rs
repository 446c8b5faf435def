//! A robot in a simulator, reached over gRPC like a device on a network.
//!
//! The simulator's steps are the clock, so a simulation can run at any speed. While the simulator is
//! away, the clock runs on and every sensor is silent.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use formats::camera_info::CameraInfo;
use geometry::Twist;
use model::{Body, BodyKind, Frame, Gaze, Name, Readings, Scan, Thrust, Timed};
use proto::v1::simulator_client::SimulatorClient;
use proto::v1::{self, WheelCommand};
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, Streaming};
use wire::{Connection, FromWire, Peer, ToWire, Token};

use super::Calls;
use crate::outage::Outage;
use crate::{
    Actions, Base, BaseReadings, Camera, Clock, Devices, Equipment, Error, Health, Kit, LensSource,
    RangeScanner, Rig,
};

/// How far the clock moves on in a step without the simulator.
const PERIOD: Duration = Duration::from_millis(100);
/// How long a step waits for the simulator, so that the control loop notices when it should stop.
const PATIENCE: Duration = Duration::from_millis(500);

/// Attaches to a simulated robot, waiting for the simulator if it is not up yet.
/// A calibration overrides what the simulator says of the camera.
pub async fn attach(
    simulator: &Peer,
    token: &Token,
    name: &Name,
    camera_info: Option<CameraInfo>,
) -> Result<Equipment, Error> {
    let mut link = Link {
        client: SimulatorClient::new(simulator.connection(token)),
        name: name.clone(),
        outage: Outage::new("simulator", simulator),
        runtime: Handle::current(),
        stream: None,
        port: Port::default(),
        now: Duration::ZERO,
        epoch: Duration::ZERO,
        is_asked: false,
    };
    let mut body = loop {
        let build = link.open().await;
        if let (Some(info), Ok(build)) = (&camera_info, &build)
            && !matches!(build, Build::Ground(body) if body.has_camera)
        {
            return Err(Error::NoCamera(info.path.clone()));
        }
        match build {
            Ok(Build::Ground(body)) => break *body,
            Ok(Build::Companion(settings)) => {
                return Ok(Equipment::Companion(Kit {
                    settings,
                    rig: Box::new(link),
                    health: Health::default(),
                }));
            }
            Err(failure) => link.outage.endure(&failure).await?,
        }
    };
    let mut lens_source = LensSource::Angle;
    if let Some(info) = camera_info {
        (body.camera, lens_source) = (info.applied_to(body.camera), LensSource::File(info.path));
    }
    let port = link.port.clone();
    let scanner = |take| Box::new(Scanner { port: port.clone(), take }) as Box<dyn RangeScanner>;
    Ok(Equipment::Ground(Box::new(Devices {
        body,
        outline: None,
        actions: Actions::default(),
        calls: Calls::default(),
        lens_source,
        clock: Box::new(link),
        base: Box::new(port.clone()),
        camera: Box::new(port.clone()),
        fisheye: body.fisheye.map(|_| Box::new(Upward(port.clone())) as _),
        sonar: body.has_sonar.then(|| scanner(|readings| readings.sonar.take())),
        laser: body.has_laser.then(|| scanner(|readings| readings.laser.take())),
        health: Health::default(),
    })))
}

/// What the simulator says that a robot is.
enum Build {
    Ground(Box<Body>),
    Companion(companions::Settings),
}

/// What passes between the link and the devices.
#[derive(Clone, Default)]
struct Port(Arc<Mutex<Exchange>>);

#[derive(Default)]
struct Exchange {
    readings: Readings,
    gaze: Gaze,
    commands: Option<mpsc::Sender<WheelCommand>>,
}

impl Port {
    fn lock(&self) -> MutexGuard<'_, Exchange> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Base for Port {
    fn read(&mut self) -> BaseReadings {
        let Readings { odometry, bumper, cliff, battery, is_charging, .. } = self.lock().readings;
        BaseReadings { odometry, bumper, cliff, battery, is_charging, ..BaseReadings::default() }
    }

    fn drive(&mut self, twist: Twist) {
        let mut exchange = self.lock();
        // Each set of readings is answered once. A command that cannot be sent is covered by the
        // simulated base's watchdog.
        if let (Some(_), Some(commands)) = (exchange.readings.odometry.take(), &exchange.commands) {
            let (twist, gaze) = (Some(twist.to_wire()), Some(exchange.gaze.to_wire()));
            _ = commands.try_send(WheelCommand { twist, gaze, ..WheelCommand::default() });
        }
    }
}

impl Camera for Port {
    fn frame(&mut self) -> Option<Frame> {
        self.lock().readings.frame.take()
    }

    fn point(&mut self, gaze: Gaze) {
        self.lock().gaze = gaze;
    }
}

struct Upward(Port);

impl Camera for Upward {
    fn frame(&mut self) -> Option<Frame> {
        self.0.lock().readings.ceiling.take()
    }
}

struct Scanner {
    port: Port,
    take: fn(&mut Readings) -> Option<Scan>,
}

impl RangeScanner for Scanner {
    fn scan(&mut self) -> Option<Scan> {
        (self.take)(&mut self.port.lock().readings)
    }
}

struct Link {
    client: SimulatorClient<Connection>,
    name: Name,
    outage: Outage,
    runtime: Handle,
    stream: Option<Streaming<v1::Readings>>,
    port: Port,
    now: Duration,
    /// The robot's time when the simulator's was zero. It grows so that time never runs backwards.
    epoch: Duration,
    /// Whether the last step had readings, which want an answer.
    is_asked: bool,
}

impl Link {
    async fn open(&mut self) -> Result<Build, Status> {
        let (commands, stream) = mpsc::channel(2);
        _ = commands
            .try_send(WheelCommand { robot: self.name.to_string(), ..WheelCommand::default() });
        let mut stream = self.client.attach(ReceiverStream::new(stream)).await?.into_inner();
        let first = next(&mut stream).await?;
        let build = match companions::Settings::usual(BodyKind::from_wire(first.companion())?) {
            Some(settings) => Build::Companion(settings),
            None => Build::Ground(Body::required(first.body, "body")?.into()),
        };
        _ = commands.try_send(WheelCommand {
            twist: Some(Twist::STOP.to_wire()),
            ..WheelCommand::default()
        });
        (self.stream, self.port.lock().commands) = (Some(stream), Some(commands));
        self.outage.end();
        Ok(build)
    }

    async fn receive(&mut self) -> Result<(Readings, Vec<Timed>), Status> {
        let mut readings = loop {
            match &mut self.stream {
                Some(stream) => break next(stream).await?,
                None => _ = self.open().await?,
            }
        };
        let earliest = self.now + Duration::from_micros(1);
        self.epoch =
            self.epoch.max(earliest.saturating_sub(Duration::from_micros(readings.now_us)));
        let epoch_us = self.epoch.as_micros() as u64;
        readings.now_us = readings.now_us.saturating_add(epoch_us);
        (readings.frame.iter_mut().chain(&mut readings.ceiling))
            .for_each(|frame| frame.taken_us = frame.taken_us.saturating_add(epoch_us));
        let mut samples = std::mem::take(&mut readings.samples);
        samples
            .iter_mut()
            .for_each(|sample| sample.taken_us = sample.taken_us.saturating_add(epoch_us));
        Ok((Readings::from_wire(readings)?, Vec::from_wire(samples)?))
    }

    async fn step(&mut self) -> Option<(Readings, Vec<Timed>)> {
        let failure = match tokio::time::timeout(PATIENCE, self.receive()).await.ok()? {
            Ok(sensed) => return Some(sensed),
            Err(failure) => failure,
        };
        (self.stream, self.port.lock().commands) = (None, None);
        // A robot stays with its fleet whatever is wrong with its devices.
        _ = self.outage.endure(&Status::unavailable(wire::explain(&failure))).await;
        None
    }
}

async fn next(stream: &mut Streaming<v1::Readings>) -> Result<v1::Readings, Status> {
    stream.message().await?.ok_or_else(|| Status::unavailable("it closed the link"))
}

impl Clock for Link {
    fn tick(&mut self) -> Duration {
        self.sense().0
    }
}

impl Rig for Link {
    fn sense(&mut self) -> (Duration, Vec<Timed>) {
        let sensed = self.runtime.clone().block_on(self.step());
        self.now = sensed.as_ref().map_or(self.now + PERIOD, |(readings, _)| readings.now);
        self.is_asked = sensed.is_some();
        let (readings, samples) = sensed.unwrap_or_default();
        self.port.lock().readings = readings;
        (self.now, samples)
    }

    fn push(&mut self, thrust: Thrust) {
        if let Some(commands) = self.port.lock().commands.as_ref().filter(|_| self.is_asked) {
            _ = commands.try_send(WheelCommand {
                thrust: Some(thrust.to_wire()),
                ..WheelCommand::default()
            });
        }
    }
}
