//! Keeps a pose on a route up to date, picture by picture.

use std::ops::Range;

use geometry::Pose;
use model::{Camera, RouteId};

use super::alignment::Alignment;
use super::estimate::Estimate;
use super::viewpoint::{Deviations, Viewpoint};
use super::{Agreement, LandmarkMap, PreparedFrame};

/// How far a robot may be from where it is thought to be when it starts on a route, and its camera from what
/// is stated of it.
const START: Deviations = Deviations {
    position_m: 0.3,
    heading_rad: 0.2,
    height_m: 0.02,
    pitch_rad: 0.045,
    roll_rad: 0.03,
};
/// What a skid, a bump in the floor or a knock to the camera can do. None of them moves the robot far.
const MISHAP: Deviations = Deviations {
    position_m: 0.04,
    heading_rad: 0.06,
    height_m: 0.0,
    pitch_rad: 0.04,
    roll_rad: 0.025,
};
/// What a long skid of one wheel can do.
const SWERVE: Deviations = Deviations { heading_rad: 0.2, ..MISHAP };
/// So wide a search is believed only if it finds this share of the landmarks.
const SWERVE_SHARE: f64 = 0.7;

/// A skid or a knock is considered when less than `GOOD_SHARE` of the landmarks are found. It is believed if it raises
/// the count by `BETTER_LANDMARKS` and the share by `BETTER_SHARE`.
const GOOD_SHARE: f64 = 0.6;
const BETTER_LANDMARKS: usize = 6;
const BETTER_SHARE: f64 = 0.2;

/// Later looks are tried only if less than this share of the taught landmarks is found, and one must then do this
/// many times as well. A look was placed by earlier ones, so it is a little less exact.
const TAUGHT_SHARE: f64 = 0.7;
const TAUGHT_BONUS: f64 = 1.3;

/// A robot's pose in the frame of one route.
#[derive(Debug, Clone)]
pub struct Tracker {
    /// As of the last picture, which is older than the last odometry.
    estimate: Estimate,
    /// The estimate before the last picture corrected it.
    predicted: Estimate,
    viewpoint: Viewpoint,
    look: Option<RouteId>,
}

impl Tracker {
    /// Looks for the pose of a robot that is roughly at `guess`, among some `views` of a route. The
    /// agreement says whether to believe the answer.
    pub fn acquire(
        map: &LandmarkMap,
        views: Range<usize>,
        guess: Pose,
        sight: &PreparedFrame,
    ) -> (Self, Agreement) {
        Self::after(Estimate::new(guess, sight, START), map, views, sight)
    }

    /// Moves on to a picture, and corrects the pose by it if it agrees with the nearest of `views`.
    pub fn handle_sight(
        &mut self,
        map: &LandmarkMap,
        views: Range<usize>,
        sight: &PreparedFrame,
    ) -> Agreement {
        self.coast(sight);
        let agreement;
        (*self, agreement) = Self::after(self.estimate.clone(), map, views, sight);
        agreement
    }

    /// If the last picture agreed poorly, tries whether a skid or a knock explains it clearly better. Returns
    /// the agreement of whichever pose it keeps.
    pub fn reconsider(
        &mut self,
        map: &LandmarkMap,
        views: Range<usize>,
        sight: &PreparedFrame,
        so_far: Agreement,
    ) -> Agreement {
        if so_far.share() >= GOOD_SHARE {
            return so_far;
        }
        let (other, agreement) = Self::after(self.predicted.widened(MISHAP), map, views, sight);
        let is_better = agreement.confirms()
            && agreement.found >= so_far.found + BETTER_LANDMARKS
            && agreement.share() >= so_far.share() + BETTER_SHARE;
        if !is_better {
            return so_far;
        }
        *self = other;
        agreement
    }

    /// The same after a picture that did not agree, for a robot that may have swerved while it could see nothing.
    pub fn reconsider_heading(
        &mut self,
        map: &LandmarkMap,
        views: Range<usize>,
        sight: &PreparedFrame,
        so_far: Agreement,
    ) -> Agreement {
        let (other, agreement) = Self::after(self.predicted.widened(SWERVE), map, views, sight);
        if !agreement.confirms() || agreement.share() < SWERVE_SHARE {
            return so_far;
        }
        *self = other;
        agreement
    }

    /// Aligns a picture around what is predicted for it.
    fn after(
        predicted: Estimate,
        map: &LandmarkMap,
        views: Range<usize>,
        sight: &PreparedFrame,
    ) -> (Self, Agreement) {
        let pose = predicted.pose(sight.odometry.at(predicted.camera(sight.camera).delay_s));
        let view = map.nearest_view(views, pose * sight.camera.robot_from_camera);
        let floor = map.floor(view);
        let (guess, covariance) = predicted.viewpoint(sight, floor);
        let align = |look| Alignment::find(map, (view, look), sight, guess, covariance);
        let (mut alignment, mut chosen) = (align(None), None);
        if alignment.agreement.share() < TAUGHT_SHARE || !alignment.agreement.confirms() {
            let mut to_beat = TAUGHT_BONUS * alignment.agreement.weight();
            for look in map.looks_at(view) {
                let other = align(Some(look));
                if other.agreement.weight() > to_beat {
                    to_beat = other.agreement.weight();
                    (alignment, chosen) = (other, Some(look.label.id));
                }
            }
        }
        let mut tracker =
            Self { estimate: predicted.clone(), predicted, viewpoint: guess, look: chosen };
        if alignment.agreement.supports() {
            tracker.estimate.correct(&alignment, sight, floor);
            tracker.viewpoint = alignment.viewpoint;
        }
        (tracker, alignment.agreement)
    }

    /// Moves on to the moment of a picture by odometry alone.
    pub fn coast(&mut self, sight: &PreparedFrame) {
        self.estimate.predict(sight);
    }

    /// The pose of the robot whose odometry now reads so.
    pub fn pose(&self, odometry: Pose) -> Pose {
        self.estimate.pose(odometry)
    }

    /// The standard deviation of the position, in metres.
    pub fn deviation_m(&self) -> f64 {
        self.estimate.deviation_m()
    }

    /// Where the last picture that it took in was taken from.
    pub fn viewpoint(&self) -> Viewpoint {
        self.viewpoint
    }

    /// The later look that matched the last picture best, unless the taught view did.
    pub fn look(&self) -> Option<RouteId> {
        self.look
    }

    /// The robot's camera, with the pitch, roll and delay that have been learnt.
    pub fn camera(&self, stated: Camera) -> Camera {
        self.estimate.camera(stated)
    }
}
