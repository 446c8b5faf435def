//! Monte Carlo localisation on a map, with a likelihood field, and KLD sampling for the number of particles
//! (Fox, 2003). Another robot's sighting is León et al.'s equation 15.
//!
//! Particles are not scattered blindly, at the start or after a kidnap. Many random poses are scored on the
//! sweep at hand, and the best of those climb to where it fits.
//!
//! Once the particles agree, a [`Track`] takes over for as long as the sweeps bear it out. In a hall that is wider than the
//! laser reaches, no echo at all does so, since that is what the map expects.

use std::borrow::Cow;
use std::f64::consts::PI;
use std::ops::RangeInclusive;
use std::sync::Arc;

use geometry::{Grid, Occupancy, Point, Pose, Sweep};
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Random;
use crate::clearance::Clearance;
use crate::cloud::{Cloud, Echo, cell_of, thinned};
use crate::fit::{Estimate, NARROW, fit};
use crate::motion::{Wheels, jitter, sampled};
use crate::particles::{climb, draw_lots, normalised};
use crate::track::Track;

/// The filter is updated once the robot has moved or turned this much.
const UPDATE_M: f64 = 0.25;
const UPDATE_RAD: f64 = 0.25;
/// A robot that stands still checks its pose after this many sweeps, since it may have been set down facing a wall.
const IDLE_SWEEPS: u32 = 10;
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
const HINTED_TRIES: usize = 4000;
const SEEDS: usize = 1500;
/// If the best particle fits worse than this for some updates in a row, seeds are added with a small weight.
const POOR_FIT: f64 = 0.55;
/// Seeds are also added if the best fit falls to this share of the usual: a robot may have been carried to a room much
/// like its own.
const SLUMP: f64 = 0.85;
const FORGETTING: f64 = 0.05;
const POOR_UPDATES: u32 = 3;
const KIDNAP_ODDS: f64 = 0.01;
/// Particles within this of the likeliest spot count towards it.
const SAME_PLACE_M: f64 = 0.75;

/// A sweep bears a pose out if the map explains this share of its beams, and at most this share passes through the map's
/// walls. The rest may have met people, robots or shut doors.
const EXPLAINED_SHARE: f64 = 0.55;
const THROUGH_WALLS_SHARE: f64 = 0.08;
/// A silent beam that should have met a wall counts against a seed this many times as much as an echo counts for it.
const UNSEEN_WALL: f64 = 2.0;
/// A track begins at this confidence, if the particles' deviation is under this many metres. Its heading is then good to
/// this many radians.
const TRACKING_FROM: f64 = 0.99;
const TRACKING_FROM_M: f64 = 0.25;
const TRACKING_FROM_RAD: f64 = 0.05;
/// A fit cannot find a track's error beyond this. Particles can, where there are this many echoes.
const TRACKING_TO_M: f64 = 0.35;
const RICH_ECHOES: usize = 30;

/// How many particles speak for an observer.
const WITNESSES: usize = 100;
const POLISHING_SPACING_M: f64 = 0.08;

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

/// A map, made ready for locating on.
#[derive(Debug)]
struct Field {
    clearance: Clearance,
    walls: Cloud,
    floor: Vec<Point>,
    area_m2: f64,
}

impl Field {
    fn new(map: &Grid) -> Option<Arc<Self>> {
        let floor = Vec::from_iter(map.centres(Occupancy::Free));
        (!floor.is_empty()).then(|| {
            Arc::new(Self {
                clearance: Clearance::new(map, |index| map.cells[index] == Occupancy::Occupied),
                walls: Cloud::new(Echo::of_walls_with_sides(map)),
                area_m2: floor.len() as f64 * map.resolution_m.powi(2),
                floor,
            })
        })
    }

    /// How well some points fit the map from a pose, from 0 to 1.
    fn fit(&self, pose: Pose, points: &[Point], blur_m: f64) -> f64 {
        let misses_m = self.clearance.around_m(pose, points);
        misses_m.map(|miss_m| (1.0 + (miss_m / blur_m).powi(2)).recip()).sum::<f64>()
            / points.len().max(1) as f64
    }

    fn bears_out(&self, pose: Pose, sweep: &Sweep) -> bool {
        let silent = silent_share(sweep);
        let unseen = self.unseen_walls(pose, sweep);
        let pierced =
            (1.0 - silent) * self.clearance.blocked_share(pose, sweep.origin, &sweep.points);
        let explained = silent - unseen + (1.0 - silent) * self.fit(pose, &sweep.points, BLURRED_M);
        unseen + pierced <= THROUGH_WALLS_SHARE && explained >= EXPLAINED_SHARE
    }

    /// The share of a sweep's beams that are silent although the map has a wall in their way.
    fn unseen_walls(&self, pose: Pose, sweep: &Sweep) -> f64 {
        silent_share(sweep) * self.clearance.blocked_share(pose, sweep.origin, &sweep.misses)
    }
}

