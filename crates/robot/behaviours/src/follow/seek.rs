//! Turning on the spot until the start of a route is recognised.

use std::f64::consts::TAU;
use std::sync::Arc;

use geometry::Twist;
use localisation::landmarks::{Agreement, PreparedFrame, Tracker};
use model::Body;

use super::{Course, Follower, steer};
use crate::guide::LandmarkGuide;
use crate::senses::Senses;
use crate::spin::Spin;

/// The robot looks again after turning this far, which is well within what one look can absorb.
const LOOK_EVERY_RAD: f64 = 0.15;
/// How nearly the robot faces the way that the route is expected before it looks.
const AIMED_RAD: f64 = 0.15;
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
    /// The odometry heading at which the route is expected, until the robot has turned to that.
    aim_rad: Option<f64>,
    /// Until it has turned this much further, the first fair match is the right one.
    expected_until_rad: f64,
    spin: Spin,
    next_look_rad: f64,
    /// The best match so far, none of which was clear enough to stop for.
    best: Option<(Tracker, Agreement)>,
}

impl Seeker {
    pub(crate) fn new(
        course: Arc<Course>,
        start_m: f64,
        aim_rad: Option<f64>,
        senses: &Senses,
    ) -> Self {
        let start_m = start_m.clamp(0.0, course.path.length_m());
        Self {
            course,
            start_m,
            aim_rad,
            expected_until_rad: if aim_rad.is_some() { 2.0 * LOOK_EVERY_RAD } else { -1.0 },
            spin: Spin::new(senses),
            next_look_rad: 0.0,
            best: None,
        }
    }

    pub(crate) fn step(&mut self, senses: &Senses, body: &Body) -> Seeking {
        if let Some(aim_rad) = self.aim_rad {
            if let Some(twist) = steer::pivot(aim_rad - senses.odometry().yaw, AIMED_RAD) {
                return Seeking::Turning(twist);
            }
            (self.aim_rad, self.spin) = (None, Spin::new(senses));
        }
        self.spin.update(senses);
        if let Some(working_frame) = &senses.working_frame {
            self.look(&working_frame.sight(body.camera));
        }
        let has_turned_round = self.spin.turned_rad > TAU + LOOK_EVERY_RAD;
        match self.best.take_if(|(_, agreement)| {
            has_turned_round
                || self.spin.turned_rad <= self.expected_until_rad
                || agreement.is_clear()
        }) {
            Some((tracker, agreement)) => {
                let guide = Box::new(LandmarkGuide::new(&self.course, tracker, agreement, senses));
                Seeking::Found(Box::new(Follower::new(self.course.clone(), guide, agreement.view)))
            }
            None if has_turned_round => Seeking::Failed,
            None => Seeking::Turning(Spin::TWIST),
        }
    }

    fn look(&mut self, sight: &PreparedFrame) {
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
        if agreement.confirms()
            && self.best.as_ref().is_none_or(|(_, best)| weight(agreement) > weight(*best))
        {
            self.best = Some((tracker, agreement));
        }
    }
}

fn weight(agreement: Agreement) -> f64 {
    agreement.found as f64 * agreement.share()
}
