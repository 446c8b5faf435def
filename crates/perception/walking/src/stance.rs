//! Tells when the foot rests.
//!
//! The paper's test is a threshold on the rate of turn, and a filter that removes flickers. Here the
//! acceleration must be near gravity too, and the ends of a stance count as swing, because the foot is
//! still settling or already rolling off.

use std::collections::VecDeque;

use glam::DVec3;
use model::{GRAVITY, Inertial};

/// The paper's threshold, in rad/s.
const QUIET_TURN_RATE: f64 = 1.0;
/// In m/s²: above the shaking of a stair under a resting foot.
const QUIET_ACCELERATION: f64 = 4.0;
/// Anything shorter is a knock, and does not end a stance.
const SHORTEST_SWING_S: f64 = 0.03;
/// A swinging foot is quiet for less than this, as it reverses its turn.
const SHORTEST_STANCE_S: f64 = 0.08;
/// How much of each end of a stance counts as swing, and the largest share of a stance that this may be.
const MARGIN_S: f64 = 0.1;
const MARGIN_SHARE: f64 = 0.4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    Rest,
    Swing,
}

/// Gives every sample its phase, in order, as soon as later samples have settled it.
#[derive(Debug, Default)]
pub(crate) struct Stances {
    /// The first and the latest quiet moment of what may be a stance.
    quiet_s: Option<(f64, f64)>,
    waiting: VecDeque<Inertial>,
}

impl Stances {
    pub(crate) fn handle_sample(&mut self, sample: Inertial) -> Vec<(Inertial, Phase)> {
        let now_s = sample.time_s;
        self.waiting.push_back(sample);
        if is_quiet(&sample) {
            let from_s = self.quiet_s.map_or(now_s, |(from_s, _)| from_s);
            self.quiet_s = Some((from_s, now_s));
        }
        match self.quiet_s {
            Some((from_s, to_s)) if now_s - to_s < SHORTEST_SWING_S => {
                let has_full_margins = (to_s - from_s) * MARGIN_SHARE >= MARGIN_S;
                self.release(if has_full_margins { to_s - MARGIN_S } else { f64::NEG_INFINITY })
            }
            _ => self.finish(),
        }
    }

    /// Ends any stance, and gives all the samples that still wait.
    pub(crate) fn finish(&mut self) -> Vec<(Inertial, Phase)> {
        let released = self.release(f64::INFINITY);
        self.quiet_s = None;
        released
    }

    fn release(&mut self, until_s: f64) -> Vec<(Inertial, Phase)> {
        let stance = self.quiet_s.filter(|(from_s, to_s)| to_s - from_s >= SHORTEST_STANCE_S);
        let rest = stance.map(|(from_s, to_s)| {
            let margin_s = MARGIN_S.min((to_s - from_s) * MARGIN_SHARE);
            from_s + margin_s..=to_s - margin_s
        });
        let phase = |sample: &Inertial| match &rest {
            Some(rest) if rest.contains(&sample.time_s) => Phase::Rest,
            _ => Phase::Swing,
        };
        let count = self.waiting.partition_point(|sample| sample.time_s <= until_s);
        self.waiting.drain(..count).map(|sample| (sample, phase(&sample))).collect()
    }
}

fn is_quiet(sample: &Inertial) -> bool {
    DVec3::from(sample.turn_rate).length() < QUIET_TURN_RATE
        && (DVec3::from(sample.acceleration).length() - GRAVITY).abs() < QUIET_ACCELERATION
}
