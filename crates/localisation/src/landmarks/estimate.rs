//! An extended Kalman filter over a robot's pose and the steady errors of its odometry and camera.

use geometry::{Point, Pose, wrap_angle};
use nalgebra::{Matrix3, SMatrix, SVector, Vector3};

use super::consensus::Inlier;

const X: usize = 0;
const Y: usize = 1;
const YAW: usize = 2;
/// The share that must be added to odometry's distances, and to its turns.
const SCALE: usize = 3;
const TURN_SCALE: usize = 4;
/// Radians that must be added to the heading for each metre.
const DRIFT: usize = 5;
/// Radians that the camera looks to the left of where it is said to.
const ASKEW: usize = 6;
const STATES: usize = 7;

type State = SVector<f64, STATES>;
type Covariance = SMatrix<f64, STATES, STATES>;

/// What cheap robots are like: 5% of scale, 3% of turn, 2° a metre, and a camera 2° askew.
const BIAS_DEVIATIONS: [f64; 4] = [0.05, 0.03, 0.035, 0.035];
/// How each state wanders in a metre. It covers the slip of the teacher's wheels too.
const WANDER_PER_M: [f64; STATES] = [0.02, 0.02, 0.025, 0.002, 0.0, 0.002, 0.001];
/// How each state wanders in a radian of turning.
const WANDER_PER_RAD: [f64; STATES] = [0.015, 0.015, 0.025, 0.0, 0.002, 0.0, 0.0];
/// Each picture counts as this much travel, so that staring at one scene does not breed certainty.
const STANDING_M: f64 = 0.01;
/// A landmark's error repeats from picture to picture, so its variance counts this many times over.
const REPETITION: f64 = 4.0;

#[derive(Debug, Clone)]
pub(super) struct Estimate {
    state: State,
    covariance: Covariance,
}

impl Estimate {
    pub(super) fn new(pose: Pose, deviation_m: f64, deviation_rad: f64) -> Self {
        let mut deviations = State::zeros();
        deviations.as_mut_slice()[..SCALE].copy_from_slice(&[
            deviation_m,
            deviation_m,
            deviation_rad,
        ]);
        deviations.as_mut_slice()[SCALE..].copy_from_slice(&BIAS_DEVIATIONS);
        let covariance =
            Covariance::from_diagonal(&deviations.map(|deviation| deviation * deviation));
        let mut estimate = Self { state: State::zeros(), covariance };
        estimate.set_pose(pose);
        estimate
    }

    /// The same biases, at a pose that is moved by `nudge` and known only roughly.
    pub(super) fn nudged(&self, nudge: Pose, deviation_m: f64, deviation_rad: f64) -> Self {
        let mut other = Self::new(self.pose() * nudge, deviation_m, deviation_rad);
        other.state.as_mut_slice()[SCALE..].copy_from_slice(&self.state.as_slice()[SCALE..]);
        other
    }

    pub(super) fn pose(&self) -> Pose {
        Pose::new(self.state[X], self.state[Y], self.state[YAW])
    }

    fn set_pose(&mut self, pose: Pose) {
        (self.state[X], self.state[Y], self.state[YAW]) = (pose.x, pose.y, pose.yaw);
    }

    /// The pose that would give a straight camera the view that this one has.
    pub(super) fn viewpoint(&self) -> Vector3<f64> {
        Self::to_viewpoint() * self.state
    }

    pub(super) fn viewpoint_covariance(&self) -> Matrix3<f64> {
        Self::to_viewpoint() * self.covariance * Self::to_viewpoint().transpose()
    }

    fn to_viewpoint() -> SMatrix<f64, 3, STATES> {
        let mut matrix = SMatrix::identity();
        matrix[(YAW, ASKEW)] = 1.0;
        matrix
    }

    /// The standard deviation of the position, in metres.
    pub(super) fn deviation_m(&self) -> f64 {
        (self.covariance[(X, X)] + self.covariance[(Y, Y)]).sqrt()
    }

    /// The pose after a short motion as odometry counted it.
    pub(super) fn after(&self, motion: Pose) -> Pose {
        let step = motion.position() * (1.0 + self.state[SCALE]);
        let turn = motion.yaw * (1.0 + self.state[TURN_SCALE]) + self.state[DRIFT] * motion.x;
        self.pose() * Pose::new(step.x, step.y, turn)
    }

    pub(super) fn predict(&mut self, motion: Pose) {
        let step: Point = self.pose().direction().rotate(motion.position());
        let mut jacobian = Covariance::identity();
        (jacobian[(X, YAW)], jacobian[(Y, YAW)]) = (-step.y, step.x);
        (jacobian[(X, SCALE)], jacobian[(Y, SCALE)]) = (step.x, step.y);
        (jacobian[(YAW, TURN_SCALE)], jacobian[(YAW, DRIFT)]) = (motion.yaw, motion.x);
        let wander = State::from_fn(|state, _| {
            WANDER_PER_M[state].powi(2) * (step.length() + STANDING_M)
                + WANDER_PER_RAD[state].powi(2) * motion.yaw.abs()
        });
        self.set_pose(self.after(motion));
        self.covariance =
            jacobian * self.covariance * jacobian.transpose() + Covariance::from_diagonal(&wander);
    }

    /// Takes in landmarks whose offsets were measured from a viewpoint near the present one.
    pub(super) fn correct(&mut self, inliers: &[Inlier], measured_from: Vector3<f64>) {
        let mut lead = measured_from - self.viewpoint();
        lead.z = wrap_angle(lead.z);
        let mut change = State::zeros();
        for inlier in inliers {
            let slope = Self::to_viewpoint().transpose() * inlier.slope;
            let spread = self.covariance * slope;
            let gain = spread / (slope.dot(&spread) + REPETITION * inlier.variance);
            change += gain * (inlier.offset_px + inlier.slope.dot(&lead) - slope.dot(&change));
            self.covariance -= gain * spread.transpose();
        }
        self.state += change;
        self.covariance = (self.covariance + self.covariance.transpose()) / 2.0;
    }
}
