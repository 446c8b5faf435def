//! Finds a site's lamps from pictures whose poses are known. The paper's were given.
//!
//! Where rays from two pictures cross, a lamp is proposed. The proposals that most pictures agree with claim
//! their rays first, and are triangulated. Those lamps tell how the mast was tilted in each picture, so the
//! whole is done again with straighter rays and a narrower gate. Glints and a lens's ghosts do not stay at one
//! point while the robot moves, and find no agreement. A lamp's steady image in a mirror does, and is listed.

use geometry::Pose;
use model::{Fisheye, Lamp, Picture};

use crate::detect::{Light, detect};
use crate::estimate::Estimate;
use crate::fit::{LAMP_M, LAMPS_IN_VIEW, Stance, View};
use crate::lamps::{Lamps, MIN_RISE_M, REACH, Unusable, is_same};
use crate::triangulate::{Ray, crossing, triangulate};
use crate::{Vector, level};

/// A picture is kept once the camera has moved this far. Nearer ones add no parallax.
const SPACING_M: f64 = 0.2;
/// The doubt of a pose that is given, in metres and radians: that of a laser's.
const KNOWN: (f64, f64) = (0.04, 0.015);
/// A picture's rays are crossed with those so many pictures later: few for low lamps, many for high ones.
const BASELINES: [usize; 3] = [3, 8, 20];
/// A proposal is ranked by so many pictures on either side.
const WINDOW: usize = 20;
/// The cosine of the least angle at which rays cross: several times the sway.
const PARALLAX_COSINE: f64 = 0.97;
/// A ray agrees with a lamp within this angle while the tilt is unknown: over twice the sway.
const SWAYING_RAD: f64 = 0.08;
/// For each round: the doubt of the last round's lamps in metres, and the angle within which a ray agrees once
/// they have told its tilt.
const ROUNDS: [(f64, f64); 3] = [(0.15, 0.035), (0.08, 0.02), (LAMP_M, 0.015)];
/// A lamp must be seen in `MIN_SIGHTINGS` pictures, and in `MIN_SHARE` of those taken within the median distance of its
/// sightings.
const MIN_SIGHTINGS: usize = 8;
const MIN_SHARE: f64 = 0.5;
/// The most metres of error for each radian of its rays', which refuses lamps that were seen only from afar.
const MAX_DILUTION_M: f64 = 8.0;

/// The lights that a robot has seen on a drive.
#[derive(Debug, Clone)]
pub struct Survey {
    fisheye: Fisheye,
    shots: Vec<(Pose, Vec<Light>)>,
}

impl Survey {
    /// The most pictures whose lights are kept, which is at least 2 km of driving.
    pub(crate) const MAX_PICTURES: usize = 10_000;

    /// An empty survey.
    pub fn new(fisheye: Fisheye) -> Result<Self, Unusable> {
        fisheye.is_plausible().then(|| Self { fisheye, shots: Vec::new() }).ok_or(Unusable::Fisheye)
    }

    /// Takes the next picture of a drive, and where the robot surely was. Says whether it was kept, which it
    /// is not if the robot has hardly moved or the survey is full.
    pub fn add(&mut self, picture: &Picture, site_from_robot: Pose) -> bool {
        let pose = site_from_robot * self.fisheye.robot_from_camera;
        let has_moved = self.shots.last().is_none_or(|(last, _)| last.distance(pose) >= SPACING_M);
        let is_kept = pose.is_finite() && has_moved && self.pictures() < Self::MAX_PICTURES;
        if is_kept {
            self.shots.push((pose, detect(picture, &self.fisheye)));
        }
        is_kept
    }

    /// How many pictures it has kept.
    pub fn pictures(&self) -> usize {
        self.shots.len()
    }

    /// The lamps that were seen well enough to place. It takes too long for a control loop.
    pub fn lamps(&self) -> Vec<Lamp> {
        let mut lamps = self.round(&[], (LAMP_M, SWAYING_RAD));
        for round in ROUNDS {
            lamps = self.round(&lamps, round);
        }
        lamps
    }

    fn round(&self, known: &[Lamp], (lamp_m, gate_rad): (f64, f64)) -> Vec<Lamp> {
        let (known, lens_height_m) = (Lamps::new(known, &self.fisheye).ok(), self.fisheye.height_m);
        let fans = self.shots.iter().map(|(pose, lights)| {
            let fit = known.as_ref().and_then(|known| {
                let near = known.near(pose.position(), LAMPS_IN_VIEW);
                let view = View { lights, lamps: &near, lens_height_m, lamp_m };
                // Some tilt would put any one light on any one lamp.
                view.follow(&Estimate::within(*pose, KNOWN)).filter(|fit| fit.matches.len() > 1)
            });
            let (stance, gate_rad) = fit.map_or((Stance::upright(*pose), SWAYING_RAD), |fit| {
                (Stance { pose: fit.estimate.pose, tilt: fit.tilt }, gate_rad)
            });
            let rays = stance.rays(lights).into_iter().map(Some).collect();
            Fan { lens: stance.lens(lens_height_m), rays, gate_rad }
        });
        gather(fans.collect())
    }
}

/// The rays of one picture. A ray that a lamp has claimed is `None`.
struct Fan {
    lens: Vector,
    rays: Vec<Option<Vector>>,
    gate_rad: f64,
}

impl Fan {
    fn ray(&self, index: usize) -> Option<Ray> {
        self.rays[index].map(|towards| Ray { from: self.lens, towards })
    }

