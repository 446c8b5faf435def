//! Keeps a pose on a route up to date, picture by picture.

use std::ops::Range;

use geometry::Pose;

use super::estimate::Estimate;
use super::look::{Look, pose_of};
use super::{Agreement, LandmarkMap, Sight};

/// How far a robot may be from where it is thought to be, when it starts on a route.
const START_DEVIATION_M: f64 = 0.3;
const START_DEVIATION_RAD: f64 = 0.2;
/// Far landmarks fit about as well a little to one side, with a turn to match, or a little further on.
/// These are the other poses to try, when the near ones are missing.
const ALTERNATIVES: [Pose; 6] = [
    Pose::new(0.0, 0.2, -0.025),
    Pose::new(0.0, -0.2, 0.025),
    Pose::new(0.3, 0.0, 0.0),
    Pose::new(-0.3, 0.0, 0.0),
    Pose::new(0.0, 0.4, -0.05),
    Pose::new(0.0, -0.4, 0.05),
];

/// A robot's pose in the frame of one route.
#[derive(Debug, Clone)]
pub struct Tracker {
    /// As of the last picture, which is older than the last odometry.
    estimate: Estimate,
    odometry: Pose,
    alternatives_tried: usize,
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
        let consensus = Look::at(&vague, map, views.clone(), sight).consensus;
        // So far from the guess, sizes and slopes were off. A second look also tests the first.
        let rough = Estimate::new(pose_of(vague.viewpoint() + consensus.correction), 0.0, 0.0);
        let mut best = Look::near(&rough, Pose::default(), map, views.clone(), sight);
        for nudge in ALTERNATIVES {
            best = Look::bettering(best.agreement, &rough, nudge, map, views.clone(), sight)
                .unwrap_or(best);
        }
        // Where the landmarks leave the pose open, as they do on one flat wall, the guess must decide.
        let mut estimate = vague;
        estimate.correct(&best.consensus.inliers, best.viewpoint);
        (Self { estimate, odometry: sight.odometry, alternatives_tried: 0 }, best.agreement)
    }

    /// Moves on to a picture, and corrects the pose by it if it agrees with the nearest of `views`.
    pub fn handle_sight(
        &mut self,
        map: &LandmarkMap,
        views: Range<usize>,
        sight: &Sight,
    ) -> Agreement {
        self.coast(sight);
        let Look { consensus, agreement, viewpoint } = Look::at(&self.estimate, map, views, sight);
        if agreement.confirms() {
            self.estimate.correct(&consensus.inliers, viewpoint);
        }
        agreement
    }

    /// If the last picture agreed only in part, tries the next of a few nearby poses on it, and adopts
    /// that if it is clearly better. Returns the agreement of whichever pose it keeps.
    pub fn reconsider(
        &mut self,
        map: &LandmarkMap,
        views: Range<usize>,
        sight: &Sight,
        agreement: Agreement,
    ) -> Agreement {
        let nudge = ALTERNATIVES[self.alternatives_tried % ALTERNATIVES.len()];
        self.alternatives_tried += usize::from(agreement.is_partial());
        let Some(better) = Look::bettering(agreement, &self.estimate, nudge, map, views, sight)
        else {
            return agreement;
        };
        self.estimate =
            self.estimate.nudged(Pose::default(), START_DEVIATION_M, START_DEVIATION_RAD);
        self.estimate.correct(&better.consensus.inliers, better.viewpoint);
        better.agreement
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
