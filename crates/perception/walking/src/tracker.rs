//! Joins stances, attitude, strides, compass and barometer into a track.

use std::mem;

use glam::{DQuat, DVec3};
use model::{GRAVITY, Inertial};

use crate::attitude::Attitude;
use crate::compass::Compass;
use crate::stance::{Phase, Stances};
use crate::storeys::Storeys;
use crate::stride::{Push, Stride};

/// Across a longer gap between samples, a swinging foot's turn is anyone's guess.
const LONGEST_GAP_S: f64 = 0.1;
/// After a longer swing, the error is as large as a stride.
const LONGEST_SWING_S: f64 = 5.0;
/// A shorter stride is a shuffle on the spot.
const SHORTEST_STRIDE_M: f64 = 0.2;

/// Where the foot was, in a frame with z up whose origin is its first rest.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FootPose {
    /// The time of the sample.
    pub time_s: f64,
    /// In metres.
    pub position: DVec3,
    /// How the sensor was turned.
    pub world_from_sensor: DQuat,
    /// Floors above the first, if there is a barometer.
    pub floor: Option<i32>,
}

/// What a track was made of.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Tally {
    /// Strides of the foot that wears the sensor.
    pub strides: usize,
    /// Those after which the compass corrected the heading.
    pub strides_with_compass: usize,
    /// Swings that are missing from the track, for a gap in their samples or for going on too long.
    pub strides_lost: usize,
    /// The total length of the strides along the floor.
    pub walked_m: f64,
    /// The sum of the small rises that were taken for error.
    pub levelled_m: f64,
}

/// Turns samples into poses. A swing's poses come when the foot has landed.
#[derive(Debug)]
pub struct Tracker {
    latest_s: f64,
    stances: Stances,
    /// `None` until the foot first rests.
    attitude: Option<Attitude>,
    compass: Compass,
    storeys: Storeys,
    position: DVec3,
    /// The latest sample at rest, and all since. It is empty from a lost stride to the next rest.
    swing: Vec<(FootPose, Push)>,
    tally: Tally,
}

impl Tracker {
    /// `storey_m` is the height from one floor to the next.
    pub fn new(storey_m: f64) -> Self {
        Self {
            latest_s: f64::NEG_INFINITY,
            stances: Stances::default(),
            attitude: None,
            compass: Compass::default(),
            storeys: Storeys::new(storey_m),
            position: DVec3::ZERO,
            swing: Vec::new(),
            tally: Tally::default(),
        }
    }

    /// The poses that a sample settles. It must be finite, and counts only if it is later than the last.
    pub fn handle_sample(&mut self, sample: &Inertial) -> Vec<FootPose> {
        if sample.time_s <= self.latest_s {
            return Vec::new();
        }
        let mut poses = Vec::new();
        if sample.time_s - mem::replace(&mut self.latest_s, sample.time_s) > LONGEST_GAP_S {
            poses = self.finish();
            self.attitude.iter_mut().for_each(|attitude| attitude.skip_to(sample));
        }
        for (sample, phase) in self.stances.handle_sample(*sample) {
            poses.extend(self.handle_phase(&sample, phase));
        }
        poses
    }

    /// The poses that are left when the samples end. A swing that never landed has none.
    pub fn finish(&mut self) -> Vec<FootPose> {
        let waiting = self.stances.finish();
        let poses = waiting.iter().flat_map(|(sample, phase)| self.handle_phase(sample, *phase));
        let poses = poses.collect();
        self.lose_swing();
        poses
    }

    /// The walk so far.
    pub fn tally(&self) -> Tally {
        self.tally
    }

    fn handle_phase(&mut self, sample: &Inertial, phase: Phase) -> Vec<FootPose> {
        if let Some(pressure_pa) = sample.pressure_pa {
            self.storeys.handle_pressure(sample.time_s, pressure_pa);
        }
        match (&mut self.attitude, phase) {
            (None, Phase::Rest) => self.attitude = Some(Attitude::resting(sample)),
            (Some(attitude), Phase::Rest) => attitude.handle_rest(sample),
            (Some(attitude), Phase::Swing) => attitude.handle_swing(sample),
            (None, Phase::Swing) => {}
        }
        let Some(Attitude { world_from_sensor, .. }) = self.attitude else { return Vec::new() };
        let (time_s, floor) = (sample.time_s, self.storeys.floor());
        let pose = FootPose { time_s, position: self.position, world_from_sensor, floor };
        let push = world_from_sensor * DVec3::from(sample.acceleration) - GRAVITY * DVec3::Z;
        let moment = (pose, (time_s, push));
        match (phase, self.swing.first()) {
            (Phase::Rest, _) => {
                let poses = self.rest(moment);
                if let Some(field) = sample.field {
                    self.compass.handle_rest(world_from_sensor * DVec3::from(field));
                }
                return poses;
            }
            (_, Some((start, _))) if time_s - start.time_s > LONGEST_SWING_S => self.lose_swing(),
            (_, Some(_)) => self.swing.push(moment),
            (_, None) => {}
        }
        Vec::new()
    }

    fn rest(&mut self, moment: (FootPose, Push)) -> Vec<FootPose> {
        let swing = mem::replace(&mut self.swing, vec![moment]);
        if swing.len() < 2 {
            return vec![moment.0];
        }
        let (mut poses, pushes): (Vec<_>, Vec<_>) = swing.into_iter().chain([moment]).unzip();
        let Stride { path, levelled_m } = Stride::of(&pushes);
        let start = self.position;
        for (pose, offset) in poses.iter_mut().zip(path) {
            self.position = start + offset;
            pose.position = self.position;
        }
        self.tally.levelled_m += levelled_m;
        let length_m = (self.position - start).truncate().length();
        if length_m >= SHORTEST_STRIDE_M {
            self.tally.strides += 1;
            self.tally.walked_m += length_m;
            self.consult_compass();
        }
        poses.split_off(1)
    }

    fn consult_compass(&mut self) {
        if let Some((attitude, turn_rad)) = self.attitude.as_mut().zip(self.compass.handle_stride())
        {
            attitude.turn(DVec3::Z * turn_rad);
            self.tally.strides_with_compass += 1;
        }
    }

    fn lose_swing(&mut self) {
        // The margin at the end of a stance is no stride.
        let has_moved = |(_, (_, push)): &(FootPose, Push)| push.length() > GRAVITY / 2.0;
        self.tally.strides_lost += usize::from(mem::take(&mut self.swing).iter().any(has_moved));
    }
}
