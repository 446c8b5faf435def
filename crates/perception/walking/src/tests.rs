use std::f64::consts::{PI, TAU};

use glam::{DQuat, DVec3};
use model::{GRAVITY, Inertial};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Distribution, StandardNormal};

use crate::storeys::Storeys;
use crate::{FootPose, Tally, Tracker};

const RATE_HZ: f64 = 200.0;
const WAIT_S: f64 = 4.0;
const SWING_S: f64 = 0.6;
const EARTH: DVec3 = DVec3::new(0.1, 0.2, -0.4);

/// Strides of 1.4 m along x, with the sensor askew on the foot.
struct Gait {
    strides: f64,
    stance_s: f64,
    rise_m: f64,
}

const LEVEL: Gait = Gait { strides: 30.0, stance_s: 0.5, rise_m: 0.0 };

impl Gait {
    fn truth(&self, time_s: f64) -> (DVec3, DQuat) {
        let period_s = SWING_S + self.stance_s;
        let cycles = ((time_s - WAIT_S) / period_s).clamp(0.0, self.strides);
        let share = (cycles.fract() * period_s / SWING_S).min(1.0);
        let done = cycles.floor() + share - (TAU * share).sin() / TAU;
        let lift = (PI * share).sin().powi(2);
        let position = DVec3::new(1.4 * done, 0.0, self.rise_m * done + 0.1 * lift * lift);
        let pitch = DQuat::from_rotation_y((TAU * share).sin() * lift);
        (position, pitch * DQuat::from_rotation_x(0.5))
    }

    /// From a noisy sensor, whose gyroscope is 0.6°/s off.
    fn samples(&self) -> Vec<Inertial> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut noise =
            |size: f64| size * DVec3::from([(); 3].map(|()| StandardNormal.sample(&mut random)));
        let end_s = 2.0 * WAIT_S + self.strides * (SWING_S + self.stance_s);
        let sample = |index| {
            let (time_s, step_s) = (f64::from(index) / RATE_HZ, 1e-4);
            let [before, (at, turned), after] =
                [-step_s, 0.0, step_s].map(|by_s| self.truth(time_s + by_s));
            let push = (before.0 + after.0 - 2.0 * at) / step_s.powi(2) + GRAVITY * DVec3::Z;
            let rate = (before.1.inverse() * after.1).xyz() / step_s;
            Inertial {
                time_s,
                acceleration: (turned.inverse() * push + noise(0.05)).into(),
                turn_rate: (rate + 0.01 + noise(0.005)).into(),
                field: None,
                pressure_pa: None,
            }
        };
        (0..(end_s * RATE_HZ) as u32).map(sample).collect()
    }

    /// Adds a compass, and a drift in heading that begins after the first rest.
    fn drifting(&self, field_at: impl Fn(DVec3) -> DVec3) -> Vec<Inertial> {
        let change = |mut sample: Inertial| {
            let (at, turned) = self.truth(sample.time_s);
            let drift = if sample.time_s > WAIT_S { 0.004 } else { 0.0 };
            sample.turn_rate =
                (DVec3::from(sample.turn_rate) + turned.inverse() * DVec3::Z * drift).into();
            Inertial { field: Some((turned.inverse() * field_at(at)).into()), ..sample }
        };
        self.samples().into_iter().map(change).collect()
    }
}

fn track(samples: &[Inertial]) -> (Vec<FootPose>, Tally) {
    let mut tracker = Tracker::new(3.0);
    let mut poses = Vec::from_iter(samples.iter().flat_map(|it| tracker.handle_sample(it)));
    poses.extend(tracker.finish());
    (poses, tracker.tally())
}

fn end(samples: &[Inertial]) -> DVec3 {
    track(samples).0.last().unwrap().position
}

