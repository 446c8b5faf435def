//! Matches lights with lamps near a guessed pose, and refines the pose: the update of an iterated Kalman filter.
//!
//! The paper takes the camera to be upright and puts its errors down to sway. Here the mast's tilt is solved for
//! with the pose, afresh in each picture. Lights are matched one at a time, and each match narrows the gate for
//! the next. The product of their likelihoods is the evidence by which rival poses are compared.

use std::f64::consts::TAU;

use geometry::{Point, Pose, wrap_angle};
use model::Lamp;
use nalgebra::{Matrix2, Matrix2x5, Matrix5, Matrix5x2, Vector2, Vector5};

use crate::detect::Light;
use crate::estimate::Estimate;
use crate::{Vector, level, raised};

/// The standard deviation of a mast's tilt about each axis: a little over the 2° of a rough floor.
pub(crate) const SWAY_RAD: f64 = 0.045;
/// The standard deviation of a light's direction: half a pixel, and a lens that is calibrated to a quarter of a degree.
const DIRECTION_RAD: f64 = 0.005;
/// The standard deviation of a lamp's position on the map.
pub(crate) const LAMP_M: f64 = 0.05;
/// Enough lamps to account for the strongest lights, though half are hidden.
pub(crate) const LAMPS_IN_VIEW: usize = 96;

/// The squared Mahalanobis distance within which 99.8% of true matches lie.
const GATE: f64 = 12.4;
/// The squared Mahalanobis distance from its guess within which 99.99% of true poses lie.
const POSE_GATE: f64 = 21.0;
/// A light is tried against so many of the lamps nearest to it, within an angle of this cosine.
const OPTIONS: usize = 4;
const OPTION_COSINE: f64 = 0.8;
/// Lights that are no lamp, for each steradian: two in a picture.
const STRAYS_PER_SR: f64 = 0.3;
/// The chance of seeing a lamp overhead. It falls to half at `HALF_SEEN` times the lamp's height away.
const SEEN: f64 = 0.75;
const HALF_SEEN: f64 = 2.5;
/// The most evidence that unseen lamps can cost. A wall or a switch may account for them all.
const MAX_UNSEEN: f64 = 3.0;
/// The first pass takes only the seeds. The others match the rest, each from a better pose.
const PASSES: usize = 4;
/// Each of so many strong lights is tried as the first match, in case the strongest are strays.
const OPENERS: usize = 4;

/// A light and the lamp that it is taken for, by their indices.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Match {
    pub(crate) light: usize,
    pub(crate) lamp: usize,
}

/// How a camera stands.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stance {
    /// The pose of the mast's foot.
    pub(crate) pose: Pose,
    /// Which way the mast leans on the site's map, and by how many radians.
    pub(crate) tilt: Point,
}

impl Stance {
    pub(crate) fn upright(pose: Pose) -> Self {
        Self { pose, tilt: Point::ZERO }
    }

    pub(crate) fn lens(&self, height_m: f64) -> Vector {
        raised(self.pose.position() + self.tilt * height_m, height_m)
    }

    /// The direction of each light on the site.
    pub(crate) fn rays(&self, lights: &[Light]) -> Vec<Vector> {
        let lean = nalgebra::Rotation3::new(raised(self.tilt.perp(), 0.0));
        let turn = lean * nalgebra::Rotation3::from_axis_angle(&Vector::z_axis(), self.pose.yaw);
        lights.iter().map(|light| turn * light.ray).collect()
    }

    fn shifted(&self, by: &Vector5<f64>) -> Self {
        let Pose { x, y, yaw } = self.pose;
        let pose = Pose::new(x + by[0], y + by[1], wrap_angle(yaw + by[2]));
        Self { pose, tilt: self.tilt + Point::new(by[3], by[4]) }
    }
}

/// A pose, and how well it accounts for a picture.
#[derive(Debug, Clone)]
pub(crate) struct Fit {
    pub(crate) estimate: Estimate,
    pub(crate) tilt: Point,
    pub(crate) matches: Vec<Match>,
    /// The logarithm of how much likelier the lights are from about the guess than as strays.
    pub(crate) evidence: f64,
    /// The sum of the matches' squared Mahalanobis distances, which has two degrees of freedom for each.
    pub(crate) strain: f64,
}

/// One picture, and the lamps that it may show.
#[derive(Debug, Clone, Copy)]
pub(crate) struct View<'a> {
    pub(crate) lights: &'a [Light],
    pub(crate) lamps: &'a [Lamp],
    pub(crate) lens_height_m: f64,
    /// The standard deviation of the lamps' places.
    pub(crate) lamp_m: f64,
}

