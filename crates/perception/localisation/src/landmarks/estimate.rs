//! An extended Kalman filter over a robot's pose and the steady errors of its odometry and camera.

use geometry::{Point, Pose};
use model::Camera;
use nalgebra::{Matrix6, SMatrix, SVector};

use super::alignment::Alignment;
use super::consensus::Evidence;
use super::map::Floor;
use super::viewpoint::{Deviations, HEIGHT, PITCH, ROLL, Viewpoint, X, Y, YAW};
use super::{PreparedFrame, RecentOdometry};

// The first six states are the robot's pose at a picture's stamp, and its camera's height, pitch and roll.
/// The camera's yaw on the robot, and its delay.
const MOUNT_YAW: usize = 6;
const DELAY: usize = 7;
/// The share that must be added to odometry's distances, and to its turns.
const SCALE: usize = 8;
const TURN_SCALE: usize = 9;
/// Radians that must be added to the heading for each metre.
const DRIFT: usize = 10;
/// Seconds of travel by which the pictures seem to lag at present. Unlike the delay, this soon passes.
const LAG: usize = 11;
const STATES: usize = 12;

type State = SVector<f64, STATES>;
type Covariance = SMatrix<f64, STATES, STATES>;

/// What cheap robots are like, from `MOUNT_YAW` on: a camera 2° askew and 80 ms late, and wheels that are off by
/// 5% of distance, 4% of turn and 2° a metre.
const BIAS_DEVIATIONS: [f64; 6] = [0.035, 0.08, 0.05, 0.04, 0.035, LAG_S];
/// On real drives, pictures and odometry disagree about the distance along the route by several centimetres for a
/// few metres at a time, which no number of pictures averages out. A robot that slows down is rid of it.
const LAG_S: f64 = 0.08;
const LAG_LASTS_M: f64 = 2.0;
/// How each state wanders in a metre.
const WANDER_PER_M: [f64; STATES] =
    [0.008, 0.008, 0.02, 0.002, 0.003, 0.003, 0.001, 0.002, 0.001, 0.0, 0.002, 0.0];
/// How each state wanders in a radian of turning.
const WANDER_PER_RAD: [f64; STATES] =
    [0.015, 0.015, 0.03, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.002, 0.0, 0.0];
/// Each correction counts as this much travel, so that staring at one scene does not breed certainty.
const STANDING_M: f64 = 0.01;
/// A landmark's error repeats from picture to picture, so its variance counts this many times over.
const REPETITION: f64 = 4.0;
/// How a camera differs from one picture to the next as it sways on its mast, with the error of the map.
const SWAY: Deviations = Deviations {
    position_m: 0.015,
    heading_rad: 0.002,
    height_m: 0.003,
    pitch_rad: 0.01,
    roll_rad: 0.006,
};
/// How a camera's delay differs from one picture to the next.
pub(super) const JITTER_S: f64 = 0.015;

#[derive(Debug, Clone)]
pub(super) struct Estimate {
    state: State,
    covariance: Covariance,
    /// The odometry pose that the state's pose goes with.
    odometry: Pose,
}

impl Estimate {
    /// For a robot that took a picture at `pose`, with a camera as stated, give or take `deviations`.
    pub(super) fn new(pose: Pose, sight: &PreparedFrame, deviations: Deviations) -> Self {
        let Camera { height_m, pitch_rad, roll_rad, delay_s, robot_from_camera, .. } = sight.camera;
        let odometry = sight.odometry.at(0.0);
        let Pose { x, y, yaw } = pose * sight.odometry.at(delay_s).to(odometry);
        let known = [x, y, yaw, height_m, pitch_rad, roll_rad, robot_from_camera.yaw, delay_s];
        let state = State::from_fn(|index, _| known.get(index).copied().unwrap_or(0.0));
        let biases = State::from_fn(|index, _| {
            index.checked_sub(MOUNT_YAW).map_or(0.0, |bias| BIAS_DEVIATIONS[bias].powi(2))
        });
        Self { state, covariance: Covariance::from_diagonal(&biases), odometry }.widened(deviations)
    }

    /// This estimate with more uncertainty, after a skid or a knock that may have moved the robot or its camera by
    /// `deviations`.
    pub(super) fn widened(&self, deviations: Deviations) -> Self {
        let mut wider = self.clone();
        let mut corner = wider.covariance.fixed_view_mut::<6, 6>(0, 0);
        corner += deviations.covariance();
        wider
    }

    /// The pose of the robot whose odometry reads so, shortly before or after the last picture.
    pub(super) fn pose(&self, odometry: Pose) -> Pose {
        pose_after(&self.state, self.odometry.to(odometry))
    }

    /// The standard deviation of the position, in metres.
    pub(super) fn deviation_m(&self) -> f64 {
        (self.covariance[(X, X)] + self.covariance[(Y, Y)]).sqrt()
    }

    /// A camera, with the pitch, roll and delay that have been learnt.
    pub(super) fn camera(&self, stated: Camera) -> Camera {
        let tilt =
            |index: usize| self.state[index].clamp(-Camera::MAX_TILT_RAD, Camera::MAX_TILT_RAD);
        Camera {
            pitch_rad: tilt(PITCH),
            roll_rad: tilt(ROLL),
            delay_s: self.state[DELAY],
            ..stated
        }
    }

