//! An underwater vehicle that holds its depth by itself, with a velocity log, a compass and a scanning sonar.

use std::f64::consts::TAU;
use std::time::Duration;

use geometry::{Point, Pose, Twist, wrap_angle};
use model::{Attitude, Doppler, Sample, Thrust, Timed};
use rand::RngExt;
use serde::Deserialize;

use super::{Body, Echoes, Truth};
use crate::world::within;
use crate::{Random, STEP, Scene, WorldError, noise};

const RADIUS_M: f64 = 0.5;
const FULL_THRUST: Twist = Twist::new(0.35, 0.3);
/// It takes this long to get most of the way to a new velocity.
const INERTIA_S: f64 = 1.5;
/// The paper's 30 beams and 1.5 velocities a second, nearly.
const PINGS_A_STEP: u32 = 3;
const STEPS_A_DOPPLER: u32 = 6;
const DOPPLER_NOISE: f64 = 0.05;
const ATTITUDE_NOISE_RAD: f64 = 0.005;

/// What is wrong with a simulated vehicle, and with its water.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct UnderwaterSpec {
    /// In m/s, in a direction that the seed chooses.
    current: f64,
    /// How far the velocity log is turned from where it is believed to be.
    log_askew_deg: f64,
    /// The compass's greatest error, which depends on the heading.
    deviation_deg: f64,
}

impl Default for UnderwaterSpec {
    /// The last two are about what the paper's logs show.
    fn default() -> Self {
        Self { current: 0.02, log_askew_deg: 4.0, deviation_deg: 4.0 }
    }
}

#[derive(Debug)]
pub(super) struct Underwater {
    spec: UnderwaterSpec,
    pose: Pose,
    /// Through the water.
    twist: Twist,
    current: Point,
    /// The heading at which the compass is right.
    true_at_rad: f64,
    steps: u32,
    least_gap_m: f64,
    echoes: Echoes,
    random: Random,
}

impl Underwater {
    pub(super) fn new(
        spec: UnderwaterSpec,
        pose: Pose,
        mut random: Random,
    ) -> Result<Self, WorldError> {
        within("current", spec.current, 0.0, 2.0)?;
        within("log_askew_deg", spec.log_askew_deg, -45.0, 45.0)?;
        within("deviation_deg", spec.deviation_deg, 0.0, 45.0)?;
        Ok(Self {
            spec,
            pose,
            twist: Twist::STOP,
            current: spec.current * Point::from_angle(random.random_range(0.0..TAU)),
            true_at_rad: random.random_range(0.0..TAU),
            steps: 0,
            least_gap_m: f64::MAX,
            echoes: Echoes::new(random.random()),
            random,
        })
    }

    fn attitude(&mut self, time_s: f64) -> Attitude {
        let deviation =
            self.spec.deviation_deg.to_radians() * (self.pose.yaw - self.true_at_rad).sin();
        let angles =
            [0.03 * (1.1 * time_s).sin(), 0.1 * self.twist.speed, self.pose.yaw + deviation];
        Attitude(
            angles.map(|angle| wrap_angle(angle + noise(&mut self.random, ATTITUDE_NOISE_RAD))),
        )
    }

    /// For a velocity over the ground, with x east.
    fn doppler(&mut self, velocity: Point) -> Doppler {
        let seen = Point::from_angle(self.spec.log_askew_deg.to_radians() - self.pose.yaw)
            .rotate(velocity);
        let velocity =
            [seen.x, seen.y, 0.0].map(|part| part + noise(&mut self.random, DOPPLER_NOISE));
        Doppler { velocity, deviation: DOPPLER_NOISE }
    }
}

impl Body for Underwater {
    fn step(
        &mut self,
        now: Duration,
        thrust: Option<Thrust>,
        scene: &Scene,
        samples: &mut Vec<Timed>,
    ) {
        let (thrust, before) = (thrust.unwrap_or_default(), self.pose.position());
        let part_s = (STEP / PINGS_A_STEP).as_secs_f64();
        for taken in (1..=PINGS_A_STEP).map(|part| now + STEP * part / PINGS_A_STEP) {
            self.twist.speed +=
                (thrust.forward * FULL_THRUST.speed - self.twist.speed) * part_s / INERTIA_S;
            self.twist.turn +=
                (thrust.left_turn * FULL_THRUST.turn - self.twist.turn) * part_s / INERTIA_S;
            let moved = self.pose * self.twist.over(part_s);
            let at = moved.position() + self.current * part_s;
            let gap_m = scene
                .shores
                .iter()
                .map(|wall| wall.distance(at) - RADIUS_M)
                .fold(f64::MAX, f64::min);
            self.least_gap_m = self.least_gap_m.min(gap_m.max(0.0));
            let at = if gap_m > 0.0 { at } else { self.pose.position() };
            self.pose = Pose::new(at.x, at.y, moved.yaw);
            samples.push((taken, Sample::Ping(self.echoes.ping(&scene.shores, self.pose))));
        }
        let (now, velocity) = (now + STEP, (self.pose.position() - before) / STEP.as_secs_f64());
        samples.push((now, Sample::Attitude(self.attitude(now.as_secs_f64()))));
        if self.steps.is_multiple_of(STEPS_A_DOPPLER) {
            samples.push((now, Sample::Doppler(self.doppler(velocity))));
        }
        self.steps += 1;
    }

    fn truth(&self) -> Truth {
        Truth { pose: self.pose, least_gap_m: Some(self.least_gap_m), ..Truth::default() }
    }
}
