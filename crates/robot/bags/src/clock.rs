//! Whether the stamps of a recording's messages can date them.

use std::time::Duration;

use ros::Entry;
use ros::messages::Header;

/// Stamps that step back by more seconds than this are by a clock that was set back.
const STEP_BACK_S: f64 = 1.0;
/// Two topics whose stamps lag their recording by amounts this different are by different clocks.
const OTHER_CLOCK_S: f64 = 5.0;

/// Which time a message is taken to have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dating {
    /// When it was measured, by its header.
    Stamp,
    /// When it was recorded, which is a little later, but by one clock for all.
    Logged,
}

impl Dating {
    /// The time of a message with a header.
    pub fn of(self, entry: &Entry, header: &Header) -> Duration {
        header.time().filter(|_| self == Self::Stamp).unwrap_or(entry.logged)
    }
}

/// What the stamps of one topic have done. A single wrong stamp changes nothing.
#[derive(Debug, Default, Clone)]
pub(crate) struct Clock {
    /// The last four stamps, oldest first.
    recent_s: Vec<f64>,
    /// How much later the first three were recorded.
    lags_s: Vec<f64>,
    pub(crate) was_set_back: bool,
}

impl Clock {
    pub(crate) fn take(&mut self, entry: &Entry, header: &Header) {
        let stamp_s = Dating::Stamp.of(entry, header).as_secs_f64();
        if self.lags_s.len() < 3 {
            self.lags_s.push(entry.logged.as_secs_f64() - stamp_s);
            self.lags_s.sort_by(f64::total_cmp);
        }
        self.recent_s.push(stamp_s);
        if let [a, b, c, d] = self.recent_s[..] {
            self.was_set_back |= c.max(d) + STEP_BACK_S < a.min(b);
            self.recent_s.remove(0);
        }
    }

    pub(crate) fn differs_from(&self, other: &Self) -> bool {
        let lag_s = |clock: &Self| clock.lags_s.get(clock.lags_s.len() / 2).copied();
        lag_s(self).zip(lag_s(other)).is_some_and(|(a, b)| (a - b).abs() > OTHER_CLOCK_S)
    }
}
