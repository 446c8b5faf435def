//! The recent percepts of the range sensors and the bumper, and their binding to sights by time and place.

use std::f64::consts::FRAC_PI_3;
use std::time::Duration;

use geometry::{Point, Pose};

use crate::percept::{LEADER_RADIUS_M, WORST_DOUBTS};
use crate::{Percept, Sense, Stimuli};

/// A percept that is older than this says too little about where things are now.
const STALE: Duration = Duration::from_millis(500);
/// Percepts that are this close in time are of one moment: a little over half a control step.
const SAME_MOMENT: Duration = Duration::from_millis(60);
/// The likely error of a leader's range by its echo, which is mostly that of its radius.
const ECHO_DOUBT_M: f64 = 0.08;
/// An echo or a touch is of the same thing as a sight if they agree to within this, besides the sight's doubt, along
/// the beam and across it.
const ALONG_M: f64 = 0.2;
const ACROSS_M: f64 = 0.1;
/// A bumper of one bit may have been touched this far round on either side.
const BUMPER_RAD: f64 = FRAC_PI_3;

#[derive(Debug)]
pub(crate) struct Workspace {
    radius_m: f64,
    percepts: Vec<Percept>,
    now: Duration,
    odometry: Pose,
}

pub(crate) fn is_fresh(taken: Duration, now: Duration) -> bool {
    now.saturating_sub(taken) <= STALE
}

impl Workspace {
    pub(crate) fn new(radius_m: f64) -> Self {
        Self { radius_m, percepts: Vec::new(), now: Duration::ZERO, odometry: Pose::default() }
    }

    pub(crate) fn handle_stimuli(
        &mut self,
        &Stimuli { now, odometry, beams, bumper, .. }: &Stimuli,
    ) {
        (self.now, self.odometry) = (now, odometry);
        self.percepts.retain(|percept| is_fresh(percept.taken, now) && percept.taken < now);
        let percept = |sense, sensor: Pose, range_m, spread_rad| Percept {
            taken: now,
            sense,
            from: sensor.position(),
            at: sensor * Point::new(range_m, 0.0),
            spread_rad,
            doubt_m: ECHO_DOUBT_M,
            colour: None,
            velocity: Point::ZERO,
        };
        let echoes = beams.iter().filter(|beam| beam.has_echo()).map(|beam| {
            percept(
                Sense::Echo,
                odometry * beam.robot_from_beam,
                beam.range_m,
                beam.width_rad / 2.0,
            )
        });
        let touch = bumper.then(|| percept(Sense::Touch, odometry, self.radius_m, BUMPER_RAD));
        self.percepts.extend(echoes.chain(touch));
    }

    /// A sight, with its range bettered by the most trusted percept of the same moment and place.
    pub(crate) fn bind(&self, sight: Percept) -> Percept {
        let correction = |other: &Percept| {
            let offset = sight.at - other.from;
            let aside_rad = other.direction().angle_to(offset).abs() - other.spread_rad;
            let further_m = other.range_m() + LEADER_RADIUS_M - offset.length();
            let is_same = other.taken.abs_diff(sight.taken) <= SAME_MOMENT
                && aside_rad * offset.length() < ACROSS_M
                && further_m.abs() < ALONG_M + WORST_DOUBTS * sight.doubt_m;
            is_same.then_some((other.sense, further_m))
        };
        let corrections = self.percepts.iter().filter_map(correction);
        let Some((sense, further_m)) =
            corrections.max_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)))
        else {
            return sight;
        };
        let variance = sight.doubt_m.powi(2);
        let weight = match sense {
            Sense::Touch => 1.0,
            _ => variance / (variance + ECHO_DOUBT_M.powi(2)),
        };
        let at = sight.at + sight.direction() * (weight * further_m);
        Percept { sense, at, doubt_m: sight.doubt_m.min(ECHO_DOUBT_M), ..sight }
    }

    /// A touch counts until it is stale, whatever is heard meanwhile: sound glances off a corner.
    pub(crate) fn room_ahead_m(&self) -> f64 {
        let room_m = |percept: &Percept| {
            let at = self.odometry.inverse() * percept.at;
            let is_in_the_way =
                percept.taken == self.now && at.x > 0.0 && at.y.abs() < self.radius_m;
            match percept.sense {
                Sense::Touch => Some(0.0),
                _ => is_in_the_way.then(|| (at.length() - self.radius_m).max(0.0)),
            }
        };
        self.percepts.iter().filter_map(room_m).fold(f64::INFINITY, f64::min)
    }
}
