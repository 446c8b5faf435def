//! Holds the heading by the magnetic field, where that can be trusted. The paper leaves this as future work.
//!
//! The Earth's field is the same at every footfall, and that of steel or a magnet is not. So the field
//! counts only where several footfalls in a row agree on it, as seen through the gyroscope's heading.

use std::collections::VecDeque;

use glam::{DVec2, DVec3};

const FOOTFALLS: usize = 4;
/// How far fields may differ, as a share of their strength: 3° in direction.
const TOLERANCE: f64 = 0.05;
/// The share of a difference in heading that one footfall corrects.
const GAIN: f64 = 0.2;
/// A gyroscope does not drift further between undisturbed stretches, so more is a bent field.
const MAX_DRIFT_RAD: f64 = 0.35;

#[derive(Debug, Default)]
pub(crate) struct Compass {
    /// The sum and the count of the fields since the foot last landed.
    resting: (DVec3, f64),
    recent: VecDeque<DVec3>,
    /// The first field that footfalls agreed on.
    earth: Option<DVec3>,
}

impl Compass {
    /// The field is along the world's axes.
    pub(crate) fn handle_rest(&mut self, field: DVec3) {
        self.resting = (self.resting.0 + field, self.resting.1 + 1.0);
    }

    /// The turn about the vertical that the rest before a stride asks for, if its field was undisturbed.
    pub(crate) fn handle_stride(&mut self) -> Option<f64> {
        let (sum, count) = std::mem::take(&mut self.resting);
        let field = (count > 0.0).then(|| sum / count)?;
        if self.recent.len() == FOOTFALLS {
            self.recent.pop_front();
        }
        self.recent.push_back(field);
        let mean = self.recent.iter().sum::<DVec3>() / FOOTFALLS as f64;
        let tolerance = TOLERANCE * mean.length();
        let agree = self.recent.iter().all(|field| field.distance(mean) < tolerance);
        if self.recent.len() < FOOTFALLS || !agree {
            return None;
        }
        let earth = *self.earth.get_or_insert(mean);
        let drift_rad = field.truncate().angle_to(earth.truncate());
        let is_earths = strength_and_dip(field).distance(strength_and_dip(earth)) < tolerance;
        (is_earths && drift_rad.abs() < MAX_DRIFT_RAD).then_some(GAIN * drift_rad)
    }
}

/// What does not depend on the heading: the level and the vertical part.
fn strength_and_dip(field: DVec3) -> DVec2 {
    DVec2::new(field.truncate().length(), field.z)
}
