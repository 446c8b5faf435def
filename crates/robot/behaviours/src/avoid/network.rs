//! Güzel and Bicker's 8-24-1 network, which turns a laser scan into a heading, and its training.
//!
//! Each input is the mean range in one 30° sector of 240°. Hidden and output units are sigmoids, and
//! learn by back-propagation with momentum.

use std::f64::consts::PI;

use model::Scan;
use serde::{Deserialize, Serialize};

const INPUTS: usize = 8;
const HIDDEN: usize = 24;
const SECTOR_RAD: f64 = PI / 6.0;
/// Ranges are scaled to this, beyond which nothing matters for avoiding.
const FAR_M: f64 = 2.0;
const LEARNING_RATE: f64 = 0.1;
const MOMENTUM: f64 = 0.9;

/// A scan, and the way that a demonstrator turned for it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Example {
    /// From [`Example::inputs_of`].
    pub inputs: [f64; INPUTS],
    /// To the left, within a right angle.
    pub heading_rad: f64,
}

impl Example {
    /// The mean range of each sector around a direction, from right to left, between 0 and 1. One with no beam is far.
    pub fn inputs_of(scan: &Scan, ahead_rad: f64) -> [f64; INPUTS] {
        std::array::from_fn(|sector| {
            let first_rad = ahead_rad + (sector as f64 - INPUTS as f64 / 2.0) * SECTOR_RAD;
            let beams = scan.beams.iter().filter(|beam| {
                (first_rad..first_rad + SECTOR_RAD).contains(&beam.robot_from_beam.yaw)
            });
            let (count, sum_m) = beams.fold((0.0, 0.0), |(count, sum_m), beam| {
                (count + 1.0, sum_m + beam.range_m.min(FAR_M))
            });
            if count == 0.0 { 1.0 } else { sum_m / count / FAR_M }
        })
    }
}

/// The weights. Each unit's last one is its bias.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Network {
    hidden: [[f64; INPUTS + 1]; HIDDEN],
    output: [f64; HIDDEN + 1],
}

/// The weights that `cicerone sim train-avoider` gives.
impl Default for Network {
    fn default() -> Self {
        toml::from_str(include_str!("weights.toml")).expect("the shipped weights are tested")
    }
}

impl Network {
    /// Learns examples over some epochs, from first weights that `random` draws between -1 and 1.
    pub fn train(examples: &[Example], epochs: u32, mut random: impl FnMut() -> f64) -> Self {
        let mut network = Self::of(&mut random);
        let mut velocity = Self::of(&mut || 0.0);
        for example in (0..epochs).flat_map(|_| examples) {
            network.learn(example, &mut velocity);
        }
        network
    }

    fn of(weight: &mut impl FnMut() -> f64) -> Self {
        Self {
            hidden: [(); HIDDEN].map(|()| [(); INPUTS + 1].map(|()| weight())),
            output: [(); HIDDEN + 1].map(|()| weight()),
        }
    }

    /// The way to turn, to the left and within a right angle.
    pub fn heading_rad(&self, inputs: &[f64; INPUTS]) -> f64 {
        (self.activate(inputs).1 - 0.5) * PI
    }

    fn activate(&self, inputs: &[f64; INPUTS]) -> ([f64; HIDDEN], f64) {
        let hidden = self.hidden.map(|weights| fire(&weights, inputs));
        (hidden, fire(&self.output, &hidden))
    }

    fn learn(&mut self, example: &Example, velocity: &mut Self) {
        let (hidden, output) = self.activate(&example.inputs);
        let blame = (example.heading_rad / PI + 0.5 - output) * output * (1.0 - output);
        for (unit, activation) in hidden.into_iter().enumerate() {
            let share = blame * self.output[unit] * activation * (1.0 - activation);
            adjust(&mut self.hidden[unit], &mut velocity.hidden[unit], &example.inputs, share);
        }
        adjust(&mut self.output, &mut velocity.output, &hidden, blame);
    }
}

fn fire(weights: &[f64], inputs: &[f64]) -> f64 {
    let sum: f64 =
        weights.iter().zip(inputs.iter().chain(&[1.0])).map(|(weight, input)| weight * input).sum();
    1.0 / (1.0 + (-sum).exp())
}

fn adjust(weights: &mut [f64], velocities: &mut [f64], inputs: &[f64], blame: f64) {
    for ((weight, velocity), input) in
        weights.iter_mut().zip(velocities).zip(inputs.iter().chain(&[1.0]))
    {
        *velocity = MOMENTUM * *velocity + LEARNING_RATE * blame * input;
        *weight += *velocity;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shipped_network_turns_away_from_what_is_near() {
        let heading = |inputs| Network::default().heading_rad(&inputs);
        assert!(heading([1.0, 1.0, 0.7, 0.4, 0.9, 1.0, 1.0, 1.0]) > 0.2);
        assert!(heading([1.0, 1.0, 1.0, 0.9, 0.4, 0.7, 1.0, 1.0]) < -0.2);
    }
}
