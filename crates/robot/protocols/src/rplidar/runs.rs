//! The delay of an RPLIDAR on a network. Its nodes have no stamps, and it answers nothing while it scans.
//!
//! So the scan is cut into runs, and asking for each gives a round trip. Within a run, the nodes are a clock, since
//! they come at a steady rate. Runs get longer as that rate is better known.

use std::time::Duration;

const SHORTEST: Duration = Duration::from_secs(1);
const LONGEST: Duration = Duration::from_secs(64);
/// A round trip below this shows that no queue has built up during the run before it.
const PROMPT: Duration = Duration::from_millis(200);
/// By how many seconds nodes may bunch on a healthy link. A bridge may hold back a whole turn.
const BUNCHING_S: f64 = 0.15;
/// Nodes that stay this far behind for a whole short run are timed anew, in case their rate has changed.
const BEHIND_S: f64 = 0.3;

#[derive(Debug, Default)]
pub(super) struct Runs {
    asked: Duration,
    /// When this run was acknowledged, and when its first nodes came.
    begun: Duration,
    first: Option<Duration>,
    length: Duration,
    /// The shortest wait between those two, which is the laser's own.
    warm_up: Option<Duration>,
    /// The bytes received since this run's first nodes.
    bytes: f64,
    /// Bytes a second that it makes at least.
    rate: f64,
    on_time: Duration,
}

impl Runs {
    pub(super) fn handle_request(&mut self, now: Duration) {
        self.asked = now;
    }

    pub(super) fn handle_acknowledgement(&mut self, now: Duration) {
        let is_trusted = now - self.asked < PROMPT && self.rate > 0.0;
        self.length = if is_trusted { (2 * self.length).min(LONGEST) } else { SHORTEST };
        (self.begun, self.first, self.bytes, self.on_time) = (now, None, 0.0, now);
    }

    pub(super) fn handle_nodes(&mut self, now: Duration, bytes: usize) {
        let Some(first) = self.first else {
            let wait = now - self.begun;
            self.warm_up = Some(self.warm_up.map_or(wait, |shortest| shortest.min(wait)));
            (self.first, self.on_time) = (Some(now), now);
            return;
        };
        self.bytes += bytes as f64;
        self.rate = self.rate.max(self.bytes / ((now - first).as_secs_f64() + BUNCHING_S));
        if self.behind(now).as_secs_f64() < BEHIND_S {
            self.on_time = now;
        } else if now - self.on_time > SHORTEST {
            (self.rate, self.length) = (0.0, Duration::ZERO);
        }
    }

    fn behind(&self, now: Duration) -> Duration {
        let (Some(first), Some(warm_up)) = (self.first, self.warm_up) else {
            return Duration::ZERO;
        };
        let made_s = if self.rate > 0.0 { self.bytes / self.rate } else { 0.0 };
        let waited = (now - first) + (first - self.begun).saturating_sub(warm_up);
        waited.saturating_sub(Duration::from_secs_f64(made_s))
    }

    pub(super) fn age(&self, now: Duration) -> Duration {
        self.begun.saturating_sub(self.asked) + self.behind(now)
    }

    pub(super) fn is_over(&self, now: Duration) -> bool {
        self.first.is_some_and(|first| now >= first + self.length)
    }
}
