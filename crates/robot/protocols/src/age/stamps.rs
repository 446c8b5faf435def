//! The delay that a device's own stamps show.

use std::time::Duration;

/// The share by which its clock may run slow. A crystal stays within a tenth of this.
const DRIFT: f64 = 0.001;
/// A stamp that leaps ahead by this many seconds may follow lost messages, or a step of the clock.
const LEAP_S: f64 = 0.25;

/// The delay grows by the time between two arrivals, and shrinks by the time between their stamps.
#[derive(Debug, Default)]
pub(crate) struct Stamps {
    last: Option<(Duration, f64)>,
    delay_s: f64,
    is_in_doubt: bool,
}

impl Stamps {
    /// For a stream that was asked for with this round trip.
    pub(crate) fn after(round_trip: Duration) -> Self {
        Self { last: None, delay_s: round_trip.as_secs_f64(), is_in_doubt: false }
    }

    /// A clock that steps, stands or rolls over leaves the delay as it was.
    pub(crate) fn age(&mut self, now: Duration, stamp_s: f64) -> Duration {
        if let Some((then, last_s)) = self.last.replace((now, stamp_s)) {
            let waited_s = (1.0 - DRIFT) * now.saturating_sub(then).as_secs_f64();
            let gained_s = stamp_s - last_s - waited_s;
            if gained_s > LEAP_S {
                self.is_in_doubt |= self.delay_s > LEAP_S;
            } else if stamp_s > last_s {
                self.delay_s = (self.delay_s - gained_s).max(0.0);
            }
        }
        Duration::from_secs_f64(self.delay_s)
    }

    /// Whether a delay may have gone in such a leap, which only a new round trip can tell.
    pub(crate) fn is_in_doubt(&self) -> bool {
        self.is_in_doubt
    }
}
