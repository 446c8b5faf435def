//! Times, in order.

use std::time::Duration;

pub(super) struct Quantiles(pub(super) Vec<Duration>);

impl Quantiles {
    pub(super) fn of(mut times: Vec<Duration>) -> Self {
        times.sort();
        Self(times)
    }

    pub(super) fn ms(&self, share: f64) -> Option<f64> {
        let rank = ((share * self.0.len() as f64).ceil() as usize).checked_sub(1)?;
        Some(self.0[rank].as_secs_f64() * 1000.0)
    }
}
