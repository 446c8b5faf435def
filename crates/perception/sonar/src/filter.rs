//! Dead reckoning: an extended Kalman filter with six degrees of freedom and constant velocity (section V-B).

use geometry::{Pose, wrap_angle};
use model::{Attitude, Doppler};
use nalgebra::{Matrix3, Rotation3, SMatrix, SVector, Vector3};

/// Position and attitude over the ground, then velocity and rates of turn along the vehicle's axes.
type State = SVector<f64, 12>;
type Covariance = SMatrix<f64, 12, 12>;

const ATTITUDE: usize = 3;
const YAW: usize = 5;
const VELOCITY: usize = 6;
const RATES: usize = 9;

/// How far velocity and rates of turn wander in one second, for a vehicle that makes about 0.3 m/s.
const VELOCITY_NOISE: f64 = 0.03;
const RATE_NOISE: f64 = 0.03;
/// The jitter of an attitude. A compass's deviation is larger, but changes too slowly to be noise.
const ATTITUDE_RAD: f64 = 0.01;
/// No vehicle keeps its velocity through a longer silence of all its sensors.
const LONGEST_STEP_S: f64 = 2.0;
/// For derivatives.
const NUDGE: f64 = 1e-6;

#[derive(Debug)]
pub(crate) struct Filter {
    time_s: f64,
    state: State,
    covariance: Covariance,
}

/// Equations 8 and 9: the rate at which a state changes.
fn rate_of(state: &State) -> State {
    let [roll, pitch, yaw] = [0, 1, 2].map(|axis| state[ATTITUDE + axis]);
    let velocity = Rotation3::from_euler_angles(roll, pitch, yaw) * state.fixed_rows::<3>(VELOCITY);
    let turn = Rotation3::from_euler_angles(roll, 0.0, 0.0) * state.fixed_rows::<3>(RATES);
    let mut rate = State::zeros();
    rate.fixed_rows_mut::<3>(0).copy_from(&velocity);
    let angles = Vector3::new(turn.x + turn.z * pitch.tan(), turn.y, turn.z / pitch.cos());
    rate.fixed_rows_mut::<3>(ATTITUDE).copy_from(&angles);
    rate
}

impl Filter {
    /// A vehicle at the origin, whose velocity is not known.
    pub(crate) fn new(time_s: f64, Attitude(angles): Attitude) -> Self {
        let mut state = State::zeros();
        state.fixed_rows_mut::<3>(ATTITUDE).copy_from_slice(&angles);
        let variance = |index: usize| [0.0, ATTITUDE_RAD, 0.3, 0.1][index / 3].powi(2);
        let covariance = Covariance::from_diagonal(&State::from_fn(|index, _| variance(index)));
        Self { time_s, state, covariance }
    }

    pub(crate) fn predict(&mut self, time_s: f64) {
        let step_s = (time_s - self.time_s).min(LONGEST_STEP_S);
        if step_s <= 0.0 {
            return;
        }
        let (rate, mut slope) = (rate_of(&self.state), Covariance::identity());
        for index in ATTITUDE..self.state.len() {
            let change = (rate_of(&(self.state + State::ith(index, NUDGE))) - rate) / NUDGE;
            slope.column_mut(index).axpy(step_s, &change, 1.0);
        }
        let noise =
            |index: usize| [0.0, 0.0, VELOCITY_NOISE, RATE_NOISE][index / 3].powi(2) * step_s;
        self.covariance = slope * self.covariance * slope.transpose()
            + Covariance::from_diagonal(&State::from_fn(|index, _| noise(index)));
        (self.time_s, self.state) = (time_s, self.state + rate * step_s);
    }

    pub(crate) fn handle_attitude(&mut self, Attitude(angles): Attitude) {
        for (index, angle) in (ATTITUDE..).zip(angles) {
            self.correct(index, wrap_angle(angle - self.state[index]), ATTITUDE_RAD);
        }
    }

    pub(crate) fn handle_doppler(&mut self, Doppler { velocity, deviation }: Doppler) {
        for (index, speed) in (VELOCITY..).zip(velocity) {
            self.correct(index, speed - self.state[index], deviation);
        }
    }

    /// Every measurement is of one part of the state, with noise of its own, so each can be taken alone.
    fn correct(&mut self, index: usize, surprise: f64, deviation: f64) {
        let gain =
            self.covariance.column(index) / (self.covariance[(index, index)] + deviation.powi(2));
        self.state += gain * surprise;
        self.covariance -= gain * self.covariance.row(index);
    }

    /// Moves the origin to where the vehicle is. The attitude is absolute, and stays (section V-C).
    pub(crate) fn reset(&mut self) {
        self.state.fixed_rows_mut::<3>(0).fill(0.0);
        self.covariance.fixed_rows_mut::<3>(0).fill(0.0);
        self.covariance.fixed_columns_mut::<3>(0).fill(0.0);
    }

    /// The pose as seen from above, and its covariance.
    pub(crate) fn planar(&self) -> (Pose, Matrix3<f64>) {
        let parts = [0, 1, YAW];
        let [x, y, yaw] = parts.map(|index| self.state[index]);
        let covariance =
            Matrix3::from_fn(|row, column| self.covariance[(parts[row], parts[column])]);
        (Pose::new(x, y, wrap_angle(yaw)), covariance)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pitched_vehicle_that_circles_through_the_wrap_of_yaw_is_followed() {
        let (pitch, rate) = (0.5_f64, 0.1);
        let mut filter = Filter::new(0.0, Attitude([0.0, pitch, 0.0]));
        for tick in 1..=470 {
            let time_s = f64::from(tick) / 10.0;
            filter.predict(time_s);
            filter.handle_attitude(Attitude([0.0, pitch, wrap_angle(rate * time_s)]));
            filter.handle_doppler(Doppler { velocity: [0.3, 0.0, 0.0], deviation: 0.02 });
        }
        let (pose, covariance) = filter.planar();
        let truth = Pose::arc(0.3 * pitch.cos() * 47.0, rate * 47.0);
        assert!(pose.distance(truth) < 0.06 && covariance[(0, 0)] > 1e-4, "{pose:?} {truth:?}");
        assert!((filter.state[2] + 0.3 * pitch.sin() * 47.0).abs() < 0.06);
        filter.reset();
        assert_eq!(filter.planar().0, Pose::new(0.0, 0.0, pose.yaw));
    }
}
