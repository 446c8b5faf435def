//! A robot that has found a route, on its way to the end of it.

use std::sync::Arc;

use geometry::{Pose, Twist};
use localisation::Localiser;
use localisation::landmarks::{Agreement, Sight, Tracker};
use model::{Body, Fix, FixState, RoutePosition};
use vision::Query;

use super::seek::is_clear;
use super::trust::Trust;
use super::{Course, steer};
use crate::senses::{Glimpse, Senses};

/// The tracker chooses among the views that are this close along the route.
const VIEW_REACH_M: f64 = 0.8;
/// The localiser gets a picture this often; closer ones would only repeat the evidence.
const LOCALISE_EVERY_M: f64 = 0.25;
/// After the tracker is put right, it must hold for this far before that is done again. Otherwise a
/// camera that is stuck on one picture would send the robot back to that spot for ever.
const RECOVERY_SPACING_M: f64 = 3.0;
const ARRIVED_M: f64 = 0.01;
/// How exactly the robot faces the goal's direction at the end.
const GOAL_HEADING_RAD: f64 = 0.02;
/// The share of its speed that an uncertain robot keeps.
const UNCERTAIN_PACE: f64 = 0.5;

pub(crate) enum Following {
    Moving(Twist),
    Arrived,
    Lost,
}

#[derive(Debug)]
pub(crate) struct Follower {
    course: Arc<Course>,
    tracker: Tracker,
    localiser: Localiser,
    trust: Trust,
    view: usize,
    stretch: usize,
    along_m: f64,
    /// The odometry pose of the last picture.
    seen_from: Pose,
    since_localised_m: f64,
    since_recovered_m: f64,
}

impl Follower {
    /// Takes over from a tracker that has just recognised a view.
    pub(super) fn new(course: Arc<Course>, tracker: Tracker, view: usize, senses: &Senses) -> Self {
        let along_m = course.path.along_m(view);
        Self {
            localiser: course.localiser.clone(),
            stretch: course.path.stretch_at(along_m - VIEW_REACH_M / 2.0),
            course,
            tracker,
            trust: Trust::default(),
            view,
            along_m,
            seen_from: senses.odometry(),
            since_localised_m: 0.0,
            since_recovered_m: RECOVERY_SPACING_M,
        }
    }

    pub(crate) fn position(&self) -> RoutePosition {
        RoutePosition { route: self.course.id, along_m: self.along_m }
    }

    pub(crate) fn fix(&self) -> Fix {
        let (confidence, state) = (self.trust.confidence(), self.trust.state());
        Fix { route: self.course.id, view: self.view, confidence, state }
    }

    pub(crate) fn step(&mut self, senses: &Senses, body: &Body) -> Following {
        if let Some(glimpse) = &senses.glimpse {
            self.look(glimpse, body);
        }
        match (self.steer(self.tracker.pose(senses.odometry()), body), self.trust.state()) {
            (Some(twist), FixState::Tracking) => Following::Moving(twist),
            (Some(twist), FixState::Uncertain) => Following::Moving(twist * UNCERTAIN_PACE),
            (None, FixState::Tracking | FixState::Uncertain) => Following::Arrived,
            (_, FixState::Lost) => Following::Lost,
        }
    }

    /// `None` at the goal.
    fn steer(&mut self, pose: Pose, body: &Body) -> Option<Twist> {
        let path = &self.course.path;
        while let Some(&stretch) = path.stretches.get(self.stretch) {
            self.along_m = path.progress_m(stretch, pose.position(), self.along_m);
            if path.end_m(stretch) - self.along_m > ARRIVED_M {
                return Some(steer::along(path, stretch, self.along_m, pose, body));
            }
            self.stretch += 1;
        }
        steer::pivot(path.goal().yaw - pose.yaw, GOAL_HEADING_RAD)
    }

    fn look(&mut self, glimpse: &Glimpse, body: &Body) {
        let travelled_m =
            std::mem::replace(&mut self.seen_from, glimpse.odometry).distance(glimpse.odometry);
        self.since_localised_m += travelled_m;
        self.since_recovered_m += travelled_m;

        let sight = Sight::new(&glimpse.picture, body.camera, glimpse.odometry);
        let views = self.course.path.views_around(self.along_m, VIEW_REACH_M);
        let mut agreement = self.tracker.handle_sight(&self.course.landmarks, views, &sight);
        if self.since_localised_m >= LOCALISE_EVERY_M {
            let query = Query::of(&glimpse.picture, Some(body.camera.field_of_view_rad));
            let fix =
                self.localiser.update(&query, Some(std::mem::take(&mut self.since_localised_m)));
            if agreement.contradicts() && self.since_recovered_m >= RECOVERY_SPACING_M {
                agreement = self.recover(fix, &sight).unwrap_or(agreement);
            }
        }
        self.view = agreement.view;
        self.trust.update(agreement, travelled_m, self.tracker.deviation_m());
    }

    /// After a shove or a skid, looks afresh where the localiser says that the robot is.
    fn recover(&mut self, fix: Option<Fix>, sight: &Sight) -> Option<Agreement> {
        let Course { path, landmarks, .. } = &*self.course;
        let view =
            fix.filter(|fix| fix.state == FixState::Tracking).map_or(self.view, |fix| fix.view);
        let views = path.views_around(path.along_m(view), VIEW_REACH_M);
        let (tracker, agreement) = Tracker::acquire(landmarks, views, path.pose(view), sight);
        is_clear(agreement).then(|| {
            self.tracker = tracker;
            self.along_m = path.along_m(agreement.view);
            self.stretch = path.stretch_at(self.along_m - VIEW_REACH_M / 2.0);
            self.since_recovered_m = 0.0;
            agreement
        })
    }
}
