//! The one round trip that every base offers: from a command to set off, to the odometry that shows it.
//!
//! It is the last resort, since it takes a move, and cannot tell late readings from wheels that are stuck.

use std::time::Duration;

use geometry::{Pose, Twist};

/// A radian of turning counts as this many metres, as at the rim of a large robot.
const RADIAN_M: f64 = 0.3;
/// Slower commands than this many metres a second may not overcome friction.
const CREEP: f64 = 0.02;
/// The response time runs from when the commands add up to `ASKED_M`, until odometry has counted `SEEN_M`.
const ASKED_M: f64 = 0.02;
const SEEN_M: f64 = 0.015;
/// A healthy base takes up to this long: its own control cycle, its motors' lag, and a period of its odometry.
const SLUGGISHNESS: Duration = Duration::from_millis(200);
/// It is at rest when its odometry has stayed this close to one pose for this long.
const STILL_M: f64 = 0.005;
const STILL: Duration = Duration::from_millis(300);
/// After standing for this long it may try again, since only a move shows whether a delay has gone.
const RETRY: Duration = Duration::from_secs(10);
/// The wait before a retry, after a move that odometry has not shown at all. That move may still show, and must not be
/// taken for the next one.
const UNSEEN_RETRY: Duration = Duration::from_secs(30);
/// Odometry without stamps may be late ever after by as much as a gap has exceeded this period.
const PERIOD: Duration = Duration::from_millis(100);
/// A gap in odometry that is longer than this is too long to allow for as a delay.
const GAP: Duration = Duration::from_millis(400);
/// The least delay that is assumed after a long gap. No pilot drives with it, so the base stops and is timed anew.
const DOUBT: Duration = Duration::from_secs(1);

#[derive(Debug, Default, Clone, Copy)]
enum Phase {
    #[default]
    Unheard,
    /// With where odometry had it at rest, and the motion that has been asked for since.
    Ready {
        origin: Pose,
        asked: Pose,
    },
    Awaited {
        origin: Pose,
        since: Duration,
    },
    UnderWay,
}

#[derive(Debug, Default)]
pub(crate) struct Response {
    phase: Phase,
    /// When it was last given any command, and one to move.
    commanded: Duration,
    driven: Duration,
    heard: Duration,
    /// The pose that odometry has stayed close to, and since when.
    still: (Pose, Duration),
    lag: Duration,
    doubt: Duration,
}

fn travel_m(motion: Pose) -> f64 {
    motion.position().length() + RADIAN_M * motion.yaw.abs()
}

impl Response {
    pub(crate) fn handle_command(&mut self, now: Duration, wanted: Twist) {
        let elapsed = now.saturating_sub(std::mem::replace(&mut self.commanded, now)).min(STILL);
        if wanted.pace() + RADIAN_M * wanted.turn.abs() >= CREEP {
            self.driven = now;
            if let Phase::Ready { origin, asked } = self.phase {
                let asked = asked * wanted.over(elapsed.as_secs_f64());
                self.phase = match travel_m(asked) < ASKED_M {
                    true => Phase::Ready { origin, asked },
                    false => Phase::Awaited { origin, since: now },
                };
            }
        } else if let Some(stood) = self.at_rest_for(now) {
            self.rest(stood);
        }
    }

    fn rest(&mut self, stood: Duration) {
        let (wait, retry) = match self.phase {
            Phase::Unheard => return,
            Phase::Awaited { .. } => (UNSEEN_RETRY, UNSEEN_RETRY),
            Phase::Ready { asked, .. } if asked != Pose::default() => (RETRY, RETRY),
            Phase::Ready { .. } | Phase::UnderWay => (self.lag.max(self.doubt).min(RETRY), RETRY),
        };
        if stood >= wait {
            self.phase = Phase::Ready { origin: self.still.0, asked: Pose::default() };
            self.doubt = Duration::ZERO;
        }
        if stood >= retry {
            self.lag = Duration::ZERO;
        }
    }

    pub(crate) fn handle_odometry(&mut self, now: Duration, pose: Pose, is_stamped: bool) {
        let gap = now.saturating_sub(std::mem::replace(&mut self.heard, now));
        if gap > GAP || travel_m(self.still.0.to(pose)) > STILL_M {
            self.still = (pose, now);
        }
        let has_moved = |origin: Pose| travel_m(origin.to(pose)) >= SEEN_M;
        match self.phase {
            Phase::Unheard => {
                self.still = (pose, now);
                self.phase = Phase::Ready { origin: pose, asked: Pose::default() };
            }
            Phase::Ready { origin, asked } if has_moved(origin) => {
                self.phase = match asked == Pose::default() {
                    true => Phase::Ready { origin: pose, asked },
                    false => Phase::UnderWay,
                };
            }
            Phase::Awaited { origin, since } if has_moved(origin) => {
                (self.phase, self.lag) =
                    (Phase::UnderWay, now.saturating_sub(since + SLUGGISHNESS));
            }
            Phase::UnderWay if !is_stamped => {
                let doubt = if gap > GAP { gap.max(DOUBT) } else { gap.saturating_sub(PERIOD) };
                self.doubt = self.doubt.max(doubt);
            }
            _ => {}
        }
    }

    /// For how long it has been told to stand, if its odometry shows that it does.
    pub(crate) fn at_rest_for(&self, now: Duration) -> Option<Duration> {
        let stood = now.saturating_sub(self.driven);
        (stood >= STILL && self.heard >= self.still.1 + STILL).then_some(stood)
    }

    /// Whether it has set off, and odometry has shown that.
    pub(crate) fn is_under_way(&self) -> bool {
        matches!(self.phase, Phase::UnderWay)
    }

    /// By how much it answers later than a healthy base would.
    pub(crate) fn delay(&self, now: Duration) -> Duration {
        let waited = match self.phase {
            Phase::Awaited { since, .. } => now.saturating_sub(since + SLUGGISHNESS),
            _ => Duration::ZERO,
        };
        waited.max(self.lag + self.doubt)
    }
}
