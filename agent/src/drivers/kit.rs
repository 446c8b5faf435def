//! A companion's devices, put together.

use std::time::Duration;

use companions::Settings;
use geometry::Twist;
use model::{Attitude, Doppler, Gondola, Inertial, Odometry, Ping, Sample, Thrust, Timed};
use protocols::Part;

use super::crew;
use super::hub::MAX_SAMPLE_AGE;
use super::worker::Worker;
use crate::{Base, Error, Kit, Rig};

/// A vehicle's velocity is taken from its odometry over this long, and is believed to this many m/s.
const DOPPLER_PERIOD: Duration = Duration::from_millis(500);
const DOPPLER_DEVIATION: f64 = 0.05;

/// Says what is wrong with the settings, which device is missing, or which has no use.
pub(super) fn check(settings: Settings, workers: &[Worker]) -> Result<(), String> {
    let (body, needed) = (settings.body(), settings.sensors());
    let sensor_of = |part| match part {
        Part::Sensor(sensor) => Some(sensor),
        Part::Base { .. } => Some(Doppler::SENSOR),
        _ => None,
    };
    let gives = |worker: &Worker, sensor| {
        worker.parts().into_iter().any(|part| sensor_of(part) == Some(sensor))
    };
    if let Some(idle) =
        workers.iter().find(|worker| !needed.iter().any(|sensor| gives(worker, *sensor)))
    {
        return Err(format!("{body} has no use for [{}]", idle.name));
    }
    if let Some(sensor) =
        needed.iter().find(|sensor| !workers.iter().any(|worker| gives(worker, **sensor)))
    {
        let table = match *sensor {
            Inertial::SENSOR | Attitude::SENSOR => "[xsens]",
            Ping::SENSOR => "[ping360]",
            Gondola::SENSOR => "[gondola]",
            _ => "[rosbridge.base]",
        };
        return Err(format!("{body} needs the table {table}, for its {sensor}"));
    }
    settings.check()
}

pub(super) fn start(settings: Settings, workers: Vec<Worker>) -> Result<Kit, Error> {
    let (rig, base, health) = crew::start_rig(workers)?;
    let full_thrust = match settings {
        Settings::Underwater(it) => Twist::new(it.max_speed, it.max_turn),
        _ => Twist::STOP,
    };
    Ok(Kit { settings, rig: Box::new(WithBase { rig, base, full_thrust, odometry: None }), health })
}

/// An underwater vehicle's autopilot passes for a base: it takes velocities, and gives its velocity log as odometry.
struct WithBase<R, B> {
    rig: R,
    base: B,
    full_thrust: Twist,
    /// The odometry at the time of the last velocity sample.
    odometry: Option<Odometry>,
}

impl<R: Rig, B: Base> Rig for WithBase<R, B> {
    fn sense(&mut self) -> (Duration, Vec<Timed>) {
        let ((now, mut samples), readings) = (self.rig.sense(), self.base.read());
        let is_due = |new: &Odometry| {
            now <= new.taken + MAX_SAMPLE_AGE
                && self.odometry.is_none_or(|old| new.taken >= old.taken + DOPPLER_PERIOD)
        };
        if let Some(new) = readings.odometry.filter(is_due)
            && let Some(old) = self.odometry.replace(new)
        {
            let way = old.pose.lerp(new.pose, 0.5).to(new.pose).position() * 2.0;
            let velocity = (way / (new.taken - old.taken).as_secs_f64()).extend(0.0).into();
            samples
                .push((now, Sample::Doppler(Doppler { velocity, deviation: DOPPLER_DEVIATION })));
        }
        samples.extend(readings.battery.map(|level| (now, Sample::Battery(level))));
        (now, samples)
    }

    fn push(&mut self, thrust: Thrust) {
        self.rig.push(thrust);
        self.base.drive(Twist::new(
            thrust.forward * self.full_thrust.speed,
            thrust.left_turn * self.full_thrust.turn,
        ));
    }
}
