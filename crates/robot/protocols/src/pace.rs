//! Doing things no more often than they are needed.

use std::time::Duration;

use geometry::Twist;

/// Well within every base's watchdog.
const COMMAND_PERIOD: Duration = Duration::from_millis(100);
/// A little under the control loop's period, so that each step has a new picture.
const PICTURE_PERIOD: Duration = Duration::from_millis(60);

/// Something that is done at intervals, and first at once.
#[derive(Debug, Default, Clone)]
pub(crate) struct Interval(Option<Duration>);

impl Interval {
    /// Whether the interval is over. If so, the next one begins.
    pub(crate) fn is_over(&mut self, now: Duration, length: Duration) -> bool {
        let is_over = self.0.is_none_or(|began| now >= began + length);
        if is_over {
            self.restart(now);
        }
        is_over
    }

    /// For a camera that sends more than is worth decoding.
    pub(crate) fn wants_picture(&mut self, now: Duration) -> bool {
        self.is_over(now, PICTURE_PERIOD)
    }

    pub(crate) fn restart(&mut self, now: Duration) {
        self.0 = Some(now);
    }
}

/// A velocity is sent when it changes, and now and then in case one was lost.
#[derive(Debug, Default)]
pub(crate) struct Commands {
    pub(crate) last: Twist,
    repeat: Interval,
}

impl Commands {
    pub(crate) fn is_due(&mut self, now: Duration, wanted: Twist) -> bool {
        let is_new = std::mem::replace(&mut self.last, wanted) != wanted;
        self.repeat.is_over(now, if is_new { Duration::ZERO } else { COMMAND_PERIOD })
    }
}
