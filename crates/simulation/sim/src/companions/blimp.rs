//! A blimp of the size of González et al.'s: 1.3 m long, and 200 g with its load.
//!
//! As in that paper, it moves up and down and along its heading, and those two do not affect each other.
//! It neither turns nor drifts sideways.

use std::time::Duration;

use geometry::{Pose, Segment};
use model::{Gondola, Sample, Thrust, Timed};
use rand::RngExt;
use serde::Deserialize;

use super::{Body, Truth};
use crate::ranging::first_hit;
use crate::scene::CEILING_M;
use crate::world::within;
use crate::{Random, STEP, Scene, WorldError, noise};

const PARTS: u32 = 5;
const HALF_LENGTH_M: f64 = 0.66;
/// From the bottom of the gondola to the top of the envelope.
const TALL_M: f64 = 0.8;
/// The downward sonar's face is this far above the floor when the blimp has landed.
const SKID_M: f64 = 0.03;

/// How it moves in one direction.
struct Build {
    /// With the air that it displaces and drags along.
    inertia_kg: f64,
    /// Newtons for each m/s through the air, and for each (m/s)².
    drag: [f64; 2],
    thrust_n: f64,
    /// The spread of the air's speed in the usual draught, and how long a gust takes to rise.
    gusts: [f64; 2],
}

const UP: Build = Build { inertia_kg: 0.39, drag: [0.02, 0.18], thrust_n: 0.06, gusts: [0.1, 2.0] };
const ALONG: Build =
    Build { inertia_kg: 0.28, drag: [0.01, 0.045], thrust_n: 0.04, gusts: [0.15, 3.0] };
/// Still air moves this share of that.
const STILL: f64 = 0.1;
/// Up to this height, the floor holds the air's vertical motion back.
const GROUND_EFFECT_M: f64 = 0.5;
/// A motor does not turn below this command, gives this share backwards, and takes this long to get up to speed.
const DEAD_BAND: f64 = 0.15;
const REVERSE: f64 = 0.6;
const SPIN_UP_S: f64 = 0.2;
const NEWTONS_A_GRAM: f64 = 0.0098;
/// The paper's battery lasts about this long.
const ENDURANCE_S: f64 = 2400.0;
/// What the gondola does by itself when commands stay away.
const FAILSAFE: Thrust = Thrust { forward: 0.0, left_turn: 0.0, up: -0.4 };

/// The reach and the noise of an SRF05 that looks down, and of an SRF10 that looks ahead.
const BELOW: [f64; 2] = [4.0, 0.01];
const AHEAD: [f64; 2] = [6.0, 0.015];
const MISSED_ECHO_CHANCE: f64 = 0.03;
const FALSE_ECHO_CHANCE: f64 = 0.005;

/// What a simulated blimp is up against.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BlimpSpec {
    /// Whether a door is open.
    pub draught: bool,
    /// How much lift it loses in a minute. It begins 0.5 to 1.5 g heavy.
    leak_g: f64,
    /// The charge that it starts with, from 0 to 1.
    battery: f64,
    /// When its radio fails for good, in both directions.
    radio_fails_s: Option<f64>,
}

impl Default for BlimpSpec {
    fn default() -> Self {
        Self { draught: false, leak_g: 0.03, battery: 1.0, radio_fails_s: None }
    }
}

impl BlimpSpec {
    /// The usual blimp, in a draught or in still air.
    pub fn in_draught(draught: bool) -> Self {
        Self { draught, ..Self::default() }
    }
}

/// The motion in one direction.
#[derive(Debug, Default)]
struct Motion {
    metres: f64,
    speed: f64,
    thrust_n: f64,
    /// Noise through two low-pass filters makes gusts, whose spread is 1.
    gust: [f64; 2],
    air_speed: f64,
}

impl Motion {
    fn advance(
        &mut self,
        build: &Build,
        [command, weight_n, draught]: [f64; 3],
        random: &mut Random,
    ) {
        let step_s = (STEP / PARTS).as_secs_f64();
        let turning = ((command.abs() - DEAD_BAND) / (1.0 - DEAD_BAND)).max(0.0).powf(1.5);
        let wanted_n = build.thrust_n * turning * if command < 0.0 { -REVERSE } else { 1.0 };
        self.thrust_n += (wanted_n - self.thrust_n) * step_s / SPIN_UP_S;

        let [spread, rising_s] = build.gusts;
        let share = step_s / rising_s;
        self.gust[0] += noise(random, 2.0 * share.sqrt()) - share * self.gust[0];
        self.gust[1] += share * (self.gust[0] - self.gust[1]);
        // Whatever speeds the air up does the same to a body that weighs as much as air.
        let air_speed = draught * spread * self.gust[1];
        self.speed += air_speed - std::mem::replace(&mut self.air_speed, air_speed);

        let through = self.speed - air_speed;
        let drag_n = through * (build.drag[0] + build.drag[1] * through.abs());
        self.speed += (self.thrust_n - weight_n - drag_n) / build.inertia_kg * step_s;
        self.metres += self.speed * step_s;
    }

