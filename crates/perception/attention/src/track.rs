//! One thing's sights, strung together: where it is, how it moves, and whether it has surely moved at all.
//!
//! An alpha-beta filter smooths them, more along the line of sight than across it.

use std::collections::VecDeque;
use std::time::Duration;

use geometry::{Point, wrap_angle};

use crate::Percept;
use crate::fovea::Detection;
use crate::percept::WORST_DOUBTS;

/// The filter's time constant for a sight without doubt, and how much each metre of doubt adds.
const SMOOTHING_S: f64 = 0.12;
const SMOOTHING_S_PER_M: f64 = 1.5;
/// Metres a second that no leader exceeds.
const FASTEST: f64 = 2.0;
/// A thing is taken to keep its velocity for this long unseen. After a longer gap, its track starts afresh.
pub(crate) const COASTING: Duration = Duration::from_secs(1);
/// A sight may be this far from where its thing was expected: less than lies between two robots' middles.
const GATE_M: f64 = 0.3;
/// The gate widens by this angle, for drift of the heading, and by this many metres for each second of coasting.
const GATE_RAD: f64 = 0.04;
const GATE_SPEED: f64 = 0.4;

/// A thing has moved if it is this far from where it was, beyond what the errors below can explain.
const MOVED_M: f64 = 0.15;
/// Odometry and the camera's description may be out by this share of the robot's own driving and turning.
const OWN_MOTION_SHARE: f64 = 0.15;
/// The error of a bearing from a robot that stands.
const BEARING_RAD: f64 = 0.015;
/// A thing counts as moving once it is displaced in this many detections in a row, which a passing shadow or a lone bad
/// picture is not.
const CONFIRMING_SIGHTS: u32 = 3;
/// A sight is compared with those of this long before, in which a slow robot goes half a metre.
const MEMORY: Duration = Duration::from_secs(6);

#[derive(Debug)]
pub(crate) struct Track {
    /// Smoothed, as of its last sight.
    pub(crate) last: Percept,
    pub(crate) first_seen: Duration,
    pub(crate) watched: Duration,
    /// The detections of the whole marker. They are by the camera alone, since an echo that comes and goes would look
    /// like motion.
    whole_sights: VecDeque<Detection>,
    displaced_sights: u32,
}

impl Track {
    pub(crate) fn new(sight: Detection, bound: Percept) -> Self {
        Self {
            last: bound,
            first_seen: bound.taken,
            watched: Duration::ZERO,
            whole_sights: sight.is_whole.then_some(sight).into_iter().collect(),
            displaced_sights: 0,
        }
    }

    pub(crate) fn is_moving(&self) -> bool {
        self.displaced_sights >= CONFIRMING_SIGHTS
    }

    pub(crate) fn unseen(&self, now: Duration) -> Duration {
        now.saturating_sub(self.last.taken)
    }

    pub(crate) fn expected(&self, time: Duration) -> Point {
        let unseen = Some(self.unseen(time)).filter(|unseen| *unseen <= COASTING);
        self.last.at + self.last.velocity * unseen.unwrap_or_default().as_secs_f64()
    }

    /// How badly a percept fits, unless it cannot be of this thing.
    pub(crate) fn misfit(&self, percept: &Percept) -> Option<f64> {
        let (along_m, across_m) = percept.apart_m(self.expected(percept.taken));
        let coasted_m = GATE_SPEED * self.unseen(percept.taken).min(COASTING).as_secs_f64();
        let along_gate_m = GATE_M + WORST_DOUBTS * (percept.doubt_m + self.last.doubt_m);
        let across_gate_m = GATE_M + GATE_RAD * percept.range_m();
        (along_m < along_gate_m + coasted_m && across_m < across_gate_m + coasted_m)
            .then(|| (along_m / along_gate_m).hypot(across_m / across_gate_m))
    }

    pub(crate) fn handle_sight(&mut self, sight: Detection, bound: Percept) {
        let gap = self.unseen(bound.taken);
        if gap > COASTING {
            (self.last, self.displaced_sights) = (bound, 0);
            self.whole_sights.clear();
        } else if !gap.is_zero() {
            self.watched += gap;
            self.smooth(bound, gap.as_secs_f64());
        }
        if sight.is_whole {
            self.whole_sights.retain(|old| bound.taken.saturating_sub(old.percept.taken) < MEMORY);
            let is_displaced = self.whole_sights.iter().any(|old| is_displaced(old, &sight));
            self.displaced_sights =
                if is_displaced { self.displaced_sights.saturating_add(1) } else { 0 };
            self.whole_sights.push_back(sight);
        }
    }

    fn smooth(&mut self, percept: Percept, seconds: f64) {
        let (mut at, mut velocity) = (self.expected(percept.taken), self.last.velocity);
        let (surprise, along) = (percept.at - at, percept.direction());
        for (axis, doubt_m) in [(along, percept.doubt_m), (along.perp(), 0.0)] {
            let alpha = 1.0 - (-seconds / (SMOOTHING_S + SMOOTHING_S_PER_M * doubt_m)).exp();
            let beta = alpha * alpha / (2.0 - alpha);
            let part = axis * axis.dot(surprise);
            (at, velocity) = (at + part * alpha, velocity + part * (beta / seconds));
        }
        self.last = Percept { at, velocity: velocity.clamp_length_max(FASTEST), ..percept };
    }
}

/// Whether two sights are too far apart to be of a thing that stands.
fn is_displaced(old: &Detection, new: &Detection) -> bool {
    let turned_rad = wrap_angle(new.heading_rad - old.heading_rad).abs();
    let (old, new) = (&old.percept, &new.percept);
    let least_m = MOVED_M + OWN_MOTION_SHARE * old.from.distance(new.from);
    let swing_m = new.range_m() * (BEARING_RAD + new.spread_rad + OWN_MOTION_SHARE * turned_rad);
    // From another point of view, the old error of range lies partly across the line of sight.
    let parallax = old.direction().perp_dot(new.direction()).abs();
    let (along_m, across_m) = new.apart_m(old.at);
    along_m > least_m + WORST_DOUBTS * (old.doubt_m + new.doubt_m)
        || across_m > least_m + swing_m + WORST_DOUBTS * old.doubt_m * parallax
}