impl View<'_> {
    /// The best fit near a guess, if any light matches.
    pub(crate) fn follow(&self, guess: &Estimate) -> Option<Fit> {
        let sky = Sky::new(self, &Stance::upright(guess.pose));
        let openers = (0..self.lights.len().min(OPENERS)).flat_map(|light| sky.options(light));
        let fits = openers.filter_map(|opener| self.grow(guess, &[opener]));
        fits.max_by(|a, b| a.evidence.total_cmp(&b.evidence))
    }

    /// The fit that follows from some matches, unless they are at odds with the guess.
    pub(crate) fn grow(&self, guess: &Estimate, seeds: &[Match]) -> Option<Fit> {
        let mut stance = Stance::upright(guess.pose);
        let mut filter = Filter::new(guess, &stance);
        filter.matches = seeds.to_vec();
        for pass in 0..PASSES {
            let sky = Sky::new(self, &stance);
            let mut known = Vec::from_iter(filter.matches.iter().map(|pair| sky.sight(*pair)));
            // The worst come last, where the gate is narrow enough to refuse them.
            known.sort_by(|a, b| a.misfit().total_cmp(&b.misfit()));
            filter = Filter::new(guess, &stance);
            known.into_iter().for_each(|sight| filter.take_best([sight]));
            if filter.matches.is_empty() {
                return None;
            }
            for light in (0..self.lights.len()).filter(|_| pass > 0) {
                if filter.matches.iter().all(|pair| pair.light != light) {
                    filter.take_best(sky.options(light).map(|pair| sky.sight(pair)));
                }
            }
            stance = stance.shifted(&filter.shift);
        }
        let unseen: f64 = (0..self.lamps.len())
            .filter(|lamp| filter.matches.iter().all(|pair| pair.lamp != *lamp))
            .map(|lamp| chance_of_seeing(&self.lamps[lamp], stance.pose.position()))
            .sum();
        let moved = difference(stance.pose, guess.pose);
        let is_near = moved.dot(&(guess.covariance.try_inverse()? * moved)) < POSE_GATE;
        let covariance = filter.covariance.fixed_view::<3, 3>(0, 0).into_owned();
        is_near.then(|| Fit {
            estimate: Estimate { pose: stance.pose, covariance },
            tilt: stance.tilt,
            matches: filter.matches,
            strain: filter.strain,
            evidence: filter.evidence - MAX_UNSEEN * unseen / (unseen + MAX_UNSEEN),
        })
    }
}

fn chance_of_seeing(lamp: &Lamp, from: Point) -> f64 {
    SEEN / (1.0 + lamp.position.distance_squared(from) / (HALF_SEEN * lamp.height_m).powi(2))
}

fn difference(a: Pose, b: Pose) -> Vector {
    raised(a.position() - b.position(), wrap_angle(a.yaw - b.yaw))
}

/// The directions of the lights and of the lamps from one stance.
struct Sky<'a> {
    view: &'a View<'a>,
    lens: Vector,
    lights: Vec<Vector>,
    lamps: Vec<Vector>,
}

/// What one match says, to first order.
struct Residual {
    pair: Match,
    /// From the lamp to the light, in radians: sideways, and upwards.
    miss: Vector2<f64>,
    /// How much of that a change of x, y, yaw and tilt would take away.
    slope: Matrix2x5<f64>,
    variance: f64,
    chance: f64,
}

impl Residual {
    fn misfit(&self) -> f64 {
        self.miss.norm_squared() / self.variance
    }
}

impl<'a> Sky<'a> {
    fn new(view: &'a View, stance: &Stance) -> Self {
        let lens = stance.lens(view.lens_height_m);
        let towards = |lamp: &Lamp| (raised(lamp.position, lamp.height_m) - lens).normalize();
        let lamps = view.lamps.iter().map(towards).collect();
        Self { view, lens, lights: stance.rays(view.lights), lamps }
    }

    fn options(&self, light: usize) -> impl Iterator<Item = Match> + use<> {
        let mut best = [(OPTION_COSINE, None); OPTIONS];
        for (lamp, towards) in self.lamps.iter().enumerate() {
            let cosine = towards.dot(&self.lights[light]);
            if cosine > best[OPTIONS - 1].0 {
                let rank = best.partition_point(|other| other.0 >= cosine);
                best[rank..].rotate_right(1);
                best[rank] = (cosine, Some(lamp));
            }
        }
        best.into_iter().filter_map(move |(_, lamp)| Some(Match { light, lamp: lamp? }))
    }

