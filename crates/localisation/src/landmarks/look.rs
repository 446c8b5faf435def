//! One search of one picture for the landmarks of the nearest view.

use std::ops::Range;

use geometry::{Point, Pose, wrap_angle};
use model::{Camera, Picture};
use nalgebra::{Matrix3, Vector3};
use vision::patches::Searchable;

use super::Agreement;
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
/// How far off a pose may be that is only being tried.
const ROUGH_DEVIATION_M: f64 = 0.08;
const ROUGH_DEVIATION_RAD: f64 = 0.03;

/// A picture that is ready for landmarks to be found in it.
#[derive(Debug)]
pub struct Sight {
    picture: Searchable,
    camera: Camera,
    pub(super) odometry: Pose,
}

impl Sight {
    /// A [shrunk](vision::shrink) picture, its camera, and the odometry pose when it was taken.
    pub fn new(picture: &Picture, camera: Camera, odometry: Pose) -> Self {
        Self { picture: Searchable::new(picture), camera, odometry }
    }
}

/// What was found from one viewpoint.
pub(super) struct Look {
    pub(super) viewpoint: Vector3<f64>,
    pub(super) consensus: Consensus,
    pub(super) agreement: Agreement,
}

impl Look {
    /// Searches as widely as an estimate is unsure.
    pub(super) fn at(
        estimate: &Estimate,
        map: &LandmarkMap,
        views: Range<usize>,
        sight: &Sight,
    ) -> Self {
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
        let agreement =
            Agreement { view, expected: sightings.len(), found: consensus.inliers.len() };
        Self { viewpoint: estimate.viewpoint(), consensus, agreement }
    }

    /// Tries a pose that is `nudge` away from an estimate.
    pub(super) fn near(
        estimate: &Estimate,
        nudge: Pose,
        map: &LandmarkMap,
        views: Range<usize>,
        sight: &Sight,
    ) -> Self {
        Self::at(&estimate.nudged(nudge, ROUGH_DEVIATION_M, ROUGH_DEVIATION_RAD), map, views, sight)
    }

    /// The same, if `so_far` is only partial and this is better by more than chance.
    pub(super) fn bettering(
        so_far: Agreement,
        estimate: &Estimate,
        nudge: Pose,
        map: &LandmarkMap,
        views: Range<usize>,
        sight: &Sight,
    ) -> Option<Self> {
        let look = so_far.is_partial().then(|| Self::near(estimate, nudge, map, views, sight))?;
        let Agreement { found, .. } = look.agreement;
        (found >= so_far.found + 3 && look.agreement.share() >= (so_far.share() + 0.12).max(0.6))
            .then_some(look)
    }
}

pub(super) fn pose_of(viewpoint: Vector3<f64>) -> Pose {
    Pose::new(viewpoint.x, viewpoint.y, viewpoint.z)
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
        // An unsure depth also makes it unsure how far the landmark moves with an unsure position.
        let from_both =
            yaw.x.powi(2) * nearness_variance * (self.covariance[(0, 0)] + self.covariance[(1, 1)])
                / 2.0;
        let variance = COLUMN_PX.powi(2) + from_depth.x + from_both;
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
