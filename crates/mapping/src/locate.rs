//! Monte Carlo localisation on a map, with a likelihood field, and KLD sampling for the number of particles
//! (Fox, 2003). Another robot's sighting is León et al.'s equation 15.
//!
//! Particles are not scattered blindly, at the start or after a kidnap. Many random poses are scored on the
//! sweep at hand, and the best of those climb to where it fits.

use std::f64::consts::PI;
use std::ops::RangeInclusive;
use std::sync::Arc;

use geometry::{Grid, Occupancy, Point, Pose, Sweep};
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Random;
use crate::cloud::{Echo, cell_of, thinned};
use crate::motion::{Wheels, jitter, sampled};
use crate::particles::{climb, draw_lots, normalised};

/// The filter is updated once the robot has moved or turned this much.
const UPDATE_M: f64 = 0.25;
const UPDATE_RAD: f64 = 0.25;
/// How fast an echo's fit falls with its distance from a wall: for tracking, and for finding seeds.
const SHARP_M: f64 = 0.12;
const BLURRED_M: f64 = 0.35;
const MAX_ECHOES: usize = 50;
/// The logarithm of the odds that a perfect fit has over none. Echoes are far from independent.
const EVIDENCE: f64 = 14.0;

const PARTICLES: RangeInclusive<usize> = 300..=6000;
/// KLD sampling's bins, its bound on the divergence, and the normal quantile of 99%.
const BIN_M: f64 = 0.5;
const BIN_RAD: f64 = 0.2;
const DIVERGENCE: f64 = 0.02;
const QUANTILE: f64 = 2.33;

const TRIES_PER_M2: f64 = 100.0;
const MAX_TRIES: usize = 300_000;
const SEEDS: usize = 1500;
/// If the best particle fits worse than this for some updates in a row, seeds are added with a small weight.
const POOR_FIT: f64 = 0.55;
const POOR_UPDATES: u32 = 3;
const KIDNAP_ODDS: f64 = 0.01;
/// Particles within this of the likeliest spot count towards it.
const SAME_PLACE_M: f64 = 0.75;

/// Where a robot is believed to be.
#[derive(Debug, Clone, Copy)]
pub struct Belief {
    /// The likeliest pose.
    pub pose: Pose,
    /// The chance that it is there or close by. It is 0 while the sweeps do not fit the map.
    pub confidence: f64,
    /// How many particles the filter has.
    pub particles: usize,
}

/// Where one robot has seen another.
#[derive(Debug, Clone, Copy)]
pub struct Sighting {
    /// In the observer's frame.
    pub at: Point,
    /// The standard deviation of that.
    pub doubt_m: f64,
}

/// One robot's filter.
#[derive(Debug, Clone)]
pub struct Locator<'a> {
    map: &'a Grid,
    /// For each cell, the centimetres to the nearest wall.
    distances: Arc<[u8]>,
    floor: Arc<[Point]>,
    random: Random,
    /// All weigh the same between updates.
    particles: Vec<Pose>,
    belief: Belief,
    wheels: Wheels,
    pending: Pose,
    poor_updates: u32,
}

impl<'a> Locator<'a> {
    /// For a robot that may be anywhere. `None` if the map has no floor.
    pub fn new(map: &'a Grid, seed: u64) -> Option<Self> {
        let floor: Arc<[Point]> = map.centres(Occupancy::Free).collect();
        (!floor.is_empty()).then(|| Self {
            map,
            distances: distances_cm(map).into(),
            floor,
            random: Random::seed_from_u64(seed),
            particles: Vec::new(),
            belief: Belief { pose: Pose::default(), confidence: 0.0, particles: 0 },
            wheels: Wheels::default(),
            pending: Pose::default(),
            poor_updates: 0,
        })
    }

    /// Takes someone's word on where the robot is.
    pub fn place(&mut self, pose: Pose) {
        self.particles = Vec::from_iter(
            (0..*PARTICLES.start()).map(|_| pose * jitter(0.2, 0.1, &mut self.random)),
        );
        (self.belief, self.pending) =
            (Belief { pose, confidence: 1.0, particles: self.particles.len() }, Pose::default());
    }

