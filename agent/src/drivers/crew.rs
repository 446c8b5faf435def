//! Starting a robot's workers, and seeing them to rest.

use std::thread::JoinHandle;
use std::time::Duration;

use geometry::Twist;
use model::{Body, Gaze, Manoeuvre, Outline};
use protocols::{Part, Protocol};

use super::hub::Hub;
use super::worker::Worker;
use crate::{Base, BaseReadings, Devices, Error, Health, Rig};

pub(super) fn start(
    body: Body,
    outline: Option<Outline>,
    camera_latency: Duration,
    workers: Vec<Worker>,
) -> Result<Devices, Error> {
    let hub = Hub::new(body.radius_m, outline, camera_latency);
    if body.reach == Gaze::AHEAD {
        hub.fix_camera();
    }
    let crew = Crew::start(&hub, workers)?;
    if crew.has_slow_battery {
        hub.expect_battery();
    }
    Ok(hub.into_devices(body, crew))
}

/// Starts a companion's workers. Returns its rig, and the base that one of the workers may be.
pub(super) fn start_rig(
    workers: Vec<Worker>,
) -> Result<(impl Rig + use<>, impl Base + use<>, Health), Error> {
    let hub = Hub::new(0.0, None, Duration::ZERO);
    Ok((hub.pacer(), Crew::start(&hub, workers)?, hub.health))
}

/// The base, which also sees every device to rest when it is dropped.
struct Crew {
    hub: Hub,
    threads: Vec<JoinHandle<()>>,
    reckons_odometry: bool,
    has_slow_battery: bool,
    manoeuvres: Vec<Manoeuvre>,
    cause_of_standstill: Option<String>,
}

impl Crew {
    fn start(hub: &Hub, workers: Vec<Worker>) -> Result<Self, Error> {
        let protocols = || workers.iter().map(Worker::protocol);
        let mut crew = Self {
            hub: hub.clone(),
            threads: Vec::new(),
            reckons_odometry: protocols().any(Protocol::reckons_odometry),
            has_slow_battery: protocols().any(Protocol::has_slow_battery),
            manoeuvres: protocols().flat_map(Protocol::manoeuvres).collect(),
            cause_of_standstill: protocols().find_map(Protocol::cause_of_standstill),
        };
        for worker in workers {
            // A camera has nothing to leave at rest, and may be slow to notice the end. A program must be ended.
            let is_awaited = worker.runs_a_program()
                || !matches!(worker.parts()[..], [Part::Camera | Part::Fisheye]);
            let thread = worker.spawn(hub).map_err(Error::Thread)?;
            crew.threads.extend(is_awaited.then_some(thread));
        }
        Ok(crew)
    }
}

impl Base for Crew {
    fn read(&mut self) -> BaseReadings {
        self.hub.read_base()
    }

    fn drive(&mut self, twist: Twist) {
        self.hub.drive(twist);
    }

    fn withhold_commands(&mut self) {
        self.hub.withhold_commands();
    }

    fn measures_its_motion(&self) -> bool {
        !self.reckons_odometry
    }

    fn manoeuvres(&self) -> Vec<Manoeuvre> {
        self.manoeuvres.clone()
    }

    fn hand_over(&mut self, manoeuvre: Option<Manoeuvre>) {
        self.hub.hand_over(manoeuvre);
    }

    fn has_slow_battery(&self) -> bool {
        self.has_slow_battery
    }

    fn cause_of_standstill(&self) -> Option<String> {
        self.cause_of_standstill.clone()
    }
}

impl Drop for Crew {
    fn drop(&mut self) {
        self.hub.closing.cancel();
        self.threads.drain(..).for_each(|thread| _ = thread.join());
    }
}
