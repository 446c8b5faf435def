//! The paper's own method (section IV): a merit function, and a search by particles for its least value.
//!
//! As printed, algorithm 2 adds the threshold for every pair of a light and a lamp that do not match, which
//! makes the error all but constant. This follows the text around it: a light and a lamp match if each is the
//! other's nearest, and the threshold is added once for each light that is left over.
//!
//! Distances are angles in the sky, which are pixels to scale for an equidistant lens. The paper gives neither
//! its threshold nor its noise, so those are guesses, which give about its mean error. The first particles
//! are spread over the rectangle around the lamps, since no floor plan is at hand.

use std::f64::consts::PI;

use geometry::{Point, Pose};
use model::{Fisheye, Lamp};
use rand::RngExt;
use rand_distr::StandardNormal;

use crate::detect::Light;
use crate::fit::LAMPS_IN_VIEW;
use crate::lamps::Lamps;
use crate::{Random, level};

/// The paper's numbers of particles and rounds.
const FIRST_PARTICLES: usize = 702;
const PARTICLES: usize = 200;
const ROUNDS: i32 = 6;
/// The best 15% have five children each, and the next 25% have one.
const BROODS: [(usize, usize); 2] = [(PARTICLES * 15 / 100, 5), (PARTICLES * 25 / 100, 1)];

/// A light and a lamp match within this angle.
const THRESHOLD_RAD: f64 = 0.35;
/// The standard deviations between parent and child in the first round, and the share that each round keeps.
const NOISE_M: f64 = 1.5;
const NOISE_RAD: f64 = 0.25;
const NOISE_KEPT: f64 = 0.7;

/// The best particle.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Found {
    pub(crate) pose: Pose,
    pub(crate) matched: usize,
}

/// `None` if no particle matches any light.
pub(crate) fn search(
    lights: &[Light],
    lamps: &Lamps,
    lens_height_m: f64,
    random: &mut Random,
) -> Option<Found> {
    let skies = Vec::from_iter(lights.iter().map(|it| Fisheye::sky_of(level(&it.ray), it.ray.z)));
    let judged = |pose: Pose| {
        let near = lamps.near(pose.position(), LAMPS_IN_VIEW);
        (pose, merit(&skies, &project(pose, &near, lens_height_m)))
    };
    let positions = || lamps.all().iter().map(|lamp| lamp.position);
    let (low, high) = (positions().reduce(Point::min)?, positions().reduce(Point::max)?);
    let mut particles = Vec::from_iter((0..FIRST_PARTICLES).map(|_| {
        let position = low + (high - low) * Point::new(random.random(), random.random());
        judged(Pose::new(position.x, position.y, random.random_range(-PI..PI)))
    }));
    let select = |particles: &mut Vec<(Pose, (f64, usize))>| {
        particles.sort_by(|(_, a), (_, b)| a.0.total_cmp(&b.0));
        particles.truncate(PARTICLES);
    };
    select(&mut particles);
    for round in 0..ROUNDS {
        let broods = BROODS.into_iter().flat_map(|(count, size)| std::iter::repeat_n(size, count));
        let mut noise = || NOISE_KEPT.powi(round) * random.sample::<f64, _>(StandardNormal);
        for (parent, size) in broods.enumerate() {
            for _ in 0..size {
                let step = Pose::new(NOISE_M * noise(), NOISE_M * noise(), NOISE_RAD * noise());
                particles.push(judged(particles[parent].0 * step));
            }
        }
        select(&mut particles);
    }
    let (pose, (_, matched)) = *particles.first()?;
    (matched > 0).then_some(Found { pose, matched })
}

/// Algorithm 1: where the lamps would be in the sky of an upright camera.
fn project(site_from_camera: Pose, lamps: &[Lamp], lens_height_m: f64) -> Vec<Point> {
    let unturn = Point::from_angle(-site_from_camera.yaw);
    let offset = |lamp: &Lamp| unturn.rotate(lamp.position - site_from_camera.position());
    lamps.iter().map(|lamp| Fisheye::sky_of(offset(lamp), lamp.height_m - lens_height_m)).collect()
}

/// Equation 5: the summed error for each match, which is infinite without one. Then how many there are.
fn merit(lights: &[Point], lamps: &[Point]) -> (f64, usize) {
    let nearest = |points: &[Point], to: Point| {
        let distances = points.iter().map(|point| point.distance_squared(to)).enumerate();
        distances.min_by(|a, b| a.1.total_cmp(&b.1))
    };
    let (mut error, mut matched) = (0.0, 0);
    for (index, light) in lights.iter().enumerate() {
        let found = nearest(lamps, *light).filter(|(lamp, squared)| {
            *squared <= THRESHOLD_RAD.powi(2)
                && nearest(lights, lamps[*lamp]).is_some_and(|(back, _)| back == index)
        });
        error += found.map_or(THRESHOLD_RAD, |(_, squared)| squared.sqrt());
        matched += usize::from(found.is_some());
    }
    (if matched == 0 { f64::INFINITY } else { error / matched as f64 }, matched)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lamp_matches_one_light_and_each_spare_light_costs_the_threshold() {
        let lights = [Point::new(0.02, 0.0), Point::new(-0.05, 0.0), Point::new(1.0, 0.04)];
        let (value, matched) = merit(&lights, &[Point::ZERO, Point::X, -Point::Y, Point::Y]);
        assert_eq!(matched, 2);
        assert!((value - (0.02 + THRESHOLD_RAD + 0.04) / 2.0).abs() < 1e-12);
        assert_eq!(merit(&lights, &[]), (f64::INFINITY, 0));
    }
}