    /// Takes the next sweep, and says where that was taken.
    pub fn handle_sweep(&mut self, sweep: &Sweep) -> Belief {
        self.pending = self.pending * self.wheels.motion(sweep.odometry);
        if self.particles.is_empty()
            || self.pending.position().length() > UPDATE_M
            || self.pending.yaw.abs() > UPDATE_RAD
        {
            let echoes = thinned(Echo::all(Pose::default(), sweep), 0.15);
            self.update(&Vec::from_iter(
                echoes.iter().step_by(echoes.len().div_ceil(MAX_ECHOES).max(1)).map(|echo| echo.at),
            ));
        }
        Belief { pose: self.belief.pose * self.pending, ..self.belief }
    }

    /// Takes another robot's sighting of this one, just now.
    pub fn handle_sighting(&mut self, observer: &Self, Sighting { at, doubt_m }: Sighting) {
        let witnesses = observer
            .particles
            .iter()
            .step_by(observer.particles.len().div_ceil(*PARTICLES.start()).max(1));
        let spots = Vec::from_iter(witnesses.map(|pose| *pose * observer.pending * at));
        let chance = |pose: &Pose| {
            let here = (*pose * self.pending).position();
            spots
                .iter()
                .map(|spot| (-spot.distance_squared(here) / (2.0 * doubt_m * doubt_m)).exp())
                .sum::<f64>()
        };
        let weights = Vec::from_iter(self.particles.iter().map(chance));
        // A sighting that no particle can explain is mistaken, or this robot is lost and will soon find that.
        if weights.iter().any(|weight| *weight > 1e-3) {
            self.resample(&normalised(weights.iter().map(|weight| weight.ln())));
        }
    }

    fn update(&mut self, points: &[Point]) {
        let motion = std::mem::take(&mut self.pending);
        self.particles.iter_mut().for_each(|pose| *pose = sampled(*pose, motion, &mut self.random));
        let old = self.particles.len();
        if old == 0 || self.poor_updates >= POOR_UPDATES {
            let seeds = self.seeds(points);
            self.particles.extend(seeds);
            self.poor_updates = 1;
        }
        let fits =
            Vec::from_iter(self.particles.iter().map(|pose| self.fit(*pose, points, SHARP_M)));
        let seed_odds = KIDNAP_ODDS * old.max(1) as f64 / SEEDS as f64;
        let logs = fits
            .iter()
            .enumerate()
            .map(|(index, fit)| EVIDENCE * fit + if index < old { 0.0 } else { seed_odds.ln() });
        self.resample(&normalised(logs));
        if fits.iter().all(|fit| *fit < POOR_FIT) {
            (self.poor_updates, self.belief.confidence) = (self.poor_updates + 1, 0.0);
        } else {
            self.poor_updates = 0;
        }
    }

    /// From 0 to 1.
    fn fit(&self, pose: Pose, points: &[Point], blur_m: f64) -> f64 {
        let (in_grid, width, scale) =
            (self.map.site_from_grid.to(pose), self.map.width, self.map.resolution_m.recip());
        let (shift, turn) = (in_grid.position() * scale, in_grid.direction() * scale);
        let score = |point: &Point| {
            let cell = shift + turn.rotate(*point);
            let is_inside = cell.min_element() >= 0.0 && cell.x < width as f64;
            let cm = self
                .distances
                .get((cell.y as usize).saturating_mul(width).saturating_add(cell.x as usize))
                .filter(|_| is_inside)?;
            Some((1.0 + (f64::from(*cm) / 100.0 / blur_m).powi(2)).recip())
        };
        points.iter().filter_map(score).sum::<f64>() / points.len().max(1) as f64
    }

