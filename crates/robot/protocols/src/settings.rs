//! Values that the settings of many devices have. Each is checked as it is read, so that an error can
//! point at its line.

use geometry::Pose;
use serde::Deserialize;

/// A number above 0, and at most a million.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "f64")]
pub struct Positive(pub f64);

impl TryFrom<f64> for Positive {
    type Error = &'static str;

    fn try_from(number: f64) -> Result<Self, Self::Error> {
        (1e-6..=1e6)
            .contains(&number)
            .then_some(Self(number))
            .ok_or("this must be above 0, and at most a million")
    }
}

/// A number from -1000 to 1000.
#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(try_from = "f64")]
pub struct Signed(pub f64);

impl TryFrom<f64> for Signed {
    type Error = &'static str;

    fn try_from(number: f64) -> Result<Self, Self::Error> {
        (number.abs() <= 1e3).then_some(Self(number)).ok_or("this must be from -1000 to 1000")
    }
}

/// 1 or -1: which way a motor or an encoder counts when its wheel rolls forward.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "i64")]
pub struct Sign(pub(crate) f64);

impl TryFrom<i64> for Sign {
    type Error = &'static str;

    fn try_from(number: i64) -> Result<Self, Self::Error> {
        matches!(number, -1 | 1).then_some(Self(number as f64)).ok_or("this must be 1 or -1")
    }
}

/// Where a sensor is, from the middle of the wheel axle.
#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Mount {
    forward_m: Signed,
    left_m: Signed,
    /// To the left of straight ahead.
    yaw_deg: Signed,
}

impl Mount {
    pub(crate) const fn new(forward_m: f64, left_m: f64, yaw_deg: f64) -> Self {
        Self { forward_m: Signed(forward_m), left_m: Signed(left_m), yaw_deg: Signed(yaw_deg) }
    }

    /// The sensor's pose on the robot.
    pub fn pose(self) -> Pose {
        Pose::new(self.forward_m.0, self.left_m.0, self.yaw_deg.0.to_radians())
    }
}

/// Where a laser is, from the middle of the wheel axle.
#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LaserMount {
    forward_m: Signed,
    left_m: Signed,
    /// Where its own 0° points, to the left of straight ahead.
    yaw_deg: Signed,
    upside_down: bool,
}

impl LaserMount {
    /// For rays whose angles are from the robot's front already.
    pub(crate) fn at(forward_m: f64, left_m: f64) -> Self {
        Self { forward_m: Signed(forward_m), left_m: Signed(left_m), ..Self::default() }
    }

    /// The pose on the robot of the beam at one of the laser's own angles.
    pub(crate) fn beam(self, angle_rad: f64) -> Pose {
        let mount = Pose::new(self.forward_m.0, self.left_m.0, self.yaw_deg.0.to_radians());
        mount * Pose::new(0.0, 0.0, if self.upside_down { -angle_rad } else { angle_rad })
    }
}

/// The voltages at which a battery counts as empty and as full.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "[Positive; 2]")]
pub struct Volts(pub(crate) [f64; 2]);

impl TryFrom<[Positive; 2]> for Volts {
    type Error = &'static str;

    fn try_from([empty, full]: [Positive; 2]) -> Result<Self, Self::Error> {
        (empty.0 < full.0)
            .then_some(Self([empty.0, full.0]))
            .ok_or("give the empty voltage, then the full one")
    }
}

impl Volts {
    pub(crate) fn level(self, volts: f64) -> f64 {
        let [empty, full] = self.0;
        ((volts - empty) / (full - empty)).clamp(0.0, 1.0)
    }
}

/// Text that is kept out of logs.
#[derive(Clone, Deserialize)]
pub struct Secret(pub String);

impl std::fmt::Debug for Secret {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("…")
    }
}
