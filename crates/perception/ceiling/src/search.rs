//! Finds the poses that one picture could have been taken from, with no guess to start at.
//!
//! Two lights that are taken for two lamps fix a pose, if they are about as far apart as the lamps. So pairs of
//! strong lights are tried against every pair of neighbouring lamps. The poses are ranked roughly, and the best
//! at each place are fitted. Unlike the paper's particles, this finds a pose's twins as surely as the pose.

use geometry::{Point, Pose, wrap_angle};
use model::Lamp;
use rand::seq::SliceRandom;

use crate::detect::Light;
use crate::estimate::Estimate;
use crate::fit::{Fit, LAMP_M, LAMPS_IN_VIEW, Match, SWAY_RAD, View};
use crate::lamps::Lamps;
use crate::{Random, level};

/// So many lamps are tried as the first of a pair in one search, which bounds its time.
pub(crate) const MAX_ANCHORS: usize = 128;
/// The most pairs of lights in a search, and the most tries of a pair at an anchor. At `MAX_ANCHORS`, that is six
/// pairs.
const MAX_PAIRS: usize = 16;
const MAX_TRIES: usize = 6 * MAX_ANCHORS;
/// Pairs are drawn from so many of the strongest lights.
const STRONG: usize = 8;
/// The sine of the least elevation at which a light's distance can be told despite sway.
const MIN_STEEPNESS: f64 = 0.12;
/// The cosine of the least angle between a pair. Closer lights give a poor heading.
const PAIR_COSINE: f64 = 0.97;
/// The second lamp of a pair is one of so many around the first.
const PARTNERS: usize = 32;
/// Standard deviations by which the two distances may differ.
const LENGTH_GATE: f64 = 2.0;

/// A rough ranking takes so many lights and lamps, and forgives a miss of up to about three times the sway.
const RANKING_LIGHTS: usize = 12;
const RANKING_LAMPS: usize = 48;
const RANKING_RAD: f32 = 0.12;
/// So many poses are fitted: in all, and at one place, which leaves room for its rivals.
const FITS: usize = 64;
const FITS_AT_A_PLACE: usize = 3;
/// Poses within these metres and radians of each other are one place.
const PLACE: (f64, f64) = (0.6, 0.2);
/// The doubt of a pose from a pair. It is the same for all, so that their evidence can be compared.
const VAGUE: (f64, f64) = (1.0, 0.3);

pub(crate) fn is_same_place(a: Pose, b: Pose) -> bool {
    a.distance(b) < PLACE.0 && wrap_angle(a.yaw - b.yaw).abs() < PLACE.1
}

/// What a picture alone says for the matches of a fit that had a guess to go by.
pub(crate) fn unaided(view: &View, fit: &Fit) -> Option<Fit> {
    view.grow(&Estimate::within(fit.estimate.pose, VAGUE), &fit.matches)
}

/// A pose from a pair.
struct Guess {
    pose: Pose,
    rank: f32,
    pair: [(usize, Lamp); 2],
}

/// The fits in which a strong light is one of the `anchors`, best first.
pub(crate) fn search(
    lights: &[Light],
    lamps: &Lamps,
    anchors: &[Lamp],
    lens_height_m: f64,
    random: &mut Random,
) -> Vec<Fit> {
    let pairs = pairs(lights, MAX_PAIRS.min(MAX_TRIES / anchors.len().max(1)), random);
    let mut guesses = Vec::new();
    for anchor in anchors {
        let around = lamps.near(anchor.position, RANKING_LAMPS);
        for partner in around.iter().take(PARTNERS).filter(|partner| *partner != anchor) {
            for [first, second] in &pairs {
                let pair = [(*first, *anchor), (*second, *partner)];
                let sights = pair.map(|(light, lamp)| (lights[light], lamp));
                guesses.extend(pose_from(sights, lens_height_m).map(|pose| Guess {
                    pose,
                    rank: rank(pose, lights, &around, lens_height_m),
                    pair,
                }));
            }
        }
    }
    guesses.sort_by(|a, b| b.rank.total_cmp(&a.rank));

    let (mut tried, mut fits) = (Vec::new(), Vec::new());
    for Guess { pose, pair, .. } in guesses {
        if tried.len() == FITS {
            break;
        }
        if tried.iter().filter(|other| is_same_place(**other, pose)).count() < FITS_AT_A_PLACE {
            tried.push(pose);
            let near = lamps.near(pose.position(), LAMPS_IN_VIEW);
            let seeds = Vec::from_iter(pair.into_iter().filter_map(|(light, lamp)| {
                Some(Match { light, lamp: near.iter().position(|other| *other == lamp)? })
            }));
            let view = View { lights, lamps: &near, lens_height_m, lamp_m: LAMP_M };
            fits.extend(view.grow(&Estimate::within(pose, VAGUE), &seeds));
        }
    }
    fits.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
    fits
}

