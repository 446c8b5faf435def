//! How the sensor is turned. The paper takes this from the Xsens's own filter, which other units lack.

use std::collections::VecDeque;

use glam::{DQuat, DVec3};
use model::{GRAVITY, Inertial};

/// How long a resting foot takes to lose most of an error in tilt.
const LEVELLING_S: f64 = 1.0;
/// The gyroscope of a resting foot is averaged over spells of this length.
const SPELL_S: f64 = 0.5;
/// In rad/s: three spells in a row that agree this well show no motion, only the bias.
const STEADY_TURN_RATE: f64 = 0.005;
/// In rad/s: no usable gyroscope is further off, so more is a slow turn.
const MAX_BIAS: f64 = 0.1;
/// The bias follows the temperature, so it is the mean of about this many of the latest spells.
const REMEMBERED_SPELLS: f64 = 20.0;

/// Integrates the gyroscope, and levels the result by gravity while the foot rests.
#[derive(Debug)]
pub(crate) struct Attitude {
    pub(crate) world_from_sensor: DQuat,
    last: Inertial,
    rests: f64,
    bias: Bias,
}

impl Attitude {
    /// The world's x axis is the sensor's, laid level by the shortest turn.
    pub(crate) fn resting(sample: &Inertial) -> Self {
        let up = DVec3::from(sample.acceleration).normalize_or(DVec3::Z);
        let world_from_sensor = DQuat::from_rotation_arc(up, DVec3::Z);
        Self { world_from_sensor, last: *sample, rests: 1.0, bias: Bias::default() }
    }

    pub(crate) fn handle_swing(&mut self, sample: &Inertial) {
        self.bias.spells.clear();
        self.advance(sample);
    }

    pub(crate) fn handle_rest(&mut self, sample: &Inertial) {
        let elapsed_s = self.advance(sample);
        if let Some(drift) = self.bias.handle_rest(sample) {
            self.turn(-(self.world_from_sensor * drift).project_onto(DVec3::Z));
        }
        // At first this is the plain mean of all samples, so that a short wait is enough.
        self.rests += 1.0;
        let gain = (elapsed_s / LEVELLING_S).clamp(1.0 / self.rests, 1.0);
        let up = self.world_from_sensor * DVec3::from(sample.acceleration) / GRAVITY;
        self.turn(up.cross(DVec3::Z) * gain);
    }

    /// Turns about the world's axes.
    pub(crate) fn turn(&mut self, by: DVec3) {
        self.world_from_sensor = DQuat::from_scaled_axis(by) * self.world_from_sensor;
    }

    fn advance(&mut self, sample: &Inertial) -> f64 {
        let elapsed_s = sample.time_s - self.last.time_s;
        let rate = DVec3::from(sample.turn_rate).midpoint(self.last.turn_rate.into());
        let turn = DQuat::from_scaled_axis((rate - self.bias.rate) * elapsed_s);
        self.world_from_sensor = (self.world_from_sensor * turn).normalize();
        self.last = *sample;
        elapsed_s
    }

    /// Carries on from a sample without turning, since what came before it is unknown.
    pub(crate) fn skip_to(&mut self, sample: &Inertial) {
        (self.last, self.rests) = (*sample, 1.0);
    }
}

/// What the gyroscope reads while nothing turns.
#[derive(Debug, Default)]
struct Bias {
    rate: DVec3,
    weight: f64,
    /// The spells of the present rest. The last is still growing.
    spells: VecDeque<Spell>,
}

#[derive(Debug)]
struct Spell {
    from_s: f64,
    sum: DVec3,
    count: f64,
}

impl Bias {
    /// When the bias is first known, gives the false turn that it made while it was being measured.
    fn handle_rest(&mut self, sample: &Inertial) -> Option<DVec3> {
        let was_unknown = self.weight == 0.0;
        let rate = DVec3::from(sample.turn_rate);
        match self.spells.back_mut() {
            Some(spell) if sample.time_s - spell.from_s < SPELL_S => {
                spell.sum += rate;
                spell.count += 1.0;
            }
            _ => {
                self.learn();
                self.spells.push_back(Spell { from_s: sample.time_s, sum: rate, count: 1.0 });
            }
        }
        (was_unknown && self.weight > 0.0).then_some(self.rate * 3.0 * SPELL_S)
    }

    fn learn(&mut self) {
        let means = Vec::from_iter(self.spells.iter().map(|spell| spell.sum / spell.count));
        let &[before, mean, after] = means.as_slice() else { return };
        self.spells.pop_front();
        let is_steady = mean.distance(before).max(mean.distance(after)) < STEADY_TURN_RATE;
        if is_steady && mean.length() < MAX_BIAS {
            self.weight = (self.weight + 1.0).min(REMEMBERED_SPELLS);
            self.rate = self.rate.lerp(mean, 1.0 / self.weight);
        }
    }
}
