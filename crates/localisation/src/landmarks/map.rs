//! The landmarks of a taught route.

use std::collections::BTreeMap;

use geometry::{Point, Pose};
use model::{Picture, TaughtRoute};
use vision::patches::{self, Searchable};

use super::transfer::{Eye, Transfer};

/// What is assumed of a landmark before it is triangulated: anywhere from 1 m to the horizon.
const USUAL_NEARNESS: f64 = 0.35;
const USUAL_NEARNESS_DEVIATION: f64 = 0.3;
/// Views on each side that a landmark is looked for in.
const NEIGHBOURS: usize = 6;
/// Further neighbours add little, because odometry's error grows too.
const ENOUGH_SIGHTINGS: u32 = 4;
/// Views closer together than this show too little parallax.
const MIN_BASELINE_M: f64 = 0.08;
/// The error of a match, in pixels.
const MATCH_PX: f64 = 0.5;
/// The error of a corner's row, in pixels, which is mostly the camera's pitching.
const ROW_PX: f64 = 1.0;
/// The error of the teacher's heading after a metre, as pixels; it grows with the square root.
const ODOMETRY_PX: f64 = 2.0;

/// A patch of a taught view, and how near the thing in it is.
#[derive(Debug, Clone, Copy)]
pub(super) struct Landmark {
    pub(super) pixel: Point,
    /// One over the depth in metres.
    pub(super) nearness: f64,
    pub(super) nearness_variance: f64,
}

/// A taught view with its landmarks.
#[derive(Debug)]
pub(super) struct Keyframe {
    pub(super) pose: Pose,
    pub(super) eye: Eye,
    pub(super) picture: Picture,
    pub(super) landmarks: Vec<Landmark>,
}

/// The landmarks of each view of one route.
#[derive(Debug, Default)]
pub struct LandmarkMap {
    pub(super) keyframes: Vec<Keyframe>,
}

impl LandmarkMap {
    /// Finds and triangulates the landmarks, in about a millisecond for each view.
    pub fn new(route: &TaughtRoute) -> Self {
        let keyframe = |view: &model::View| {
            let picture = vision::shrink(&view.picture);
            let size = Point::new(picture.width().into(), picture.height().into());
            let eye = Eye::new(&route.camera, view.pose, size);
            Keyframe { pose: view.pose, eye, picture, landmarks: Vec::new() }
        };
        let mut keyframes: Vec<Keyframe> = route.views.iter().map(keyframe).collect();

        let mut nearby: BTreeMap<usize, Searchable> = BTreeMap::new();
        for index in 0..keyframes.len() {
            let range =
                index.saturating_sub(NEIGHBOURS)..keyframes.len().min(index + NEIGHBOURS + 1);
            nearby.retain(|other, _| range.contains(other));
            for other in range {
                nearby.entry(other).or_insert_with(|| Searchable::new(&keyframes[other].picture));
            }
            keyframes[index].landmarks = landmarks_of(&keyframes, index, &nearby);
        }
        Self { keyframes }
    }

    /// A view's picture.
    pub fn picture(&self, view: usize) -> &Picture {
        &self.keyframes[view].picture
    }

    /// How many landmarks a view has.
    pub fn landmark_count(&self, view: usize) -> usize {
        self.keyframes[view].landmarks.len()
    }
}

/// Another view, from which a keyframe's landmarks may be seen.
struct Neighbour<'a> {
    baseline_m: f64,
    transfer: Transfer,
    picture: &'a Searchable,
}

fn landmarks_of(
    keyframes: &[Keyframe],
    index: usize,
    nearby: &BTreeMap<usize, Searchable>,
) -> Vec<Landmark> {
    let keyframe = &keyframes[index];
    let mut neighbours: Vec<Neighbour> = (nearby.iter())
        .map(|(&other, picture)| Neighbour {
            baseline_m: keyframe.pose.distance(keyframes[other].pose),
            transfer: Transfer::new(keyframe.eye, keyframes[other].eye),
            picture,
        })
        .filter(|neighbour| neighbour.baseline_m >= MIN_BASELINE_M)
        .collect();
    // A short baseline leaves little room for a false match, and narrows the search in a longer one.
    neighbours.sort_by(|a, b| a.baseline_m.total_cmp(&b.baseline_m));
    let pixels = patches::select(&keyframe.picture).into_iter();
    pixels.filter_map(|pixel| triangulate(&keyframe.picture, pixel, &neighbours)).collect()
}

/// `None` for a patch that is missing wherever it should be seen: a passer-by, or a reflection.
fn triangulate(picture: &Picture, pixel: Point, neighbours: &[Neighbour]) -> Option<Landmark> {
    let nearness_variance = USUAL_NEARNESS_DEVIATION.powi(2);
    let mut landmark = Landmark { pixel, nearness: USUAL_NEARNESS, nearness_variance };
    let (mut sightings, mut misses) = (0, 0);
    for neighbour in neighbours {
        match landmark.refine(picture, neighbour) {
            Some(true) => sightings += 1,
            Some(false) => misses += 1,
            None => {}
        }
        if sightings == ENOUGH_SIGHTINGS || misses == 2 {
            break;
        }
    }
    // What shows no parallax lies straight ahead, where things are usually far. Taking it for near
    // would let it vouch for a sideways position that it cannot see.
    landmark.nearness =
        (landmark.nearness - landmark.nearness_variance / USUAL_NEARNESS_DEVIATION).max(0.0);
    (sightings >= misses).then_some(landmark)
}

impl Landmark {
    /// Looks for the landmark from a neighbour, and says whether it was there. `None` if out of view.
    fn refine(&mut self, picture: &Picture, neighbour: &Neighbour) -> Option<bool> {
        let Neighbour { transfer, baseline_m, .. } = neighbour;
        let expected =
            transfer.of(self.pixel, self.nearness).filter(|&at| neighbour.picture.holds(at))?;
        let parallax = transfer.parallax(self.pixel, self.nearness)?;
        let patch = transfer.patch(picture, self.pixel, self.nearness)?;

        let noise = MATCH_PX.powi(2) + ODOMETRY_PX.powi(2) * baseline_m;
        let variance = parallax * parallax * self.nearness_variance + Point::new(noise, 1.0);
        let peaks = neighbour.picture.find(&patch, expected, 2.5 * variance.map(f64::sqrt));
        let Some(found) = peaks.first() else { return Some(false) };

        let before = self.nearness;
        self.learn(found.at.x - expected.x, parallax.x, noise);
        if let Some(corner) = neighbour.picture.pin_down(&patch, *found) {
            self.learn(
                corner.y - expected.y - parallax.y * (self.nearness - before),
                parallax.y,
                ROW_PX.powi(2),
            );
        }
        Some(true)
    }

    /// One step of a Kalman filter, on an offset along one axis of the picture.
    fn learn(&mut self, offset_px: f64, parallax: f64, noise: f64) {
        let gain = self.nearness_variance * parallax
            / (parallax * parallax * self.nearness_variance + noise);
        self.nearness = (self.nearness + gain * offset_px).max(0.0);
        self.nearness_variance *= 1.0 - gain * parallax;
    }
}
