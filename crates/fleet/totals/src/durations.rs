//! Many lengths of time, in little room.

use std::collections::BTreeMap;

use model::Millis;
use serde::{Deserialize, Serialize};

/// Each bin is this many times as long as the last, so a quantile is within 1%.
const BIN_RATIO: f64 = 1.02;

/// A histogram with an exact sum.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Durations {
    sum: Millis,
    bins: BTreeMap<u16, u64>,
}

impl Durations {
    /// Just this one.
    pub fn of(duration: Millis) -> Self {
        let bin = (duration.max(1) as f64).log(BIN_RATIO).round() as u16;
        Self { sum: duration, bins: [(bin, 1)].into() }
    }

    /// How many there are.
    pub fn count(&self) -> u64 {
        self.bins.values().sum()
    }

    /// Their mean in seconds, unless there are none.
    pub fn mean_s(&self) -> Option<f64> {
        (!self.is_empty()).then(|| self.sum as f64 / 1000.0 / self.count() as f64)
    }

    /// The seconds that a share of them do not exceed.
    pub fn quantile_s(&self, share: f64) -> Option<f64> {
        let (rank, mut seen) = ((share * self.count() as f64).ceil() as u64, 0);
        let reaches_it = |(_, count): &(&u16, &u64)| {
            seen += **count;
            seen >= rank
        };
        self.bins.iter().find(reaches_it).map(|(bin, _)| BIN_RATIO.powi((*bin).into()) / 1000.0)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.bins.is_empty()
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.sum = self.sum.saturating_add(other.sum);
        other.bins.iter().for_each(|(bin, count)| *self.bins.entry(*bin).or_default() += count);
    }
}
