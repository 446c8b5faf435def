//! The time, as of the latest call that was given it.

use jiff::tz::TimeZone;
use model::{Millis, Now, Timestamp};

use crate::calendar::Calendar;

/// Timers, batteries and delays are looked at this often.
pub(crate) const TICK: Millis = 200;

#[derive(Debug)]
pub(crate) struct Clock {
    monotonic: Millis,
    calendar: Calendar,
    time_zone: TimeZone,
    last_tick: Millis,
}

/// The moment to look at timers again.
pub(crate) struct Tick {
    /// Whether it is the first in its second.
    pub(crate) is_new_second: bool,
}

impl Clock {
    pub(crate) fn new(now: Now, time_zone: TimeZone) -> Self {
        Self { monotonic: now.monotonic, calendar: Calendar::new(now), time_zone, last_tick: 0 }
    }

    /// Takes a reading. Returns the milliseconds by which the calendar has just stepped forward, if it has.
    pub(crate) fn handle_time(&mut self, now: Now) -> Option<i64> {
        self.monotonic = now.monotonic;
        self.calendar.handle_time(now)
    }

    pub(crate) fn poll_tick(&mut self) -> Option<Tick> {
        (self.monotonic.abs_diff(self.last_tick) >= TICK).then(|| {
            let last = std::mem::replace(&mut self.last_tick, self.monotonic);
            Tick { is_new_second: self.monotonic / 1000 != last / 1000 }
        })
    }

    pub(crate) fn monotonic(&self) -> Millis {
        self.monotonic
    }

    pub(crate) fn wall(&self) -> Timestamp {
        self.calendar.wall()
    }

    /// Since when the calendar has run without a step.
    pub(crate) fn steady_since(&self) -> Timestamp {
        self.calendar.began()
    }

    pub(crate) fn time_zone(&self) -> &TimeZone {
        &self.time_zone
    }
}
