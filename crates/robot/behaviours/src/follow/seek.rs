//! Turning on the spot until the start of a route is recognised.

use std::f64::consts::TAU;
use std::sync::Arc;

use geometry::{Pose, Twist, wrap_angle};
use localisation::landmarks::{Agreement, PreparedFrame, Tracker};
use model::Body;

use super::{Course, Follower, steer};
use crate::guide::{Credit, LandmarkGuide};
use crate::senses::Senses;
use crate::spin::Spin;

/// The robot looks again after turning this far, which is well within what one look can absorb.
const LOOK_EVERY_RAD: f64 = 0.15;
/// How nearly the robot faces the way that the route is expected before it looks.
const AIMED_RAD: f64 = 0.15;
/// A match bears out the expected heading if it is within this of it.
const AS_EXPECTED_RAD: f64 = 0.3;
/// Views this close to the start may stand in for it, where the start itself shows too little.
const START_REACH_M: f64 = 0.4;

pub(crate) enum Seeking {
    Turning(Twist),
    Found(Box<Follower>),
    /// A whole turn showed nothing of the route.
    Failed,
}

#[derive(Debug)]
pub(crate) struct Seeker {
    course: Arc<Course>,
    start_m: f64,
    /// The odometry heading at which the route is expected, and whether the robot has turned to that.
    aim_rad: Option<f64>,
    has_aimed: bool,
    /// Until it has turned this much further, the first fair match is the right one.
    expected_until_rad: f64,
    spin: Spin,
    next_look_rad: f64,
    /// The best match so far, none of which was clear enough to stop for.
    best: Option<(Tracker, Agreement)>,
    /// From the last route, until the first picture has redeemed it as an allowance.
    credit: Option<Credit>,
    allowance_m: Option<f64>,
}

impl Seeker {
    pub(crate) fn new(
        course: Arc<Course>,
        start_m: f64,
        aim_rad: Option<f64>,
        credit: Option<Credit>,
        senses: &Senses,
    ) -> Self {
        let start_m = start_m.clamp(0.0, course.path.length_m());
        Self {
            course,
            start_m,
            aim_rad,
            has_aimed: false,
            expected_until_rad: if aim_rad.is_some() { 2.0 * LOOK_EVERY_RAD } else { -1.0 },
            spin: Spin::new(senses),
            next_look_rad: 0.0,
            best: None,
            credit,
            allowance_m: None,
        }
    }

    pub(crate) fn step(&mut self, senses: &Senses, body: &Body) -> Seeking {
        if let Some(frame) = &senses.working_frame
            && let Some(credit) = self.credit.take()
        {
            self.allowance_m = credit.redeem(frame);
        }
        if let Some(aim_rad) = self.aim_rad.filter(|_| !self.has_aimed) {
            if let Some(twist) = steer::pivot(aim_rad - senses.odometry().yaw, AIMED_RAD) {
                return Seeking::Turning(twist);
            }
            (self.has_aimed, self.spin) = (true, Spin::new(senses));
        }
        self.spin.update(senses);
        if let Some(working_frame) = &senses.working_frame {
            self.look(&working_frame.sight(body.camera), senses.odometry());
        }
        let has_turned_round = self.spin.turned_rad > TAU + LOOK_EVERY_RAD;
        let is_just_aimed = self.spin.turned_rad <= self.expected_until_rad;
        match self
            .best
            .take_if(|(_, agreement)| has_turned_round || is_just_aimed || agreement.is_clear())
        {
            Some((tracker, agreement)) => {
                let allowance_m = self.allowance_for(&tracker, senses.odometry());
                let guide = LandmarkGuide::new(&self.course, tracker, agreement, senses);
                let guide = Box::new(guide.with_allowance(allowance_m));
                Seeking::Found(Box::new(Follower::new(self.course.clone(), guide, agreement.view)))
            }
            None if has_turned_round => Seeking::Failed,
            None => Seeking::Turning(Spin::TWIST),
        }
    }

    /// The allowance from the last route, if a match has this one run the way that it was expected to.
    fn allowance_for(&self, tracker: &Tracker, odometry: Pose) -> Option<f64> {
        let heading_rad =
            odometry.yaw - self.course.path.pose_of(self.start_m).to(tracker.pose(odometry)).yaw;
        let is_as_expected = wrap_angle(heading_rad - self.aim_rad?).abs() <= AS_EXPECTED_RAD;
        self.allowance_m.filter(|_| is_as_expected)
    }

    fn look(&mut self, sight: &PreparedFrame, odometry: Pose) {
        if let Some((tracker, _)) = &mut self.best {
            tracker.coast(sight);
        }
        if self.spin.turned_rad < self.next_look_rad {
            return;
        }
        self.next_look_rad = self.spin.turned_rad + LOOK_EVERY_RAD;
        let Course { path, landmarks, .. } = &*self.course;
        let views = path.views_around(self.start_m, START_REACH_M);
        let worth = |view: &usize| {
            let distance_m = (path.along_m(*view) - self.start_m).abs();
            landmarks.landmark_count(*view).min(20) as f64 - 10.0 * distance_m
        };
        let Some(view) = views.clone().rev().max_by(|a, b| worth(a).total_cmp(&worth(b))) else {
            return;
        };
        let (tracker, agreement) = Tracker::acquire(landmarks, views, path.pose(view), sight);
        // A robot that knows where the route begins needs less of it than one that must tell it from other scenery.
        let worth = |tracker: &Tracker, agreement: Agreement| {
            (self.allowance_for(tracker, odometry).is_some(), agreement.weight())
        };
        let is_enough =
            agreement.confirms() || (worth(&tracker, agreement).0 && agreement.supports());
        let is_better = |(best, so_far): &(Tracker, Agreement)| {
            agreement.is_clear() || worth(&tracker, agreement) > worth(best, *so_far)
        };
        if is_enough && self.best.as_ref().is_none_or(is_better) {
            self.best = Some((tracker, agreement));
        }
    }
}
