//! Keeps a pose on a route up to date, picture by picture.

use std::ops::Range;

use geometry::{Point, Pose, wrap_angle};
use model::{Camera, Picture};
use nalgebra::{Matrix3, Vector3};
use vision::patches::Searchable;

use super::consensus::{self, Consensus, Sighting};
use super::estimate::Estimate;
use super::map::{Keyframe, Landmark, LandmarkMap};
use super::transfer::{Eye, Transfer};

/// The error of a landmark's column, in pixels, when pose and depth are right.
const COLUMN_PX: f64 = 0.8;
/// Rows searched above and below, for a camera that is not quite level or not quite as high as said.
const ROW_SLACK_PX: f64 = 2.0;
const MAX_ROW_REACH_PX: f64 = 7.0;
/// In choosing the nearest view, a radian counts as this many metres.
const METRES_PER_RAD: f64 = 1.5;
/// How far a robot may be from where it is thought to be, when it starts on a route.
const START_DEVIATION_M: f64 = 0.3;
const START_DEVIATION_RAD: f64 = 0.2;
/// How far off the first, rough answer to that may still be.
const ROUGH_DEVIATION_M: f64 = 0.08;
const ROUGH_DEVIATION_RAD: f64 = 0.03;

/// A picture that is ready for landmarks to be found in it.
#[derive(Debug)]
pub struct Sight {
    picture: Searchable,
    camera: Camera,
    odometry: Pose,
}

impl Sight {
    /// A [shrunk](vision::shrink) picture, its camera, and the odometry pose when it was taken.
    pub fn new(picture: &Picture, camera: Camera, odometry: Pose) -> Self {
        Self { picture: Searchable::new(picture), camera, odometry }
    }
}

/// How well a picture bears out a pose.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Agreement {
    /// The view that the picture was compared with.
    pub view: usize,
    /// Its landmarks that should be in the picture.
    pub expected: usize,
    /// Those that are, where one pose puts them all.
    pub found: usize,
}

impl Agreement {
    /// A pose has three unknowns, so it takes more landmarks than that to show anything.
    const MIN_LANDMARKS: usize = 5;

    /// The share of the expected landmarks that were found.
    pub fn share(self) -> f64 {
        self.found as f64 / self.expected.max(1) as f64
    }

    /// Whether the robot is where it was expected.
    pub fn confirms(self) -> bool {
        self.found >= Self::MIN_LANDMARKS && self.share() >= 0.4
    }

    /// Whether there was enough to see, and it is not there.
    pub fn contradicts(self) -> bool {
        self.expected > Self::MIN_LANDMARKS && !self.confirms()
    }
}

/// A robot's pose in the frame of one route.
#[derive(Debug, Clone)]
pub struct Tracker {
    /// As of the last picture, which is older than the last odometry.
    estimate: Estimate,
    odometry: Pose,
}

impl Tracker {
    /// Looks for the pose of a robot that is roughly at `guess`, among some `views` of a route. The
    /// agreement says whether to believe the answer.
    pub fn acquire(
        map: &LandmarkMap,
        views: Range<usize>,
        guess: Pose,
        sight: &Sight,
    ) -> (Self, Agreement) {
        let vague = Estimate::new(guess, START_DEVIATION_M, START_DEVIATION_RAD);
        let (consensus, _) = survey(map, views.clone(), &vague, sight);
        // So far from the guess, sizes and slopes were off. A second look also tests the first.
        let rough = pose_of(vague.viewpoint() + consensus.correction);
        let estimate = Estimate::new(rough, ROUGH_DEVIATION_M, ROUGH_DEVIATION_RAD);
        let mut tracker = Self { estimate, odometry: sight.odometry };
        let agreement = tracker.handle_sight(map, views, sight);
        (tracker, agreement)
    }

    /// Moves on to a picture, and corrects the pose by it if it agrees with the nearest of `views`.
    pub fn handle_sight(
        &mut self,
        map: &LandmarkMap,
        views: Range<usize>,
        sight: &Sight,
    ) -> Agreement {
        self.coast(sight);
        let (consensus, agreement) = survey(map, views, &self.estimate, sight);
        if agreement.confirms() {
            self.estimate.correct(&consensus.inliers);
        }
        agreement
    }

