//! One direction of a connection, which delays and drops but does not reorder.

use std::collections::VecDeque;

use model::{Assignment, Millis};
use rand::RngExt;

use crate::Random;

/// What goes down to a robot.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Downlink {
    Assignment(Box<Assignment>),
    /// Latch the emergency stop, or release it.
    Latch(bool),
}

/// How bad every link is.
#[derive(Debug, Clone, Copy, Default)]
pub struct Weather {
    /// The usual milliseconds that a message takes.
    pub delay: Millis,
    /// The chance that it takes up to three seconds more.
    pub spike_chance: f64,
    /// The chance that it is lost.
    pub loss: f64,
}

#[derive(Debug)]
pub(crate) struct Pipe<T>(VecDeque<(Millis, T)>);

impl<T> Default for Pipe<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T> Pipe<T> {
    const MAX_SPIKE: Millis = 3000;

    pub(crate) fn send(&mut self, now: Millis, message: T, weather: Weather, random: &mut Random) {
        let spike = if random.random_bool(weather.spike_chance) {
            random.random_range(0..Self::MAX_SPIKE)
        } else {
            0
        };
        if !random.random_bool(weather.loss) {
            self.0.push_back((now + weather.delay + spike, message));
        }
    }

    pub(crate) fn receive(&mut self, now: Millis) -> Option<T> {
        self.0.pop_front_if(|(due, _)| *due <= now).map(|(_, message)| message)
    }
}
