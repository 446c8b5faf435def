//! The three kinds of SLAM that León et al. (2009) compare, each on occupancy grids. None revises its past:
//! a loop closes only if some particle happens to have been right.

use std::sync::Arc;

use geometry::{Point, Pose, Sweep};
use nalgebra::{Matrix3, Vector3};
use rand::SeedableRng;
use rayon::prelude::*;

use crate::Random;
use crate::evidence::Evidence;
use crate::fit::{self, Estimate};
use crate::motion::{Wheels, expected, normal, sampled};
use crate::particles::{climb, draw_lots, normalised};

const CELL_M: f64 = 0.05;
const UPDATE_M: f64 = 0.4;
const UPDATE_RAD: f64 = 0.3;
/// The standard deviation of an echo, and the log likelihood of an echo that has no wall near it.
const NOISE_M: f64 = 0.05;
const UNEXPLAINED: f64 = -2.0;
/// Echoes are not independent, and weights that took them to be would leave one particle at every step.
const TEMPERING: f64 = 0.03;
/// The improved proposal is measured at poses this many metres and radians around the best.
const PROPOSAL_STEP: [f64; 3] = [0.01, 0.01, 0.003];

/// How each particle's next pose is proposed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// A single particle takes the pose of the greatest likelihood.
    ScanMatching,
    /// From odometry alone, with resampling at every step.
    FastSlam,
    /// From a Gaussian around the matched pose, with resampling when few particles count (Grisetti et al.).
    RaoBlackwellised,
}

/// A pose at an update, after those before it. Particles share their ancestors'.
#[derive(Debug)]
struct Trail(Pose, Option<Arc<Trail>>);

/// Dropping a long trail link by link keeps it off the stack.
impl Drop for Trail {
    fn drop(&mut self) {
        while let Some(mut earlier) = self.1.take().and_then(Arc::into_inner) {
            self.1 = earlier.1.take();
        }
    }
}

#[derive(Debug, Clone)]
struct Particle {
    trail: Arc<Trail>,
    map: Evidence,
    log_weight: f64,
}

/// Takes a robot's sweeps in order, and finds where each was taken.
#[derive(Debug)]
pub struct Filter {
    method: Method,
    count: usize,
    random: Random,
    particles: Vec<Particle>,
    wheels: Wheels,
    pending: Pose,
    updates: usize,
    /// Each sweep's latest update, and the odometry since.
    track: Vec<(usize, Pose)>,
}

impl Filter {
    /// Scan matching has one particle, however many are asked for.
    pub fn new(method: Method, particles: usize, seed: u64) -> Self {
        let count = if method == Method::ScanMatching { 1 } else { particles.max(1) };
        let (particles, wheels, pending, updates, track) = Default::default();
        Self {
            method,
            count,
            random: Random::seed_from_u64(seed),
            particles,
            wheels,
            pending,
            updates,
            track,
        }
    }

    /// Takes the next sweep.
    pub fn handle_sweep(&mut self, sweep: &Sweep) {
        self.pending = self.pending * self.wheels.motion(sweep.odometry);
        if self.particles.is_empty() {
            let mut map = Evidence::new(CELL_M);
            map.add(sweep.odometry, sweep);
            self.particles =
                vec![
                    Particle { trail: Arc::new(Trail(sweep.odometry, None)), map, log_weight: 0.0 };
                    self.count
                ];
        } else if self.pending.position().length() > UPDATE_M || self.pending.yaw.abs() > UPDATE_RAD
        {
            self.update(sweep);
        }
        self.track.push((self.updates, self.pending));
    }

    /// The pose of every sweep, by the heaviest particle.
    pub fn finish(self) -> Vec<Pose> {
        let best = self.particles.iter().max_by(|a, b| a.log_weight.total_cmp(&b.log_weight));
        let trail = Vec::from_iter(
            std::iter::successors(best.map(|best| &best.trail), |link| link.1.as_ref())
                .map(|link| link.0),
        );
        self.track.iter().map(|(update, since)| trail[self.updates - update] * *since).collect()
    }

    fn update(&mut self, sweep: &Sweep) {
        let weights = normalised(self.particles.iter().map(|particle| particle.log_weight));
        let effective = weights.iter().map(|weight| weight * weight).sum::<f64>().recip();
        if self.method == Method::FastSlam || effective < self.count as f64 / 2.0 {
            let lots = draw_lots(&weights, self.count, &mut self.random).into_iter();
            self.particles = lots
                .map(|lot| Particle { log_weight: 0.0, ..self.particles[lot].clone() })
                .collect();
        }
        let (motion, method) = (std::mem::take(&mut self.pending), self.method);
        let randoms = Vec::from_iter((0..self.count).map(|_| Random::from_rng(&mut self.random)));
        self.particles.par_iter_mut().zip(randoms).for_each(|(particle, mut random)| {
            let (pose, log_weight) = particle.propose(method, motion, &sweep.points, &mut random);
            particle.log_weight += log_weight;
            particle.trail = Arc::new(Trail(pose, Some(particle.trail.clone())));
            particle.map.add(pose, sweep);
        });
        self.updates += 1;
    }
}

impl Particle {
    /// The next pose, and the logarithm of what the weight is to be multiplied by.
    fn propose(
        &self,
        method: Method,
        motion: Pose,
        points: &[Point],
        random: &mut Random,
    ) -> (Pose, f64) {
        let Estimate { pose: guess, information } = expected(self.trail.0, motion);
        let posterior = |pose: Pose| {
            let surprise = fit::vector(guess.to(pose));
            self.likelihood(pose, points) - surprise.dot(&(information * surprise)) / 2.0
        };
        let matched = || climb(guess, 0.08, 6, posterior);
        match method {
            Method::ScanMatching => (matched(), 0.0),
            Method::FastSlam => {
                let pose = sampled(self.trail.0, motion, random);
                (pose, 10.0 * TEMPERING * self.likelihood(pose, points))
            }
            Method::RaoBlackwellised => {
                let (peak, step) = (matched(), Vector3::from(PROPOSAL_STEP));
                let offsets = Vec::from_iter((0..27).map(|n: i32| {
                    Vector3::new(n / 9, n / 3 % 3, n % 3)
                        .map(|it| f64::from(it - 1))
                        .component_mul(&step)
                }));
                let logs = Vec::from_iter(
                    offsets.iter().map(|offset| posterior(peak * fit::pose(*offset))),
                );
                let weights = normalised(logs.iter().copied());
                let mean: Vector3<f64> =
                    offsets.iter().zip(&weights).map(|(offset, weight)| offset * *weight).sum();
                let covariance: Matrix3<f64> = offsets
                    .iter()
                    .zip(&weights)
                    .map(|(offset, weight)| (offset - mean) * (offset - mean).transpose() * *weight)
                    .sum();
                let noise = covariance
                    .cholesky()
                    .map(|root| root.l() * Vector3::from_fn(|_, _| normal(random)));
                let middle = offsets.len() / 2;
                (
                    peak * fit::pose(mean + noise.unwrap_or_default()),
                    TEMPERING * (logs[middle] - weights[middle].max(1e-300).ln()),
                )
            }
        }
    }

    fn likelihood(&self, pose: Pose, points: &[Point]) -> f64 {
        let (shift, turn) = (pose.position(), pose.direction());
        let log = |point: &Point| {
            self.map.miss_squared(shift + turn.rotate(*point)).map_or(UNEXPLAINED, |square| {
                (-square / (2.0 * NOISE_M * NOISE_M)).max(UNEXPLAINED)
            })
        };
        points.iter().map(log).sum()
    }
}