/// Pairs of strong lights. They are drawn by lot, so that no stray spoils one picture after another.
fn pairs(lights: &[Light], count: usize, random: &mut Random) -> Vec<[usize; 2]> {
    let steep = (0..lights.len()).filter(|light| lights[*light].ray.z > MIN_STEEPNESS);
    let strong = Vec::from_iter(steep.take(STRONG));
    let all = strong.iter().flat_map(|a| strong.iter().map(move |b| [*a, *b]));
    let is_apart = |&[a, b]: &[usize; 2]| a < b && lights[a].ray.dot(&lights[b].ray) < PAIR_COSINE;
    let mut pairs = Vec::from_iter(all.filter(is_apart));
    pairs.shuffle(random);
    pairs.truncate(count);
    pairs
}

/// The pose from which two lights would be two lamps, if sway can account for what is left over.
fn pose_from(sights: [(Light, Lamp); 2], lens_height_m: f64) -> Option<Pose> {
    let rises_m = sights.map(|(_, lamp)| lamp.height_m - lens_height_m);
    let seen = [0, 1].map(|i| level(&sights[i].0.ray) * (rises_m[i] / sights[i].0.ray.z));
    let mapped = sights[1].1.position - sights[0].1.position;
    let (along, length_m) = (seen[1] - seen[0]).normalize_and_length();
    // For each radian of tilt a point moves by its rise sideways, and much further along its line of sight.
    let gives = [0, 1].map(|i| {
        let further = 2.0 + seen[i].length_squared() / rises_m[i].powi(2);
        along * rises_m[i].powi(2) + seen[i] * seen[i].dot(along) * further
    });
    let give = along.dot(gives[0] + gives[1]);
    let excess_m = length_m - mapped.length();
    if excess_m.powi(2) > LENGTH_GATE.powi(2) * (give * SWAY_RAD.powi(2) + 2.0 * LAMP_M.powi(2)) {
        return None;
    }
    let (first, second) =
        (seen[0] + gives[0] * excess_m / give, seen[1] - gives[1] * excess_m / give);
    let yaw = (second - first).perp_dot(mapped).atan2((second - first).dot(mapped));
    let position = sights[0].1.position - Point::from_angle(yaw).rotate(first);
    Some(Pose::new(position.x, position.y, yaw)).filter(|pose| pose.is_finite())
}

/// About how many strong lights have a lamp near them. Low ones count for less: the rim is crowded with lamps.
fn rank(pose: Pose, lights: &[Light], lamps: &[Lamp], lens_height_m: f64) -> f32 {
    // One array for each axis, so that the inner loop runs over all the lights at once.
    let mut rays = [[0.0; RANKING_LIGHTS]; 3];
    let heading = pose.direction();
    for (i, light) in lights.iter().take(RANKING_LIGHTS).enumerate() {
        let ray = heading.rotate(level(&light.ray));
        (rays[0][i], rays[1][i], rays[2][i]) = (ray.x as f32, ray.y as f32, light.ray.z as f32);
    }
    let mut cosines = [0f32; RANKING_LIGHTS];
    for lamp in lamps {
        let offset = (lamp.position - pose.position()).as_vec2();
        let towards = offset.extend((lamp.height_m - lens_height_m) as f32).normalize();
        for (i, best) in cosines.iter_mut().enumerate() {
            let cosine = rays[0][i] * towards.x + rays[1][i] * towards.y + rays[2][i] * towards.z;
            *best = if cosine > *best { cosine } else { *best };
        }
    }
    let closeness = |cosine: f32| (1.0 - 2.0 * (1.0 - cosine) / RANKING_RAD.powi(2)).max(0.0);
    cosines.iter().zip(rays[2]).map(|(cosine, up)| closeness(*cosine) * (0.5 + up)).sum()
}
