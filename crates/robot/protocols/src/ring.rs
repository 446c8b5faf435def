//! Range sensors that report one by one, as one scan.

use std::time::Duration;

use model::Beam;

use crate::settings::Mount;
use crate::{Output, Reading};

/// A typical sonar's cone.
pub(crate) const SONAR_WIDTH_RAD: f64 = 30f64.to_radians();
/// Where something that is too close to measure is put. At no distance at all, it would lie in no direction.
pub(crate) const TOO_CLOSE_M: f64 = 0.02;
/// Sonars take turns, so each may be this much older than the newest before it counts as silent.
const OLDEST: Duration = Duration::from_millis(800);

/// A beam, with no echo if the range is at or beyond the reach.
pub(crate) fn beam(mount: Mount, width_rad: f64, range_m: f64, reach_m: f64) -> Beam {
    let range_m = range_m.max(TOO_CLOSE_M).min(reach_m);
    Beam { robot_from_beam: mount.pose(), width_rad, range_m, reach_m, after_s: 0.0 }
}

#[derive(Debug, Clone, Copy)]
struct Slot {
    came: Duration,
    /// The reading's age when it arrived.
    age: Duration,
    beam: Beam,
}

#[derive(Debug)]
pub(crate) struct Ring(Vec<Option<Slot>>);

impl Ring {
    pub(crate) fn new(sensors: usize) -> Self {
        Self(vec![None; sensors])
    }

    /// A sensor that the ring does not have is ignored.
    pub(crate) fn set(&mut self, now: Duration, age: Duration, sensor: usize, beam: Beam) {
        if let Some(slot) = self.0.get_mut(sensor) {
            *slot = Some(Slot { came: now, age, beam });
        }
    }

    /// For a sensor that cannot say what is there. It counts as blocked, and as silent if that lasts.
    pub(crate) fn doubt(&mut self, sensor: usize) {
        if let Some(Some(slot)) = self.0.get_mut(sensor) {
            slot.beam.range_m = TOO_CLOSE_M;
        }
    }

    /// The scan is as old as its oldest beam. There is none while any sensor is silent, which stops the robot.
    pub(crate) fn report(&self, now: Duration, out: &mut Output) -> Option<()> {
        let heard = |slot: &Option<Slot>| slot.filter(|slot| now - slot.came <= OLDEST);
        let slots: Vec<Slot> = self.0.iter().map(heard).collect::<Option<_>>()?;
        let age = slots.iter().map(|slot| slot.age + (now - slot.came)).max()?;
        out.measured(age, Reading::Sonar(slots.iter().map(|slot| slot.beam).collect()));
        Some(())
    }
}
