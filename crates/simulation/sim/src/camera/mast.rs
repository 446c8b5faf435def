//! A springy mast, which leans against the robot's acceleration and is shaken by the floor.

use std::f64::consts::TAU;
use std::ops::Add;

use geometry::{Point, Twist};

use crate::{Random, noise};

/// A webcam on half a metre of aluminium tube rings at about 3 Hz, and is still after a few swings.
const RINGING_RAD_S: f64 = 3.0 * TAU;
const DAMPING_RATIO: f64 = 0.15;
/// At this many metres a second, the floor shakes it by this share of its sway, as a standard deviation.
const CRUISING_SPEED: f64 = 0.5;
const SHAKEN_SHARE: f64 = 0.5;

/// How far a camera looks down, and leans to the right.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Tilt {
    pub(crate) pitch_rad: f64,
    pub(crate) roll_rad: f64,
}

impl Add for Tilt {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            pitch_rad: self.pitch_rad + other.pitch_rad,
            roll_rad: self.roll_rad + other.roll_rad,
        }
    }
}

impl Tilt {
    pub(crate) fn lerp(self, to: Self, share: f64) -> Self {
        Self {
            pitch_rad: self.pitch_rad + share * (to.pitch_rad - self.pitch_rad),
            roll_rad: self.roll_rad + share * (to.roll_rad - self.roll_rad),
        }
    }
}

#[derive(Debug)]
pub(crate) struct Mast {
    /// How far it leans under a steady metre a second squared.
    sway_rad: f64,
    /// Forwards and to the left, and how fast that changes.
    lean_rad: Point,
    rate: Point,
    speed: f64,
    random: Random,
}

impl Mast {
    pub(crate) fn new(sway_rad: f64, random: Random) -> Self {
        Self { sway_rad, lean_rad: Point::ZERO, rate: Point::ZERO, speed: 0.0, random }
    }

    pub(crate) fn tilt(&self) -> Tilt {
        Tilt { pitch_rad: self.lean_rad.x, roll_rad: -self.lean_rad.y }
    }

    /// Swings for some seconds, at whose end the base has this velocity.
    pub(crate) fn advance(&mut self, Twist { speed, turn, .. }: Twist, seconds: f64) {
        let gain = (speed - std::mem::replace(&mut self.speed, speed)) / seconds;
        let rest_rad = -self.sway_rad * Point::new(gain, speed * turn);
        let spring = RINGING_RAD_S.powi(2) * (rest_rad - self.lean_rad);
        let friction = 2.0 * DAMPING_RATIO * RINGING_RAD_S * self.rate;
        // White noise of density q gives such an oscillator a variance of q / (4 ζ ω³).
        let density = 4.0 * DAMPING_RATIO * RINGING_RAD_S.powi(3) * speed.abs() / CRUISING_SPEED;
        let bump = SHAKEN_SHARE * self.sway_rad * (density * seconds).sqrt();
        let bumps = Point::from([(); 2].map(|()| noise(&mut self.random, bump)));
        self.rate += (spring - friction) * seconds + bumps;
        self.lean_rad += self.rate * seconds;
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn it_nods_on_braking_shakes_while_driving_and_settles_at_rest() {
        let mut mast = Mast::new(0.01, Random::seed_from_u64(0));
        let mut pitch_at = |speed: f64| {
            mast.advance(Twist::new(speed, 0.0), 0.02);
            mast.tilt().pitch_rad
        };
        let squares: f64 = (0..5000).map(|_| pitch_at(0.5).powi(2)).sum();
        assert!(((squares / 5000.0).sqrt() - 0.005).abs() < 0.001, "{squares}");
        let braking: f64 = (0..25).rev().map(|step| pitch_at(0.02 * f64::from(step))).sum();
        assert!((braking / 25.0 - 0.01).abs() < 0.003, "{braking}");
        assert!((0..150).map(|_| pitch_at(0.0)).last().unwrap().abs() < 1e-5);
    }
}
