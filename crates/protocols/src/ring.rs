//! Range sensors that report one by one, as one scan.

use std::time::Duration;

use model::Beam;

use crate::Reading;
use crate::settings::Mount;

/// A typical sonar's cone.
pub(crate) const SONAR_WIDTH_RAD: f64 = 30f64.to_radians();
/// Sonars take turns, so each may be this much older than the newest before it counts as silent.
const OLDEST: Duration = Duration::from_millis(800);

/// A beam, with no echo if the range is at or beyond the reach.
pub(crate) fn beam(mount: Mount, width_rad: f64, range_m: f64, reach_m: f64) -> Beam {
    Beam { robot_from_beam: mount.pose(), width_rad, range_m: range_m.min(reach_m), reach_m }
}

#[derive(Debug)]
pub(crate) struct Ring(Vec<Option<(Duration, Beam)>>);

impl Ring {
    pub(crate) fn new(sensors: usize) -> Self {
        Self(vec![None; sensors])
    }

    /// A sensor that the ring does not have is ignored.
    pub(crate) fn set(&mut self, now: Duration, sensor: usize, beam: Beam) {
        if let Some(slot) = self.0.get_mut(sensor) {
            *slot = Some((now, beam));
        }
    }

    /// Nothing while any sensor is silent, which stops the robot.
    pub(crate) fn reading(&self, now: Duration) -> Option<Reading> {
        let fresh = |slot: &Option<(Duration, Beam)>| {
            slot.filter(|(then, _)| now - *then <= OLDEST).map(|(_, beam)| beam)
        };
        let beams: Vec<Beam> = self.0.iter().map(fresh).collect::<Option<_>>()?;
        (!beams.is_empty()).then_some(Reading::Sonar(beams))
    }
}
