//! A picture that is ready to be compared.

use std::cell::OnceCell;

use geometry::Pose;
use model::{Camera, Picture};
use vision::patches::Searchable;

use super::consensus::Consensus;
use super::keyframe::Keyframe;
use super::matching::PatchSearch;
use super::viewpoint::{Deviations, Viewpoint};
use super::{Agreement, RecentOdometry};

/// How far a camera may be from where its last picture and odometry put it: a skid, or a bump in the floor.
const JOLT: Deviations = Deviations {
    position_m: 0.02,
    heading_rad: 0.03,
    height_m: 0.003,
    pitch_rad: 0.02,
    roll_rad: 0.01,
};
/// Pictures that are further apart than this may have little in common for ordinary reasons.
const MAX_STEP_M: f64 = 0.2;
const MAX_STEP_RAD: f64 = 0.25;
/// So many landmarks are enough to tell whether two pictures show one scene.
const CHECKED_LANDMARKS: usize = 30;
/// See [`PatchSearch::lens_error`].
const UNCALIBRATED_LENS_ERROR: f64 = 0.2;

/// A picture that is ready for landmarks to be found in it.
#[derive(Debug)]
pub struct PreparedFrame {
    picture: Picture,
    searchable: Searchable,
    halved: OnceCell<Searchable>,
    pub(super) camera: Camera,
    pub(super) odometry: RecentOdometry,
}

impl PreparedFrame {
    /// A [shrunk](vision::shrink) picture, its camera, and the odometry from when it was taken.
    pub fn new(picture: &Picture, camera: Camera, odometry: RecentOdometry) -> Self {
        let (searchable, halved) = (Searchable::new(picture), OnceCell::new());
        Self { picture: picture.clone(), searchable, halved, camera, odometry }
    }

    /// Like [`Self::new`], for a picture of which only one odometry pose is known.
    pub fn at_rest(picture: &Picture, camera: Camera, odometry: Pose) -> Self {
        Self::new(picture, camera, RecentOdometry::new(|_| odometry))
    }

    /// How well it bears out the picture before, and the odometry since. It does not if the robot has been carried
    /// off, whereas scenery that has changed since it was taught makes no difference.
    pub fn continuity(&self, earlier: &Self) -> Agreement {
        let Camera { robot_from_camera, height_m, pitch_rad, roll_rad, delay_s, lens, .. } =
            self.camera;
        let motion = earlier.odometry.at(delay_s).to(self.odometry.at(delay_s));
        if motion.position().length() > MAX_STEP_M || motion.yaw.abs() > MAX_STEP_RAD {
            return Agreement::default();
        }
        let [before, now] = [Pose::default(), motion]
            .map(|pose| Viewpoint::new(pose * robot_from_camera, height_m, pitch_rad, roll_rad));
        let (keyframe, covariance) =
            (Keyframe::new(earlier.picture.clone(), &lens, before), JOLT.covariance());
        let search = PatchSearch {
            picture: &self.searchable,
            projection: &keyframe.projection,
            viewpoint: &now,
            covariance: &covariance,
            lens_error: if self.camera.is_calibrated { 0.0 } else { UNCALIBRATED_LENS_ERROR },
            coarseness: 1.0,
        };
        let predictions = keyframe.landmarks.iter().filter_map(|it| search.look_for(&keyframe, it));
        let predictions = Vec::from_iter(predictions.take(CHECKED_LANDMARKS));
        Agreement::of(0, &predictions, &Consensus::find(&predictions, &covariance))
    }

    /// The picture at its own size, or at half that.
    pub(super) fn searchable(&self, is_halved: bool) -> &Searchable {
        let halve = || {
            vision::shrink_to(
                &self.picture,
                self.picture.width().max(self.picture.height()).div_ceil(2).max(1),
            )
        };
        if is_halved {
            self.halved.get_or_init(|| Searchable::new(&halve()))
        } else {
            &self.searchable
        }
    }
}
