//! A short, straight move by odometry, such as into a dock or out of one.

use std::time::Duration;

use geometry::{Pose, Twist};

use crate::senses::Senses;

/// Metres a second.
const REVERSE_SPEED: f64 = 0.2;
/// A move is given up once the wheels have been told to turn for this many times as long as it should take, and for
/// `STARTING` more. Some bases refuse to reverse far.
const PATIENCE: f64 = 3.0;
const STARTING: Duration = Duration::from_secs(5);

#[derive(Debug, Clone, Copy)]
pub(crate) struct Shuffle {
    from: Pose,
    length_m: f64,
    speed: f64,
    /// In driving time.
    deadline: Duration,
}

impl Shuffle {
    pub(crate) fn new(length_m: f64, speed: f64, senses: &Senses) -> Self {
        let limit = STARTING + Duration::from_secs_f64(PATIENCE * (length_m / speed).abs());
        Self { from: senses.odometry(), length_m, speed, deadline: senses.driving_time + limit }
    }

    pub(crate) fn backing(length_m: f64, senses: &Senses) -> Self {
        Self::new(length_m, -REVERSE_SPEED, senses)
    }

    pub(crate) fn is_done(self, senses: &Senses) -> bool {
        self.from.distance(senses.odometry()) >= self.length_m
    }

    /// `None` once it is done, or its time is up.
    pub(crate) fn step(self, senses: &Senses) -> Option<Twist> {
        (!self.is_done(senses) && senses.driving_time < self.deadline)
            .then_some(Twist::new(self.speed, 0.0))
    }
}