    fn seeds(&mut self, points: &[Point]) -> Vec<Pose> {
        let area_m2 = self.floor.len() as f64 * self.map.resolution_m.powi(2);
        let anywhere = |_| {
            let at = self.floor[self.random.random_range(0..self.floor.len())];
            Pose::new(at.x, at.y, self.random.random_range(-PI..PI))
        };
        let tries = Vec::from_iter(
            (0..((area_m2 * TRIES_PER_M2) as usize).clamp(SEEDS, MAX_TRIES)).map(anywhere),
        );
        let mut scored: Vec<_> =
            tries.into_par_iter().map(|pose| (self.fit(pose, points, BLURRED_M), pose)).collect();
        scored.select_nth_unstable_by(SEEDS - 1, |a, b| b.0.total_cmp(&a.0));
        let summit = |(_, start): &(f64, Pose)| {
            climb(*start, 0.2, 3, |pose| self.fit(pose, points, SHARP_M))
        };
        scored[..SEEDS].par_iter().map(summit).collect()
    }

    fn resample(&mut self, weights: &[f64]) {
        let lots = draw_lots(weights, *PARTICLES.end(), &mut self.random);
        let bin =
            |pose: Pose| (cell_of(pose.position(), BIN_M), (pose.yaw / BIN_RAD).floor() as i32);
        let count =
            needed(FxHashSet::from_iter(lots.iter().map(|lot| bin(self.particles[*lot]))).len());
        self.belief = Belief { particles: count, ..likeliest(&self.particles, weights) };
        self.particles = draw_lots(weights, count, &mut self.random)
            .into_iter()
            .map(|lot| self.particles[lot])
            .collect();
    }
}

/// The particles that a belief over some bins takes, by Wilson and Hilferty's approximation of χ².
fn needed(bins: usize) -> usize {
    let freedom = bins.max(2) as f64 - 1.0;
    let spread = 2.0 / (9.0 * freedom);
    let count = freedom / (2.0 * DIVERGENCE) * (1.0 - spread + spread.sqrt() * QUANTILE).powi(3);
    (count as usize).clamp(*PARTICLES.start(), *PARTICLES.end())
}

/// The mean of the particles around the heaviest bin. A mean of all could lie between two places.
fn likeliest(particles: &[Pose], weights: &[f64]) -> Belief {
    let mut bins: FxHashMap<_, (f64, Pose)> = FxHashMap::default();
    for (pose, weight) in particles.iter().zip(weights) {
        bins.entry((
            cell_of(pose.position(), 2.0 * BIN_M),
            (pose.yaw / (PI / 4.0)).floor() as i32,
        ))
        .or_insert((0.0, *pose))
        .0 += weight;
    }
    let (_, mut pose) = bins.into_values().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    let mut confidence = 0.0;
    for _ in 0..2 {
        let near = particles.iter().zip(weights).filter(|(other, _)| {
            other.distance(pose) < SAME_PLACE_M && other.direction().dot(pose.direction()) > 0.5
        });
        let sum = |(total, at, facing): (f64, Point, Point), (other, weight): (&Pose, &f64)| {
            (total + weight, at + *weight * other.position(), facing + *weight * other.direction())
        };
        let (total, at, facing) = near.fold(Default::default(), sum);
        if total > 0.0 {
            (pose, confidence) = (Pose::new(at.x / total, at.y / total, facing.to_angle()), total);
        }
    }
    Belief { pose, confidence: confidence.min(1.0), particles: particles.len() }
}

/// By two passes of a chamfer mask, which is at most 8% long.
fn distances_cm(map: &Grid) -> Vec<u8> {
    let (width, side_cm) = (map.width, 100.0 * map.resolution_m as f32);
    let mut distances = Vec::from_iter(
        map.cells.iter().map(|cell| if *cell == Occupancy::Occupied { 0.0 } else { f32::INFINITY }),
    );
    for _ in 0..2 {
        for index in 0..distances.len() {
            let (has_left, has_right) = (index % width > 0, index % width + 1 < width);
            let before = [
                (1, has_left, 1.0),
                (width, true, 1.0),
                (width + 1, has_left, 1.414),
                (width - 1, has_right, 1.414),
            ];
            for (back, _, cells) in
                before.into_iter().filter(|(back, is_there, _)| *is_there && *back <= index)
            {
                distances[index] = distances[index].min(distances[index - back] + cells * side_cm);
            }
        }
        distances.reverse();
    }
    distances.into_iter().map(|cm| cm as u8).collect()
}
