//! Someone who walks along a path with an IMU on one foot.

use std::f64::consts::{PI, TAU};
use std::time::Duration;

use geometry::{Point, Pose, wrap_angle};
use glam::{DQuat, DVec3, EulerRot};
use model::{GRAVITY, Inertial, Sample, Thrust, Timed};
use rand::RngExt;
use serde::Deserialize;

use super::{Body, Truth};
use crate::person::Person;
use crate::scene::Face;
use crate::world::within;
use crate::{Random, STEP, Scene, WorldError, noise};

const SAMPLES_A_STEP: u32 = 10;
const STRIDE_M: f64 = 1.3;
const SWING_S: f64 = 0.65;
const STANCE_S: f64 = 0.5;
const LIFT_SPEED: f64 = 1.0;

/// The noise of a sample of each sensor, and the spread of the biases of two.
const ACCELEROMETER: [f64; 2] = [0.05, 0.03];
const GYROSCOPE: [f64; 2] = [0.005, 0.01];
const BAROMETER_PA: f64 = 3.0;
/// Where the air has 1.2 kg/m³.
const PASCALS_A_METRE: f64 = 11.8;
const EARTH: DVec3 = DVec3::new(0.0, 0.45, -0.89);
/// The building's steel adds up to this share of the field, in patches of about a room's size.
const STEEL: f64 = 0.15;

/// Where someone walks.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WearerSpec {
    /// The corners of their way, after where they start.
    walk: Vec<Point>,
    /// How long they stand there first.
    after_s: f64,
    /// How far a lift then takes them up.
    #[serde(default)]
    lift_m: f64,
}

#[derive(Debug)]
pub(super) struct Wearer {
    footfalls: Vec<Pose>,
    sets_off_s: f64,
    lift_m: f64,
    foot_from_sensor: DQuat,
    biases: [DVec3; 2],
    now_s: f64,
    random: Random,
}

fn noise_3d(random: &mut Random, deviation: f64) -> DVec3 {
    DVec3::from([(); 3].map(|()| noise(random, deviation)))
}

impl Wearer {
    pub(super) fn new(
        spec: &WearerSpec,
        start: Pose,
        now: Duration,
        mut random: Random,
    ) -> Result<Self, WorldError> {
        within("after_s", spec.after_s, 0.0, 1e6)?;
        within("lift_m", spec.lift_m, -500.0, 500.0)?;
        let mut footfalls = vec![start];
        for corner in &spec.walk {
            within("a distance from the origin", corner.length(), 0.0, 2000.0)?;
            let from = footfalls[footfalls.len() - 1].position();
            let (strides, yaw) =
                ((from.distance(*corner) / STRIDE_M).ceil(), (*corner - from).to_angle());
            let spots =
                (1..=strides as u32).map(|stride| from.lerp(*corner, f64::from(stride) / strides));
            footfalls.extend(spots.map(|at| Pose::new(at.x, at.y, yaw)));
        }
        Ok(Self {
            footfalls,
            sets_off_s: now.as_secs_f64() + spec.after_s,
            lift_m: spec.lift_m,
            foot_from_sensor: DQuat::from_euler(
                EulerRot::ZYX,
                random.random_range(-PI..PI),
                0.4,
                0.2,
            ),
            biases: [ACCELEROMETER[1], GYROSCOPE[1]].map(|spread| noise_3d(&mut random, spread)),
            now_s: now.as_secs_f64(),
            random,
        })
    }

    /// How many strides have been begun or made, with their stances. It grows on after the last.
    fn strides(&self, time_s: f64) -> f64 {
        (time_s - self.sets_off_s).max(0.0) / (SWING_S + STANCE_S)
    }

    /// Where the foot is, and how it is turned.
    fn foot(&self, time_s: f64) -> (DVec3, DQuat) {
        let strides = self.strides(time_s);
        let [from, to] =
            [0, 1].map(|on| self.footfalls[(strides as usize + on).min(self.footfalls.len() - 1)]);
        let share = if from == to {
            0.0
        } else {
            (strides.fract() * (SWING_S + STANCE_S) / SWING_S).min(1.0)
        };
        let (done, raised) = (share - (TAU * share).sin() / TAU, (PI * share).sin().powi(2));
        let yaw = from.yaw + done * wrap_angle(to.yaw - from.yaw);
        let turned = DQuat::from_euler(EulerRot::ZYX, yaw, 0.9 * (TAU * share).sin() * raised, 0.0);
        (from.position().lerp(to.position(), done).extend(0.12 * raised * raised), turned)
    }

    /// The seconds since the walk ended.
    fn since_the_end_s(&self, time_s: f64) -> f64 {
        (self.strides(time_s) - (self.footfalls.len() - 1) as f64) * (SWING_S + STANCE_S)
    }

    fn lifted_m(&self, time_s: f64) -> f64 {
        (LIFT_SPEED * self.since_the_end_s(time_s))
            .clamp(0.0, self.lift_m.abs())
            .copysign(self.lift_m)
    }

    fn sample(&mut self, time_s: f64) -> Inertial {
        const NUDGE_S: f64 = 1e-3;
        let [before, (at, turned), after] =
            [-NUDGE_S, 0.0, NUDGE_S].map(|by_s| self.foot(time_s + by_s));
        let sensor_from_world = (turned * self.foot_from_sensor).inverse();
        let push = (before.0 + after.0 - 2.0 * at) / NUDGE_S.powi(2) + GRAVITY * DVec3::Z;
        let turn = after.1 * before.1.inverse();
        let rate = turn.xyz() * turn.w.signum() / NUDGE_S;
        let field = EARTH
            + STEEL * (0.7 * at.x).sin() * DVec3::new((0.5 * at.y).cos(), (0.9 * at.y).sin(), 0.5);
        let pressure_pa = 100_000.0 - PASCALS_A_METRE * self.lifted_m(time_s);
        let mut measured = |truth: DVec3, bias: DVec3, deviation| -> [f64; 3] {
            (sensor_from_world * truth + bias + noise_3d(&mut self.random, deviation)).into()
        };
        Inertial {
            time_s,
            acceleration: measured(push, self.biases[0], ACCELEROMETER[0]),
            turn_rate: measured(rate, self.biases[1], GYROSCOPE[0]),
            field: Some(measured(field, DVec3::ZERO, 0.005)),
            pressure_pa: Some(pressure_pa + noise(&mut self.random, BAROMETER_PA)),
        }
    }
}

impl Body for Wearer {
    fn step(&mut self, now: Duration, _: Option<Thrust>, _: &Scene, samples: &mut Vec<Timed>) {
        for taken in (1..=SAMPLES_A_STEP).map(|part| now + STEP * part / SAMPLES_A_STEP) {
            self.now_s = taken.as_secs_f64();
            samples.push((taken, Sample::Inertial(self.sample(self.now_s))));
        }
    }

    fn truth(&self) -> Truth {
        let (at, turned) = self.foot(self.now_s);
        Truth {
            pose: Pose::new(at.x, at.y, turned.to_euler(EulerRot::ZYX).0),
            height_m: self.lifted_m(self.now_s),
            least_gap_m: None,
            has_arrived: self.since_the_end_s(self.now_s) > self.lift_m.abs() / LIFT_SPEED,
        }
    }

    fn faces(&self) -> Vec<Face> {
        Person::new(vec![self.truth().pose.position()], 0.0)
            .iter()
            .flat_map(Person::faces)
            .collect()
    }
}
