//! The things that are counted.

use model::Millis;
use serde::{Deserialize, Serialize};

use crate::Durations;

/// Missions that have ended.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct MissionSums {
    /// How many ended in each way.
    pub succeeded: u64,
    #[allow(missing_docs, reason = "as above")]
    pub failed: u64,
    #[allow(missing_docs, reason = "as above")]
    pub cancelled: u64,
    /// Those that took a parcel back to its sender. They count as failed or cancelled too.
    pub returned: u64,
    /// Those that had a deadline, and were not cancelled.
    pub with_deadline: u64,
    /// From being due to getting a robot.
    #[serde(skip_serializing_if = "Durations::is_empty")]
    pub queue_time: Durations,
    /// From being due to the end, for those that succeeded.
    #[serde(skip_serializing_if = "Durations::is_empty")]
    pub mission_time: Durations,
    /// The same, for those of them that carried something.
    #[serde(skip_serializing_if = "Durations::is_empty")]
    pub delivery_time: Durations,
    /// From the deadline to the end, for those that ended after it and were not cancelled.
    #[serde(skip_serializing_if = "Durations::is_empty")]
    pub lateness: Durations,
}

impl MissionSums {
    pub(crate) fn add(&mut self, other: &Self) {
        self.succeeded += other.succeeded;
        self.failed += other.failed;
        self.cancelled += other.cancelled;
        self.returned += other.returned;
        self.with_deadline += other.with_deadline;
        self.queue_time.add(&other.queue_time);
        self.mission_time.add(&other.mission_time);
        self.delivery_time.add(&other.delivery_time);
        self.lateness.add(&other.lateness);
    }
}

/// What a robot has done. A large fleet has very many of these, so each is stored as a bare list of its numbers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "Vec<u64>", into = "Vec<u64>")]
pub struct Usage {
    /// For how long it was connected.
    pub online: Millis,
    /// For how much of that it had a mission.
    pub working: Millis,
    /// For how much of that it was held up.
    pub waiting: Millis,
    /// For how long its wheels turned.
    pub moving: Millis,
    /// For how long it stood on a charger.
    pub charging: Millis,
    /// How often it began to.
    pub charges: u64,
    /// How far it drove.
    pub driven_mm: u64,
    /// How many of its missions succeeded, and how many failed.
    pub succeeded: u64,
    #[allow(missing_docs, reason = "as above")]
    pub failed: u64,
    /// How often it could not get going again by itself.
    pub calls_for_help: u64,
}

impl Usage {
    /// Adds another to it.
    pub fn add(&mut self, mut other: Self) {
        for (own, more) in self.numbers().into_iter().zip(other.numbers()) {
            *own = own.saturating_add(*more);
        }
    }

    /// In their stored order. New ones go at the end.
    fn numbers(&mut self) -> [&mut u64; 10] {
        let Self {
            online,
            working,
            waiting,
            moving,
            charging,
            charges,
            driven_mm,
            succeeded,
            failed,
            calls_for_help,
        } = self;
        [
            online,
            working,
            waiting,
            moving,
            charging,
            charges,
            driven_mm,
            succeeded,
            failed,
            calls_for_help,
        ]
    }
}

impl From<Vec<u64>> for Usage {
    fn from(numbers: Vec<u64>) -> Self {
        let mut usage = Self::default();
        usage.numbers().into_iter().zip(numbers).for_each(|(own, number)| *own = number);
        usage
    }
}

impl From<Usage> for Vec<u64> {
    fn from(mut usage: Usage) -> Self {
        usage.numbers().map(|number| *number).into()
    }
}

/// What has gone wrong at one spot.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Trouble {
    /// How often a robot got lost there. It comes first, as it counts for most when spots are compared.
    pub lost: u64,
    /// For how long robots at work were held up there.
    pub waited: Millis,
}

impl Trouble {
    pub(crate) fn add(&mut self, other: Self) {
        self.lost += other.lost;
        self.waited += other.waited;
    }
}
