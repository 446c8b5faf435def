//! Timing a link with a request whose replies are all alike, and which a device may not know.

use std::time::Duration;

use super::{PROBE_PERIOD, Requests};

/// A probe is repeated after this long. A Pioneer answers in its next cycle, which is as long.
const RETRY: Duration = Duration::from_millis(100);
/// Ten seconds' worth. A device that has answered none of so many never will.
const MAX_IGNORED: usize = 100;

/// Says when to send a probe. A reply cannot say which probe it answers, so a late one could pass for the prompt
/// reply to the next. After a repeat or a slow reply, the link is therefore left to drain for two round trips.
#[derive(Debug, Default)]
pub(crate) struct Probes {
    requests: Requests<()>,
    sent: Option<Duration>,
    is_draining: bool,
}

impl Probes {
    /// Probes that were on their way may be answered on the new link, so those get their time first.
    pub(crate) fn handle_open(&mut self, now: Duration) {
        self.requests.write_off();
        self.is_draining = self.requests.round_trip().is_some();
        self.sent = self.is_draining.then_some(now);
    }

    /// Whether a probe is due. If so, it counts as sent.
    pub(crate) fn is_due(&mut self, now: Duration) -> bool {
        let round_trip = self.requests.round_trip();
        let wait = match round_trip {
            Some(round_trip) if self.is_draining => 2 * round_trip + RETRY,
            _ if self.requests.unanswered() > 0 => RETRY,
            _ => PROBE_PERIOD,
        };
        let is_ignored = round_trip.is_none() && self.requests.unanswered() >= MAX_IGNORED;
        if is_ignored || self.sent.is_some_and(|sent| now < sent + wait) {
            return false;
        }
        if std::mem::take(&mut self.is_draining) {
            self.requests.write_off();
        }
        self.requests.sent(now, ());
        self.sent = Some(now);
        true
    }

    pub(crate) fn answered(&mut self, now: Duration) {
        if let Some(round_trip) = self.requests.answered(now, &()) {
            self.is_draining = self.requests.unanswered() > 0 || round_trip > PROBE_PERIOD;
        }
    }

    /// `None` until the device has answered.
    pub(crate) fn delay(&self, now: Duration) -> Option<Duration> {
        self.requests.round_trip().map(|_| self.requests.delay(now))
    }
}
