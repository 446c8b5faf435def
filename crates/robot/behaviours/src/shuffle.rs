//! A short, straight move by odometry, such as into a dock or out of one.

use geometry::{Point, Pose, Twist};

use crate::senses::Senses;

/// A robot backs this far out of a dock to be free to turn.
pub(crate) const BACKING_OUT_M: f64 = 0.5;
/// Metres a second.
const REVERSE_SPEED: f64 = 0.2;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Shuffle {
    from: Pose,
    length_m: f64,
    speed: f64,
}

impl Shuffle {
    pub(crate) fn new(length_m: f64, speed: f64, senses: &Senses) -> Self {
        Self { from: senses.odometry(), length_m, speed }
    }

    pub(crate) fn backing_out(senses: &Senses) -> Self {
        Self::backing(BACKING_OUT_M, senses)
    }

    pub(crate) fn backing(length_m: f64, senses: &Senses) -> Self {
        Self::new(length_m, -REVERSE_SPEED, senses)
    }

    /// Where it will end.
    pub(crate) fn end(self) -> Point {
        self.from * Point::new(self.length_m.copysign(self.speed), 0.0)
    }

    /// `None` once it is over.
    pub(crate) fn step(self, senses: &Senses) -> Option<Twist> {
        (self.from.distance(senses.odometry()) < self.length_m)
            .then_some(Twist::new(self.speed, 0.0))
    }
}
