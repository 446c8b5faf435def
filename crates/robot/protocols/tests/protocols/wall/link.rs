//! Delays that change with time, and a clock that is wrong.

use std::collections::VecDeque;

/// How a delay comes about.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Onset {
    /// From the first message on, with this share of it on the way to the robot.
    Always {
        outward: f64,
    },
    Sudden {
        at_s: f64,
    },
    /// By some seconds each second.
    Growing {
        from_s: f64,
        rate: f64,
    },
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Delay {
    pub(super) seconds: f64,
    pub(super) onset: Onset,
}

impl Delay {
    pub(super) const NONE: Self = Self::constant(0.0);

    pub(super) const fn constant(seconds: f64) -> Self {
        Self { seconds, onset: Onset::Always { outward: 0.0 } }
    }

    /// For a message that is sent now, to the robot and from it.
    pub(super) fn split_s(self, now_s: f64) -> [f64; 2] {
        match self.onset {
            Onset::Always { outward } => [outward, 1.0 - outward].map(|share| share * self.seconds),
            Onset::Sudden { at_s } => [0.0, if now_s < at_s { 0.0 } else { self.seconds }],
            Onset::Growing { from_s, rate } => {
                [0.0, (rate * (now_s - from_s)).clamp(0.0, self.seconds)]
            }
        }
    }
}

/// One direction of a link that keeps its order.
pub(super) struct Queue<T>(VecDeque<(f64, T)>);

impl<T> Default for Queue<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T> Queue<T> {
    pub(super) fn push(&mut self, due_s: f64, message: T) {
        self.0.push_back((due_s, message));
    }

    pub(super) fn pop(&mut self, now_s: f64) -> Option<T> {
        self.0.pop_front_if(|(due_s, _)| *due_s <= now_s).map(|(_, message)| message)
    }
}

/// A sender's clock.
#[derive(Debug, Clone, Copy)]
pub(super) struct Clock {
    pub(super) offset_s: f64,
    pub(super) drift: f64,
    pub(super) step_at_s: f64,
    pub(super) step_s: f64,
}

impl Clock {
    pub(super) const TRUE: Self = Self { offset_s: 1e4, drift: 0.0, step_at_s: 0.0, step_s: 0.0 };

    pub(super) fn read_s(self, now_s: f64) -> f64 {
        let step_s = if now_s < self.step_at_s { 0.0 } else { self.step_s };
        self.offset_s + (1.0 + self.drift) * now_s + step_s
    }
}
