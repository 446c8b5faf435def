//! What the control loop needs of a robot's hardware.
//!
//! Only [`Clock::tick`] and [`Rig::sense`] may block. A driver does its I/O elsewhere, and hands over the newest reading
//! that it has, with the clock's time at which it was measured. A reading that is old, or stays away, is how the
//! pilot learns that a device has failed.

use std::time::Duration;

use geometry::Twist;
use model::{Body, Frame, Gaze, Lens, Manoeuvre, Odometry, Outline, Readings, Scan, Thrust, Timed};

use crate::drivers::Calls;
use crate::{Actions, Health, LensSource};

/// What an agent runs on.
#[allow(missing_docs, reason = "the names say it")]
pub enum Equipment {
    Ground(Box<Devices>),
    Companion(Kit),
}

/// One companion's hardware.
#[allow(missing_docs, reason = "the types say it")]
pub struct Kit {
    pub settings: companions::Settings,
    pub rig: Box<dyn Rig>,
    pub health: Health,
}

/// A companion's sensors and motors. The motors come to rest by themselves when it is dropped.
pub trait Rig: Send {
    /// Waits for the next step, and returns its time with every sample since the last.
    fn sense(&mut self) -> (Duration, Vec<Timed>);
    /// Sets the thrust. Called once in every step.
    fn push(&mut self, thrust: Thrust);
}

/// Sets the pace of the control loop.
pub trait Clock: Send {
    /// Waits for the next step, a tenth of a second after the last, and returns its time.
    fn tick(&mut self) -> Duration;
}

/// The wheels, and the sensors that are built into the same chassis.
pub trait Base: Send {
    /// The newest readings.
    fn read(&mut self) -> BaseReadings;
    /// Sets the velocity. Called once in every step.
    fn drive(&mut self, twist: Twist);
    /// Called in place of `drive`. Sends the base nothing, not even a stop, to find out whether it has a watchdog.
    fn withhold_commands(&mut self) {}
    /// Whether odometry would show what the wheels do meanwhile.
    fn measures_its_motion(&self) -> bool {
        false
    }
    /// What it can do by itself.
    fn manoeuvres(&self) -> Vec<Manoeuvre> {
        Vec::new()
    }
    /// Sets what it is to be doing by itself. Called once in every step.
    fn hand_over(&mut self, _manoeuvre: Option<Manoeuvre>) {}
    /// Whether its battery should be heard, though perhaps seldom.
    fn has_slow_battery(&self) -> bool {
        false
    }
    /// A setting that is often wrong when it answers but does not move.
    fn cause_of_standstill(&self) -> Option<String> {
        None
    }
}

/// What a [`Base`] senses.
#[derive(Debug, Clone, Default)]
pub struct BaseReadings {
    /// Where the wheels say that the robot is.
    pub odometry: Option<Odometry>,
    /// Whether a bumper is pressed.
    pub bumper: bool,
    /// Whether a cliff sensor sees no floor.
    pub cliff: bool,
    /// The charge that is left, from 0 to 1.
    pub battery: Option<f64>,
    /// Whether current flows into the battery.
    pub is_charging: bool,
    /// Whether the robot has moved since the battery said so, or its first report is still to come.
    pub is_battery_stale: bool,
    /// How the manoeuvre that it was given went, once.
    pub manoeuvre_end: Option<Result<(), String>>,
}

/// The camera that routes are taught and followed with, or a fisheye.
pub trait Camera: Send {
    /// The newest picture.
    fn frame(&mut self) -> Option<Frame>;
    /// Its calibration, if that has come since the last call.
    fn lens(&mut self) -> Option<Lens> {
        None
    }
    /// Sets where it is to point, if it has a head. Called once in every step, before the base is driven.
    fn point(&mut self, _gaze: Gaze) {}
}

/// A laser scanner, or a ring of sonars.
pub trait RangeScanner: Send {
    /// The newest ranges.
    fn scan(&mut self) -> Option<Scan>;
}

/// One ground robot's hardware.
#[allow(missing_docs, reason = "the types say it")]
pub struct Devices {
    pub body: Body,
    /// Its shape, if it is not round.
    pub outline: Option<Outline>,
    pub actions: Actions,
    pub(crate) calls: Calls,
    pub lens_source: LensSource,
    pub clock: Box<dyn Clock>,
    pub base: Box<dyn Base>,
    pub camera: Box<dyn Camera>,
    pub fisheye: Option<Box<dyn Camera>>,
    pub sonar: Option<Box<dyn RangeScanner>>,
    pub laser: Option<Box<dyn RangeScanner>>,
    pub health: Health,
}

impl Devices {
    /// Waits for the next step, and reads every sensor.
    pub fn next_readings(&mut self) -> Readings {
        let now = self.clock.tick();
        let BaseReadings {
            odometry,
            bumper,
            cliff,
            battery,
            is_charging,
            is_battery_stale,
            manoeuvre_end,
        } = self.base.read();
        let [sonar, laser] =
            [&mut self.sonar, &mut self.laser].map(|scanner| scanner.as_mut()?.scan());
        Readings {
            now,
            odometry,
            frame: self.next_frame(),
            ceiling: self.fisheye.as_mut().and_then(|fisheye| fisheye.frame()),
            sonar,
            laser,
            bumper,
            cliff,
            battery,
            is_charging,
            is_battery_stale,
            manoeuvre_end,
        }
    }

    /// The camera as it is described, unless its lens has yet to come.
    pub fn described_camera(&self) -> Option<model::Camera> {
        let is_awaited = matches!(self.lens_source, LensSource::Topic(_));
        Some(self.body.camera).filter(|camera| camera.is_calibrated || !is_awaited)
    }

    /// A picture would mislead the pilot unless it has come through the lens that is described.
    fn next_frame(&mut self) -> Option<Frame> {
        if let (LensSource::Topic(_), Some(lens)) = (&self.lens_source, self.camera.lens()) {
            self.body.camera = model::Camera { lens, is_calibrated: true, ..self.body.camera };
        }
        let frame = self.camera.frame()?;
        let fit = self.lens_source.check(&self.described_camera()?.lens, &frame.picture);
        fit.map(|()| frame).map_err(|why| self.health.complain("camera", &why)).ok()
    }
}

/// However the control loop ends, by a panic too, the wheels stop.
impl Drop for Devices {
    fn drop(&mut self) {
        self.base.hand_over(None);
        self.base.drive(Twist::STOP);
    }
}