    /// The viewpoint of the last picture, and its covariance.
    pub(super) fn viewpoint(
        &self,
        sight: &PreparedFrame,
        floor: Floor,
    ) -> (Viewpoint, Matrix6<f64>) {
        let (viewpoint, slopes) = self.linearise(sight, floor);
        (viewpoint, slopes * self.covariance * slopes.transpose() + self.sway(&sight.odometry))
    }

    fn linearise(
        &self,
        sight: &PreparedFrame,
        floor: Floor,
    ) -> (Viewpoint, SMatrix<f64, 6, STATES>) {
        const NUDGE: f64 = 1e-6;
        let speed = sight.odometry.motion_within(self.state[DELAY], JITTER_S).x / JITTER_S;
        let viewpoint_of = |state: State| {
            let pose = pose_after(&state, self.odometry.to(sight.odometry.at(state[DELAY])));
            let mount = Pose { yaw: state[MOUNT_YAW], ..sight.camera.robot_from_camera };
            let lag = Pose::new(-state[LAG] * speed, 0.0, 0.0);
            floor.viewpoint(pose * lag * mount, state[HEIGHT], state[PITCH], state[ROLL])
        };
        let viewpoint = viewpoint_of(self.state);
        let slope =
            |index| viewpoint.to(&viewpoint_of(self.state + State::ith(index, NUDGE))) / NUDGE;
        (viewpoint, SMatrix::from_columns(&std::array::from_fn::<_, STATES, _>(slope)))
    }

    fn sway(&self, odometry: &RecentOdometry) -> Matrix6<f64> {
        let jitter = odometry.motion_within(self.state[DELAY], JITTER_S);
        Deviations { heading_rad: SWAY.heading_rad.hypot(jitter.yaw), ..SWAY }.covariance()
    }

    /// Moves on to the stamp of a picture.
    pub(super) fn predict(&mut self, sight: &PreparedFrame) {
        let odometry = sight.odometry.at(0.0);
        let motion = std::mem::replace(&mut self.odometry, odometry).to(odometry);
        let step: Point = Point::from_angle(self.state[YAW]).rotate(motion.position());
        let mut jacobian = Covariance::identity();
        (jacobian[(X, YAW)], jacobian[(Y, YAW)]) = (-step.y, step.x);
        (jacobian[(X, SCALE)], jacobian[(Y, SCALE)]) = (step.x, step.y);
        (jacobian[(YAW, TURN_SCALE)], jacobian[(YAW, DRIFT)]) = (motion.yaw, motion.x);
        let lasting = (-step.length() / LAG_LASTS_M).exp();
        (jacobian[(LAG, LAG)], self.state[LAG]) = (lasting, lasting * self.state[LAG]);
        let pose = pose_after(&self.state, motion);
        (self.state[X], self.state[Y], self.state[YAW]) = (pose.x, pose.y, pose.yaw);
        self.covariance = jacobian * self.covariance * jacobian.transpose();
        self.covariance[(LAG, LAG)] += LAG_S.powi(2) * (1.0 - lasting * lasting);
        self.wander(step.length(), motion.yaw.abs());
    }

    fn wander(&mut self, distance_m: f64, turn_rad: f64) {
        for state in 0..STATES {
            self.covariance[(state, state)] +=
                WANDER_PER_M[state].powi(2) * distance_m + WANDER_PER_RAD[state].powi(2) * turn_rad;
        }
    }

    /// Takes in what the last picture says of its viewpoint.
    pub(super) fn correct(&mut self, alignment: &Alignment, sight: &PreparedFrame, floor: Floor) {
        self.wander(STANDING_M, 0.0);
        let (viewpoint, slopes) = self.linearise(sight, floor);
        let Evidence { matrix, vector } = &alignment.evidence;
        let evidence = Evidence {
            matrix: matrix / REPETITION,
            vector: (vector + matrix * viewpoint.to(&alignment.origin)) / REPETITION,
        };
        let shared = self.covariance * slopes.transpose();
        let gain = shared * evidence.shrinkage(&(slopes * shared + self.sway(&sight.odometry)));
        self.state += gain * evidence.vector;
        self.state[DELAY] = self.state[DELAY].clamp(Camera::DELAYS_S[0], Camera::DELAYS_S[1]);
        self.covariance -= gain * evidence.matrix * shared.transpose();
        self.covariance = (self.covariance + self.covariance.transpose()) / 2.0;
    }
}

/// The pose after a short motion as odometry counted it.
fn pose_after(state: &State, motion: Pose) -> Pose {
    let extra_turn = motion.yaw * state[TURN_SCALE] + state[DRIFT] * motion.x;
    let step = Point::from_angle(extra_turn / 2.0).rotate(motion.position()) * (1.0 + state[SCALE]);
    Pose::new(state[X], state[Y], state[YAW]) * Pose::new(step.x, step.y, motion.yaw + extra_turn)
}