/// One robot's filter.
#[derive(Debug, Clone)]
pub struct Locator {
    field: Arc<Field>,
    random: Random,
    /// All weigh the same between updates.
    particles: Vec<Pose>,
    track: Option<Track>,
    belief: Belief,
    wheels: Wheels,
    pending: Pose,
    poor_updates: u32,
    usual_fit: f64,
    idle_sweeps: u32,
    /// Where the next seeds go, if not everywhere.
    hint: Vec<Point>,
}

impl Locator {
    /// For a robot that may be anywhere. `None` if the map has no floor.
    pub fn new(map: &Grid, seed: u64) -> Option<Self> {
        Some(Self {
            field: Field::new(map)?,
            random: Random::seed_from_u64(seed),
            particles: Vec::new(),
            track: None,
            belief: Belief { pose: Pose::default(), confidence: 0.0, particles: 0 },
            wheels: Wheels::default(),
            pending: Pose::default(),
            poor_updates: 0,
            usual_fit: POOR_FIT,
            idle_sweeps: 0,
            hint: Vec::new(),
        })
    }

    /// Takes someone's word on where the robot is.
    pub fn place(&mut self, pose: Pose) {
        self.pending = Pose::default();
        self.follow(Track::within(pose, 0.2, 0.1));
        self.belief.confidence = 1.0;
    }

    /// Takes the next sweep, and says where that was taken.
    pub fn handle_sweep(&mut self, sweep: &Sweep) -> Belief {
        self.pending = self.pending * self.wheels.motion(sweep.odometry);
        self.idle_sweeps += 1;
        let is_due = self.particles.is_empty()
            || self.pending.position().length() > UPDATE_M
            || self.pending.yaw.abs() > UPDATE_RAD;
        if is_due || self.idle_sweeps >= IDLE_SWEEPS {
            self.idle_sweeps = 0;
            let echoes = thinned(Echo::all(Pose::default(), sweep), 0.15);
            let points = Vec::from_iter(
                echoes.iter().step_by(echoes.len().div_ceil(MAX_ECHOES).max(1)).map(|echo| echo.at),
            );
            let believed = self.belief.pose * self.pending;
            if !self.keep_track(is_due, &echoes, &points, sweep)
                && (is_due || self.field.fit(believed, &points, SHARP_M) < POOR_FIT)
            {
                self.update(&points, sweep);
                self.begin_track(sweep);
            }
        }
        Belief { pose: self.belief.pose * self.pending, ..self.belief }
    }

    /// Carries on with a later edition of the map, in the same frame.
    pub fn set_map(&mut self, map: &Grid) {
        self.field = Field::new(map).unwrap_or_else(|| self.field.clone());
    }

    /// Forgets where the robot was, and looks for it within some metres of a spot, facing any way.
    pub fn seek_near(&mut self, spot: Point, doubt_m: f64) {
        let around = |_| spot + jitter(doubt_m, 0.0, &mut self.random).position();
        self.hint = (0..HINTED_TRIES).map(around).collect();
        self.particles.clear();
        self.track = None;
    }

    /// The pose near a believed one at which a sweep fits best, to a fraction of a cell.
    pub fn polished(&self, pose: Pose, sweep: &Sweep) -> Pose {
        let echoes = thinned(Echo::all(Pose::default(), sweep), POLISHING_SPACING_M);
        let prior = Estimate::within(pose, SHARP_M, SHARP_M / 2.0);
        fit(&self.field.walls, &echoes, pose, prior, NARROW).estimate.pose
    }

    /// Samples of where on the map a point of the robot's frame may be.
    pub fn spots_of(&self, at: Point) -> Vec<Point> {
        let witnesses =
            self.particles.iter().step_by(self.particles.len().div_ceil(WITNESSES).max(1));
        witnesses.map(|pose| *pose * self.pending * at).collect()
    }

    /// Takes another robot's [samples](Self::spots_of) of where it has just seen this one, and their error.
    pub fn handle_sighting(&mut self, spots: &[Point], doubt_m: f64) {
        let chance = |pose: &Pose| {
            let here = (*pose * self.pending).position();
            spots
                .iter()
                .map(|spot| (-spot.distance_squared(here) / (2.0 * doubt_m * doubt_m)).exp())
                .sum::<f64>()
        };
        let weights = Vec::from_iter(self.particles.iter().map(chance));
        // A sighting that no particle can explain is mistaken, or this robot is lost and will soon find that.
        if self.track.is_none() && weights.iter().any(|weight| *weight > 1e-3) {
            self.resample(&normalised(weights.iter().map(|weight| weight.ln())));
        }
    }

