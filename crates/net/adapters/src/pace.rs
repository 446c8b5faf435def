//! When an adapter does its next round.

use std::time::{Duration, Instant};

use tokio::sync::watch::Receiver;
use tokio::time::{Interval, MissedTickBehavior};

/// Short enough for an alarm to be acted on within a second, and long enough for a small I/O module.
const ROUND: Duration = Duration::from_millis(200);

pub(crate) struct Pace<Wanted> {
    wanted: Receiver<Wanted>,
    began: Instant,
    rounds: Interval,
    is_over: bool,
}

impl<Wanted: Clone + Default> Pace<Wanted> {
    pub(crate) fn new(wanted: Receiver<Wanted>, began: Instant) -> Self {
        let mut rounds = tokio::time::interval(ROUND);
        rounds.set_missed_tick_behavior(MissedTickBehavior::Delay);
        Self { wanted, began, rounds, is_over: false }
    }

    /// Another, for a loop that runs beside this one's.
    pub(crate) fn fork(&self) -> Self {
        Self::new(self.wanted.clone(), self.began)
    }

    /// Waits for the next round or a change, and says what is wanted. Once the sender has gone, there is one last round,
    /// in which nothing is wanted. Cancelling the wait loses nothing.
    pub(crate) async fn next(&mut self) -> Option<Wanted> {
        if self.is_over {
            return None;
        }
        tokio::select! {
            _ = self.wanted.changed() => {}
            _ = self.rounds.tick() => {}
        }
        self.is_over = self.wanted.has_changed().is_err();
        Some(if self.is_over { Wanted::default() } else { self.wanted.borrow_and_update().clone() })
    }

    /// The time as the state machines are given it.
    pub(crate) fn now(&self) -> Duration {
        self.began.elapsed()
    }

    /// The same for an earlier moment.
    pub(crate) fn time_of(&self, moment: Instant) -> Duration {
        moment.saturating_duration_since(self.began)
    }
}