    /// Moves on to the moment of a picture by odometry alone.
    pub fn coast(&mut self, sight: &Sight) {
        self.estimate.predict(self.odometry.to(sight.odometry));
        self.odometry = sight.odometry;
    }

    /// The pose of the robot whose odometry now reads so.
    pub fn pose(&self, odometry: Pose) -> Pose {
        self.estimate.after(self.odometry.to(odometry))
    }

    /// The standard deviation of the position, in metres.
    pub fn deviation_m(&self) -> f64 {
        self.estimate.deviation_m()
    }
}

fn pose_of(viewpoint: Vector3<f64>) -> Pose {
    Pose::new(viewpoint.x, viewpoint.y, viewpoint.z)
}

/// Searches a picture for the landmarks of the view that is nearest to an estimate.
fn survey(
    map: &LandmarkMap,
    views: Range<usize>,
    estimate: &Estimate,
    sight: &Sight,
) -> (Consensus, Agreement) {
    let pose = pose_of(estimate.viewpoint());
    let remoteness = |view: &usize| {
        let taught = map.keyframes[*view].pose;
        taught.distance(pose) + METRES_PER_RAD * wrap_angle(taught.yaw - pose.yaw).abs()
    };
    let view = views.min_by(|a, b| remoteness(a).total_cmp(&remoteness(b))).unwrap_or(0);
    let keyframe = &map.keyframes[view];

    let search = Search::new(keyframe, estimate, sight);
    let sightings: Vec<Sighting> =
        keyframe.landmarks.iter().filter_map(|at| search.look_for(at)).collect();
    let consensus = consensus::find(&sightings, search.covariance);
    let agreement = Agreement { view, expected: sightings.len(), found: consensus.inliers.len() };
    (consensus, agreement)
}

/// One picture, about to be searched for one keyframe's landmarks.
struct Search<'a> {
    keyframe: &'a Keyframe,
    picture: &'a Searchable,
    covariance: Matrix3<f64>,
    transfer: Transfer,
    /// To the viewpoint moved a little in x, in y and in yaw.
    nudged: [Transfer; 3],
}

impl<'a> Search<'a> {
    const NUDGE: f64 = 1e-4;

    fn new(keyframe: &'a Keyframe, estimate: &Estimate, sight: &'a Sight) -> Self {
        let transfer = |nudge: Vector3<f64>| {
            let pose = pose_of(estimate.viewpoint() + nudge * Self::NUDGE);
            Transfer::new(keyframe.eye, Eye::new(&sight.camera, pose, sight.picture.size()))
        };
        Self {
            keyframe,
            picture: &sight.picture,
            covariance: estimate.viewpoint_covariance(),
            transfer: transfer(Vector3::zeros()),
            nudged: [Vector3::x(), Vector3::y(), Vector3::z()].map(transfer),
        }
    }

    /// `None` if the landmark should not be in the picture.
    fn look_for(&self, landmark: &Landmark) -> Option<Sighting> {
        let Landmark { pixel, nearness, nearness_variance } = *landmark;
        let expected = self.transfer.of(pixel, nearness).filter(|&at| self.picture.holds(at))?;
        let patch = self.transfer.patch(&self.keyframe.picture, pixel, nearness)?;
        let parallax = self.transfer.parallax(pixel, nearness)?;
        let [x, y, yaw] =
            self.nudged.map(|to| Some((to.of(pixel, nearness)? - expected) / Self::NUDGE));
        let (x, y, yaw) = (x?, y?, yaw?);
        let (slope, row_slope) = (Vector3::new(x.x, y.x, yaw.x), Vector3::new(x.y, y.y, yaw.y));

        let from_depth = parallax * parallax * nearness_variance;
        let variance = COLUMN_PX.powi(2) + from_depth.x;
        let from_pose = |slope: Vector3<f64>| slope.dot(&(self.covariance * slope));
        let reach = Point::new(
            3.0 * (from_pose(slope) + variance).sqrt(),
            (ROW_SLACK_PX + (from_pose(row_slope) + from_depth.y).sqrt()).min(MAX_ROW_REACH_PX),
        );
        let peaks = self.picture.find(&patch, expected, reach);
        let options =
            peaks.iter().map(|peak| (peak.at.x - expected.x, peak.score.into())).collect();
        Some(Sighting { slope, variance, options })
    }
}
