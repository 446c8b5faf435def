//! One turn of a laser that spins clockwise, and measures at angles that differ from turn to turn.

use std::time::Duration;

use crate::LaserScan;
use crate::settings::LaserMount;

/// A turn that seems to have taken longer was held up on its way.
const SLOWEST: Duration = Duration::from_millis(250);

#[derive(Debug, Default)]
pub(crate) struct Turn {
    /// The nearest echo in each degree, once a turn has been seen to begin.
    nearest_m: Option<Vec<f64>>,
    began: Duration,
}

impl Turn {
    /// Begins the next turn. Returns the last one, with the time since that began.
    pub(crate) fn begin(
        &mut self,
        now: Duration,
        mount: LaserMount,
        limits_m: [f64; 2],
    ) -> Option<(Duration, LaserScan)> {
        let age = now - std::mem::replace(&mut self.began, now);
        let nearest_m = self.nearest_m.replace(vec![f64::INFINITY; 360])?;
        let ray = |(degree, range_m): (u16, f64)| (-f64::from(degree).to_radians(), range_m);
        let scan = LaserScan::new(mount, limits_m, (0..).zip(nearest_m).map(ray));
        Some((age, scan.swept([0.0, age.min(SLOWEST).as_secs_f64() / 360.0])))
    }

    /// A range of 0 is no measurement.
    pub(crate) fn add(&mut self, clockwise_deg: f64, range_m: f64) {
        if let Some(nearest_m) = self.nearest_m.as_mut().filter(|_| range_m > 0.0) {
            let nearest_m = &mut nearest_m[clockwise_deg.round() as usize % 360];
            *nearest_m = nearest_m.min(range_m);
        }
    }
}
