//! Whether a sensor's readings still come, and come in time to drive by.

use std::time::Duration;

use model::{Body, Readings};

/// A sensor that has said nothing for this long is taken to have failed.
const STALE: Duration = Duration::from_millis(500);
/// A laser of 5 Hz is stamped when its turn begins, so a healthy one's scan gets 0.5 s old before the next comes.
const MAX_RANGE_AGE: Duration = Duration::from_millis(800);
/// A reading that was younger than this when it came has not been held up. It has only had no successor.
const PROMPT: Duration = Duration::from_millis(250);

/// What a ground robot drives by.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Sensor {
    Camera,
    Base,
    Sonar,
    Laser,
}

impl Sensor {
    /// The sensors that a robot with this body has.
    pub(crate) fn of(body: &Body) -> impl Iterator<Item = Self> + use<> {
        let sensors = [
            (Self::Camera, body.has_camera),
            (Self::Base, true),
            (Self::Sonar, body.has_sonar),
            (Self::Laser, body.has_laser),
        ];
        sensors.into_iter().filter_map(|(sensor, is_fitted)| is_fitted.then_some(sensor))
    }

    /// A robot does not drive by a reading that is older.
    pub fn max_age(self) -> Duration {
        match self {
            Self::Camera | Self::Base => STALE,
            Self::Sonar | Self::Laser => MAX_RANGE_AGE,
        }
    }

    /// When this sensor's reading in `readings` was taken.
    pub fn taken(self, readings: &Readings) -> Option<Duration> {
        match self {
            Self::Camera => readings.frame.as_ref().map(|frame| frame.taken),
            Self::Base => readings.odometry.map(|odometry| odometry.taken),
            Self::Sonar => readings.sonar.as_ref().map(|scan| scan.taken),
            Self::Laser => readings.laser.as_ref().map(|scan| scan.taken),
        }
    }

    fn silent(self) -> &'static str {
        match self {
            Self::Camera => "the camera, which is silent",
            Self::Base => "the base, which is silent",
            Self::Sonar => "the sonar, which is silent",
            Self::Laser => "the laser, which is silent",
        }
    }

    fn late(self) -> &'static str {
        match self {
            Self::Camera => "the camera, whose pictures come late",
            Self::Base => "the base, whose readings come late",
            Self::Sonar => "the sonar, whose readings come late",
            Self::Laser => "the laser, whose readings come late",
        }
    }
}

#[derive(Debug, Clone, Copy)]
struct Heard {
    /// When the last reading arrived.
    came: Duration,
    taken: Duration,
    /// When the last timely reading arrived, or the first reading if none was timely.
    trusted: Duration,
}

/// When each sensor was last heard.
#[derive(Debug, Default)]
pub(crate) struct Freshness([Option<Heard>; 4]);

impl Freshness {
    /// Takes a sensor's new reading.
    pub(crate) fn update(&mut self, now: Duration, sensor: Sensor, taken: Option<Duration>) {
        let (Some(taken), heard) = (taken, &mut self.0[sensor as usize]) else { return };
        let is_in_time = now.saturating_sub(taken) <= sensor.max_age();
        let trusted = if is_in_time { now } else { heard.map_or(now, |heard| heard.trusted) };
        *heard = Some(Heard { came: now, taken, trusted });
    }

    /// What is wrong with a sensor, as a reason to wait.
    pub(crate) fn fault(&self, now: Duration, sensor: Sensor) -> Option<&'static str> {
        let heard = self.0[sensor as usize].filter(|heard| now.saturating_sub(heard.came) <= STALE);
        match heard {
            Some(heard) if now.saturating_sub(heard.taken) <= sensor.max_age() => None,
            Some(heard) if heard.came > heard.taken + PROMPT => Some(sensor.late()),
            _ => Some(sensor.silent()),
        }
    }

    /// Whether nothing comes from it, not even late.
    pub(crate) fn is_silent(&self, now: Duration, sensor: Sensor) -> bool {
        self.0[sensor as usize].is_none_or(|heard| now.saturating_sub(heard.came) > STALE)
    }

    /// Since when a sensor has given no timely reading. `None` if it has never been heard.
    pub(crate) fn trusted(&self, sensor: Sensor) -> Option<Duration> {
        self.0[sensor as usize].map(|heard| heard.trusted)
    }
}