    fn free(&self) -> impl Iterator<Item = (usize, Ray)> {
        (0..self.rays.len()).filter_map(|index| Some((index, self.ray(index)?)))
    }

    /// The square of the angle within which a ray agrees with a point so far away.
    fn gate(&self, range_m: f64) -> f64 {
        self.gate_rad.powi(2) + (LAMP_M / range_m).powi(2)
    }

    /// The free ray that agrees best with a point, and how well, from 0 to 1.
    fn agreeing(&self, point: &Vector) -> Option<(usize, f64)> {
        let offset = point - self.lens;
        let range_m = Some(offset.norm()).filter(|range_m| *range_m < REACH * point.z)?;
        let (index, along_m) = self
            .free()
            .map(|(index, ray)| (index, ray.towards.dot(&offset)))
            .max_by(|a, b| a.1.total_cmp(&b.1))?;
        let agreement = 1.0 - 2.0 * (1.0 - along_m / range_m) / self.gate(range_m);
        (agreement > 0.0).then_some((index, agreement))
    }
}

/// Where a ray crosses a later one, and how well the pictures around agree.
struct Proposal {
    fan: usize,
    ray: usize,
    point: Vector,
    agreement: f64,
}

fn as_lamp(point: &Vector, lens: &Vector) -> Option<Lamp> {
    let lamp = Lamp { position: level(point), height_m: point.z };
    (lamp.is_plausible() && point.z >= lens.z + MIN_RISE_M).then_some(lamp)
}

fn propose(fans: &[Fan], fan: usize, (index, ray): (usize, Ray)) -> Option<Proposal> {
    let window = &fans[fan.saturating_sub(WINDOW)..fans.len().min(fan + WINDOW + 1)];
    let others = BASELINES.iter().filter_map(|ahead| fans.get(fan + ahead)).flat_map(Fan::free);
    let proposals = others.filter_map(|(_, other)| {
        let is_wide = ray.towards.dot(&other.towards) < PARALLAX_COSINE;
        let point = crossing(&ray, &other).filter(|_| is_wide)?;
        as_lamp(&point, &ray.from)?;
        let offset = point - ray.from;
        if (offset.normalize() - ray.towards).norm_squared() > fans[fan].gate(offset.norm()) / 2.0 {
            return None;
        }
        let agreement = window.iter().filter_map(|fan| fan.agreeing(&point)).map(|it| it.1).sum();
        Some(Proposal { fan, ray: index, point, agreement })
    });
    proposals.max_by(|a, b| a.agreement.total_cmp(&b.agreement))
}

fn gather(mut fans: Vec<Fan>) -> Vec<Lamp> {
    let rays = (0..fans.len()).flat_map(|fan| fans[fan].free().map(move |ray| (fan, ray)));
    let mut proposals = Vec::from_iter(rays.filter_map(|(fan, ray)| propose(&fans, fan, ray)));
    proposals.sort_by(|a, b| b.agreement.total_cmp(&a.agreement));
    let mut lamps = Vec::new();
    for Proposal { fan, ray, point, .. } in proposals {
        if fans[fan].rays[ray].is_some()
            && let Some((lamp, sightings)) = confirm(&fans, point)
        {
            sightings.into_iter().for_each(|(fan, ray)| fans[fan].rays[ray] = None);
            if lamps.len() < Lamp::MAX && !lamps.iter().any(|other| is_same(other, &lamp)) {
                lamps.push(lamp);
            }
        }
    }
    lamps
}

/// The lamp near a point, if there is one, and the fan and the ray of each sighting.
fn confirm(fans: &[Fan], mut point: Vector) -> Option<(Lamp, Vec<(usize, usize)>)> {
    let mut sightings = Vec::new();
    // A better point wins more rays, which give a better point.
    for _ in 0..3 {
        let agreeing = |fan: usize| Some((fan, fans[fan].agreeing(&point)?.0));
        sightings = Vec::from_iter((0..fans.len()).filter_map(agreeing));
        let rays = Vec::from_iter(sightings.iter().filter_map(|(fan, ray)| fans[*fan].ray(*ray)));
        let is_firm = |dilution_m| rays.len() >= MIN_SIGHTINGS && dilution_m < MAX_DILUTION_M;
        point = triangulate(point, &rays).filter(|(_, dilution_m)| is_firm(*dilution_m))?.0;
    }
    let range = |fan: &Fan| (fan.lens - point).norm_squared();
    let mut ranges = Vec::from_iter(sightings.iter().map(|(fan, _)| range(&fans[*fan])));
    let half = ranges.len() / 2;
    let median = *ranges.select_nth_unstable_by(half, f64::total_cmp).1;
    let as_near = fans.iter().filter(|fan| range(fan) < median).count();
    let lamp = as_lamp(&point, &fans.first()?.lens)?;
    (half as f64 >= MIN_SHARE * as_near as f64).then_some((lamp, sightings))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spot_that_moves_with_the_camera_is_no_lamp() {
        let mut survey = Survey::new(Fisheye::default()).unwrap();
        assert_eq!(survey.lamps(), []);
        let mut picture = Picture::new(200, 200);
        for at in [(70, 80), (71, 80), (70, 81), (71, 81)] {
            picture[at].0 = [255];
        }
        for step in 0..60 {
            let pose = Pose::new(0.25 * f64::from(step), 0.0, 0.0);
            assert!(survey.add(&picture, pose) && !survey.add(&picture, pose));
        }
        assert!(!survey.add(&picture, Pose::new(f64::NAN, 0.0, 0.0)));
        assert_eq!(survey.lamps(), []);
    }
}