    /// Whether there is a track that the sweep bears out. If not, the particles go on from where it was.
    fn keep_track(
        &mut self,
        has_moved: bool,
        echoes: &[Echo],
        points: &[Point],
        sweep: &Sweep,
    ) -> bool {
        let Some(track) = self.track.take() else { return false };
        let next = track.advanced(self.pending, echoes, &self.field.walls);
        let is_too_vague = next.deviation_m() > TRACKING_TO_M && echoes.len() >= RICH_ECHOES;
        if is_too_vague || !self.field.bears_out(next.pose, sweep) {
            return false;
        }
        self.track = Some(track);
        if has_moved {
            self.pending = Pose::default();
            self.follow(next);
            // The particles must know how good a fit has been, to notice a slump once they take over.
            if echoes.len() >= RICH_ECHOES {
                self.usual_fit +=
                    FORGETTING * (self.field.fit(next.pose, points, SHARP_M) - self.usual_fit);
            }
        }
        true
    }

    fn begin_track(&mut self, sweep: &Sweep) {
        let Belief { pose, confidence, .. } = self.belief;
        let squares = self.particles.iter().map(|it| it.distance(pose).min(SAME_PLACE_M).powi(2));
        let deviation_m = (squares.sum::<f64>() / self.particles.len() as f64).sqrt();
        if confidence >= TRACKING_FROM
            && deviation_m < TRACKING_FROM_M
            && self.field.bears_out(pose, sweep)
        {
            self.follow(Track::within(pose, deviation_m.max(SHARP_M), TRACKING_FROM_RAD));
        }
    }

    fn follow(&mut self, track: Track) {
        self.particles = (0..*PARTICLES.start()).map(|_| track.sample(&mut self.random)).collect();
        let (confidence, particles) = (track.chance_within(SAME_PLACE_M), self.particles.len());
        self.belief = Belief { pose: track.pose, confidence, particles };
        (self.track, self.poor_updates) = (Some(track), 0);
    }

    fn update(&mut self, points: &[Point], sweep: &Sweep) {
        let motion = std::mem::take(&mut self.pending);
        self.particles.iter_mut().for_each(|pose| *pose = sampled(*pose, motion, &mut self.random));
        let old = self.particles.len();
        if old == 0 || self.poor_updates >= POOR_UPDATES {
            let seeds = self.seeds(points);
            self.particles.extend(seeds);
            self.poor_updates = 1;
        }
        let fits = Vec::from_iter(
            self.particles.iter().map(|pose| self.field.fit(*pose, points, SHARP_M)),
        );
        let seed_odds = KIDNAP_ODDS * old.max(1) as f64 / SEEDS as f64;
        // A few echoes fit in many places. Silence tells those apart, but takes too long to weigh at every update.
        let has_seeds = self.particles.len() > old;
        let unseen = |pose| if has_seeds { self.field.unseen_walls(pose, sweep) } else { 0.0 };
        let logs = fits.iter().zip(&self.particles).enumerate().map(|(index, (fit, pose))| {
            EVIDENCE * (fit - UNSEEN_WALL * unseen(*pose))
                + if index < old { 0.0 } else { seed_odds.ln() }
        });
        self.resample(&normalised(logs));
        let best = fits.into_iter().fold(0.0, f64::max);
        self.poor_updates =
            if best < POOR_FIT.max(SLUMP * self.usual_fit) { self.poor_updates + 1 } else { 0 };
        self.usual_fit += FORGETTING * (best - self.usual_fit);
        if best < POOR_FIT {
            self.belief.confidence = 0.0;
        }
    }

    fn seeds(&mut self, points: &[Point]) -> Vec<Pose> {
        let Field { floor, area_m2, .. } = &*self.field;
        let (count, spots) = match std::mem::take(&mut self.hint) {
            hint if hint.is_empty() => ((area_m2 * TRIES_PER_M2) as usize, Cow::from(floor)),
            hint => (HINTED_TRIES, hint.into()),
        };
        let anywhere = |_| {
            let at = spots[self.random.random_range(0..spots.len())];
            Pose::new(at.x, at.y, self.random.random_range(-PI..PI))
        };
        let tries = Vec::from_iter((0..count.clamp(SEEDS, MAX_TRIES)).map(anywhere));
        let mut scored: Vec<_> = tries
            .into_par_iter()
            .map(|pose| (self.field.fit(pose, points, BLURRED_M), pose))
            .collect();
        scored.select_nth_unstable_by(SEEDS - 1, |a, b| b.0.total_cmp(&a.0));
        let summit = |(_, start): &(f64, Pose)| {
            climb(*start, 0.2, 3, |pose| self.field.fit(pose, points, SHARP_M))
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

fn silent_share(Sweep { points, misses, .. }: &Sweep) -> f64 {
    misses.len() as f64 / (misses.len() + points.len()).max(1) as f64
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