#[test]
fn walking_hurrying_and_climbing_are_tracked_to_a_hundredth_of_the_way() {
    for gait in [LEVEL, Gait { stance_s: 0.1, ..LEVEL }, Gait { rise_m: -0.17, ..LEVEL }] {
        let (poses, tally) = track(&gait.samples());
        assert_eq!((tally.strides, tally.strides_lost), (30, 0));
        assert!(poses.is_sorted_by(|a, b| a.time_s < b.time_s));
        for pose in poses {
            let truth = gait.truth(pose.time_s).0;
            assert!(pose.position.distance(truth) < 0.02 + 0.01 * truth.x, "{pose:?} {truth}");
        }
    }
}

#[test]
fn a_pose_is_at_most_one_stride_behind() {
    let (mut tracker, mut latest_s) = (Tracker::new(3.0), 0.0);
    for sample in LEVEL.samples() {
        latest_s = tracker.handle_sample(&sample).last().map_or(latest_s, |pose| pose.time_s);
        assert!(sample.time_s - latest_s < SWING_S + LEVEL.stance_s, "at {}", sample.time_s);
    }
}

#[test]
fn knocks_and_repeated_samples_change_nothing() {
    let (clean, mut samples) = (end(&LEVEL.samples()), LEVEL.samples());
    for sample in samples.iter_mut().skip(700).step_by(20).take(2) {
        sample.acceleration = (DVec3::from(sample.acceleration) * 2.0).into();
    }
    let (poses, tally) = track(&Vec::from_iter(samples.iter().flat_map(|it| [*it, *it])));
    assert!(poses.iter().all(|pose| pose.time_s > WAIT_S - 0.1 || pose.position == DVec3::ZERO));
    assert!(tally.strides == 30 && poses.last().unwrap().position.distance(clean) < 0.01);
}

#[test]
fn a_gap_loses_its_own_stride_and_says_so() {
    let mut samples = LEVEL.samples();
    samples.retain(|sample| !(15.2..15.35).contains(&sample.time_s));
    let (poses, tally) = track(&samples);
    assert_eq!((tally.strides, tally.strides_lost), (29, 1));
    assert!((poses.last().unwrap().position.length() - 29.0 * 1.4).abs() < 0.4);
}

#[test]
fn the_compass_holds_the_heading_and_is_ignored_beside_steel() {
    let gait = Gait { strides: 100.0, ..LEVEL };
    let without = end(&gait.drifting(|_| DVec3::ZERO)).y.abs();
    let with = end(&gait.drifting(|_| EARTH)).y.abs();
    assert!(without > 20.0 && with < without / 4.0, "{with} m with it, {without} m without");

    let steel = |at: DVec3| match at.x {
        ..30.0 => EARTH,
        ..45.0 => EARTH + 0.1 * DVec3::new(at.x.sin(), at.x.cos(), 0.0),
        ..60.0 => EARTH + DVec3::new(0.07, 0.0, 0.1),
        _ => EARTH,
    };
    let (poses, tally) = track(&gait.drifting(steel));
    assert!(poses.last().unwrap().position.y.abs() < without / 3.0);
    assert!((65..80).contains(&tally.strides_with_compass), "{tally:?}");
}

#[test]
fn floors_follow_stairs_and_lifts_but_not_the_weather() {
    let (mut storeys, mut time_s, mut height_m) = (Storeys::new(3.0), 0.0, 0.0);
    // As a storm comes: an hour's wait, half a flight, a pause on the landing, the other half, and a lift down.
    let day = [(3600, 0.0, 0), (10, 1.5, 0), (30, 0.0, 0), (10, 1.5, 1), (9, -12.0, -3)];
    for (seconds, rise_m, floor) in day {
        for tick in 0..10 * (seconds + 10) {
            time_s += 0.1;
            height_m += if tick < 10 * seconds { rise_m / f64::from(10 * seconds) } else { 0.0 };
            let (storm_pa, noise_pa) = (-200.0 * time_s / 3600.0, 4.0 * (time_s * 17.0_f64).sin());
            storeys.handle_pressure(time_s, 100_000.0 - 11.7 * height_m + storm_pa + noise_pa);
        }
        assert_eq!(storeys.floor(), Some(floor), "at {time_s} s");
    }
}