    fn stop_within(&mut self, least_m: f64, most_m: f64) {
        if !(least_m..=most_m).contains(&self.metres) {
            (self.metres, self.speed) = (self.metres.max(least_m).min(most_m), 0.0);
        }
    }
}

#[derive(Debug)]
pub(super) struct Blimp {
    spec: BlimpSpec,
    start: Pose,
    up: Motion,
    along: Motion,
    heavy_g: f64,
    age_s: f64,
    least_gap_m: f64,
    /// The radio delivers each reading one step late.
    in_the_air: Option<Gondola>,
    random: Random,
}

impl Blimp {
    pub(super) fn new(
        spec: BlimpSpec,
        start: Pose,
        mut random: Random,
    ) -> Result<Self, WorldError> {
        within("leak_g", spec.leak_g, 0.0, 100.0)?;
        within("battery", spec.battery, 0.0, 1.0)?;
        let (up, along, heavy_g) =
            (Motion::default(), Motion::default(), random.random_range(0.5..1.5));
        Ok(Self {
            spec,
            start,
            up,
            along,
            heavy_g,
            age_s: 0.0,
            least_gap_m: f64::MAX,
            in_the_air: None,
            random,
        })
    }

    /// How far it can go from its start, backwards and forwards.
    fn room_m(&self, scene: &Scene) -> [f64; 2] {
        let walls: Vec<Segment> = scene.outline().collect();
        [-1.0, 1.0].map(|sign| {
            let hit = first_hit(&walls, self.start.position(), sign * self.start.direction());
            sign * (hit.map_or(1e6, |(range_m, _)| range_m) - HALF_LENGTH_M)
        })
    }

    fn echo(&mut self, range_m: f64, [reach_m, deviation]: [f64; 2]) -> Option<f64> {
        match self.random.random::<f64>() {
            chance if chance < FALSE_ECHO_CHANCE => Some(self.random.random_range(0.1..reach_m)),
            chance if chance < FALSE_ECHO_CHANCE + MISSED_ECHO_CHANCE || range_m > reach_m => None,
            _ => Some((range_m + noise(&mut self.random, deviation)).max(0.0)),
        }
    }
}

impl Body for Blimp {
    fn step(
        &mut self,
        now: Duration,
        thrust: Option<Thrust>,
        scene: &Scene,
        samples: &mut Vec<Timed>,
    ) {
        let has_radio = self.spec.radio_fails_s.is_none_or(|fails_s| self.age_s < fails_s);
        let thrust = match thrust.filter(|_| has_radio) {
            _ if self.spec.battery <= 0.0 => Thrust::default(),
            Some(thrust) => thrust,
            None if self.up.metres > 0.1 => FAILSAFE,
            None => Thrust::default(),
        };
        let ([behind_m, ahead_m], draught) =
            (self.room_m(scene), if self.spec.draught { 1.0 } else { STILL });
        let weight_n = NEWTONS_A_GRAM * (self.heavy_g + self.spec.leak_g * self.age_s / 60.0);
        for _ in 0..PARTS {
            let (aloft, was_m) = ((self.up.metres / GROUND_EFFECT_M).min(1.0), self.along.metres);
            self.up.advance(&UP, [thrust.up, weight_n, draught * aloft], &mut self.random);
            self.along.advance(&ALONG, [thrust.forward, 0.0, draught], &mut self.random);
            self.up.stop_within(0.0, CEILING_M - TALL_M);
            if self.up.metres == 0.0 {
                self.along.stop_within(was_m, was_m);
            }
            self.along.stop_within(behind_m, ahead_m);
            self.least_gap_m =
                self.least_gap_m.min(ahead_m - self.along.metres).min(self.along.metres - behind_m);
        }
        self.age_s += STEP.as_secs_f64();
        let load = 0.2 + thrust.up.abs() + thrust.forward.abs();
        self.spec.battery = (self.spec.battery - load * STEP.as_secs_f64() / ENDURANCE_S).max(0.0);

        let below_m = self.echo(self.up.metres + SKID_M, BELOW);
        let ranges = Gondola { below_m, ahead_m: self.echo(ahead_m - self.along.metres, AHEAD) };
        if let Some(ranges) = self.in_the_air.replace(ranges).filter(|_| has_radio) {
            samples.extend(
                [Sample::Gondola(ranges), Sample::Battery(self.spec.battery)]
                    .map(|it| (now + STEP, it)),
            );
        }
    }

    fn truth(&self) -> Truth {
        Truth {
            pose: self.start * Pose::new(self.along.metres, 0.0, 0.0),
            height_m: self.up.metres + SKID_M,
            least_gap_m: Some(self.least_gap_m),
            has_arrived: false,
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn gusts_have_their_stated_spread_and_a_small_command_turns_no_motor() {
        let (mut motion, mut random, mut squares) =
            (Motion::default(), Random::seed_from_u64(1), 0.0);
        for _ in 0..200_000 {
            motion.advance(&UP, [DEAD_BAND, 0.0, 1.0], &mut random);
            squares += motion.air_speed.powi(2);
        }
        assert!(
            ((squares / 200_000.0).sqrt() - UP.gusts[0]).abs() < 0.01 && motion.thrust_n == 0.0
        );
    }
}
