//! What the sensors of a companion say. Unlike a ground robot's readings, every sample counts.

use std::time::Duration;

use geometry::Pose;

/// Standard gravity, in m/s².
pub const GRAVITY: f64 = 9.806_65;

/// A sample, and when it was taken on the agent's clock.
pub type Timed = (Duration, Sample);

/// One thing that a sensor has measured.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs, reason = "the types say it")]
pub enum Sample {
    Inertial(Inertial),
    Attitude(Attitude),
    Doppler(Doppler),
    Ping(Ping),
    Gondola(Gondola),
    /// The charge that is left, from 0 to 1.
    Battery(f64),
}

impl Sample {
    /// What people call its source.
    pub fn sensor(&self) -> &'static str {
        match self {
            Self::Inertial(_) => Inertial::SENSOR,
            Self::Attitude(_) => Attitude::SENSOR,
            Self::Doppler(_) => Doppler::SENSOR,
            Self::Ping(_) => Ping::SENSOR,
            Self::Gondola(_) => Gondola::SENSOR,
            Self::Battery(_) => "battery",
        }
    }
}

/// One sample of an IMU, along its own right-handed axes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Inertial {
    /// On the unit's own clock.
    pub time_s: f64,
    /// In m/s². At rest it points up, with the size of gravity.
    pub acceleration: [f64; 3],
    /// In rad/s.
    pub turn_rate: [f64; 3],
    /// The magnetic field, in any unit.
    pub field: Option<[f64; 3]>,
    /// The barometer's reading.
    pub pressure_pa: Option<f64>,
}

/// How a vehicle lies: its roll, its pitch, and its yaw from east by compass, in radians.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Attitude(pub [f64; 3]);

/// One measurement of a Doppler velocity log.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Doppler {
    /// In m/s, along the vehicle's axes.
    pub velocity: [f64; 3],
    /// The standard deviation of each part, as a measure of velocity over the ground.
    pub deviation: f64,
}

/// One beam of a scanning sonar.
#[derive(Debug, Clone, PartialEq)]
pub struct Ping {
    /// Where it starts, and which way it points.
    pub vehicle_from_beam: Pose,
    /// The range from one strength to the next.
    pub bin_m: f64,
    /// How much sound came back, nearest first.
    pub strengths: Vec<u8>,
}

/// The ranges of a blimp's two sonars. Each is `None` without an echo.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gondola {
    /// From the bottom of the gondola.
    pub below_m: Option<f64>,
    /// From the nose.
    pub ahead_m: Option<f64>,
}

macro_rules! sensors {
    ($($sample:ty: $name:literal,)*) => {$(
        impl $sample {
            /// Its [`Sample::sensor`].
            pub const SENSOR: &str = $name;
        }
    )*};
}

sensors! {
    Inertial: "IMU",
    Attitude: "compass",
    Doppler: "velocity log",
    Ping: "sonar",
    Gondola: "gondola",
}