    fn sight(&self, pair: Match) -> Residual {
        let (lamp, towards) = (&self.view.lamps[pair.lamp], self.lamps[pair.lamp]);
        let range_m = (raised(lamp.position, lamp.height_m) - self.lens).norm();
        let sideways = raised(level(&towards).normalize_or(Point::X).perp(), 0.0);
        let axes = [sideways, towards.cross(&sideways)];
        let rows = axes.map(|axis| {
            let by_position = -level(&axis) / range_m;
            let by_turn = axis.cross(&towards);
            let by_tilt = by_position * self.view.lens_height_m - level(&by_turn).perp();
            [by_position.x, by_position.y, by_turn.z, by_tilt.x, by_tilt.y]
        });
        Residual {
            pair,
            miss: axes.map(|axis| axis.dot(&self.lights[pair.light])).into(),
            slope: Matrix5x2::from(rows).transpose(),
            variance: DIRECTION_RAD.powi(2) + (self.view.lamp_m / range_m).powi(2),
            chance: chance_of_seeing(lamp, level(&self.lens)),
        }
    }
}

/// A linear Kalman filter of the change to a stance.
struct Filter {
    shift: Vector5<f64>,
    covariance: Matrix5<f64>,
    matches: Vec<Match>,
    evidence: f64,
    strain: f64,
}

impl Filter {
    fn new(guess: &Estimate, stance: &Stance) -> Self {
        let back = difference(guess.pose, stance.pose);
        let mut covariance = Matrix5::from_diagonal_element(SWAY_RAD.powi(2));
        covariance.fixed_view_mut::<3, 3>(0, 0).copy_from(&guess.covariance);
        let shift = Vector5::new(back.x, back.y, back.z, -stance.tilt.x, -stance.tilt.y);
        Self { shift, covariance, matches: Vec::new(), evidence: 0.0, strain: 0.0 }
    }

    /// Takes the likeliest of some matches, if its lamp is free and it is within the gate.
    fn take_best(&mut self, sights: impl IntoIterator<Item = Residual>) {
        let is_free =
            |sight: &Residual| self.matches.iter().all(|pair| pair.lamp != sight.pair.lamp);
        let weighed = sights.into_iter().filter(is_free).filter_map(|sight| {
            let across = self.covariance * sight.slope.transpose();
            let doubt = sight.slope * across + Matrix2::from_diagonal_element(sight.variance);
            let (surprise, inverse) = (sight.miss - sight.slope * self.shift, doubt.try_inverse()?);
            let distance = Some(surprise.dot(&(inverse * surprise))).filter(|it| *it < GATE)?;
            let area = TAU * (doubt.m11 * doubt.m22 - doubt.m12 * doubt.m21).sqrt();
            let evidence = (sight.chance / area / STRAYS_PER_SR).ln() - distance / 2.0;
            Some((evidence, sight.pair, across, inverse, surprise))
        });
        if let Some((evidence, pair, across, inverse, surprise)) =
            weighed.max_by(|a, b| a.0.total_cmp(&b.0))
        {
            let gain = across * inverse;
            self.shift += gain * surprise;
            let narrowed = self.covariance - gain * across.transpose();
            self.covariance = (narrowed + narrowed.transpose()) / 2.0;
            self.matches.push(pair);
            self.evidence += evidence;
            self.strain += surprise.dot(&(inverse * surprise));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tilted_camera_is_placed_despite_a_strong_stray() {
        let lamps = [(4.0, 1.0, 9.0), (-6.0, 3.0, 9.0), (1.0, -2.0, 3.0), (0.0, 7.0, 4.0)]
            .map(|(x, y, height_m)| Lamp::new(x, y, height_m));
        let truth = Stance { pose: Pose::new(0.5, 0.2, 1.0), tilt: Point::new(0.05, -0.03) };
        let axes = truth.rays(&[Vector::x(), Vector::y(), Vector::z()].map(|ray| Light { ray }));
        let mut lights = vec![Light { ray: Vector::new(0.2, 0.0, 1.0).normalize() }];
        lights.extend(lamps.map(|lamp| {
            let towards = (raised(lamp.position, lamp.height_m) - truth.lens(1.8)).normalize();
            Light { ray: Vector::from_fn(|axis, _| axes[axis].dot(&towards)) }
        }));
        let view = View { lights: &lights, lamps: &lamps, lens_height_m: 1.8, lamp_m: LAMP_M };
        let fit = view.follow(&Estimate::within(Pose::new(0.2, 0.4, 0.9), (0.3, 0.15))).unwrap();
        assert!(fit.matches.len() == 4 && fit.matches.iter().all(|it| it.light == it.lamp + 1));
        assert!(fit.estimate.pose.distance(truth.pose) < 0.03, "{fit:?}");
        assert!(fit.tilt.distance(truth.tilt) < 0.005, "{fit:?}");
    }
}
