//! Following a route on a recorded drive, where nothing that the follower decides can move the robot.

use std::sync::Arc;

use geometry::Pose;
use localisation::Localiser;
use localisation::landmarks::{Agreement, PreparedFrame, Tracker};
use model::{Body, FixState, Readings};
use vision::Query;

use super::{Course, Follower};
use crate::guide::{LandmarkGuide, VIEW_REACH_M};
use crate::senses::Senses;

/// Where a follower believes that it is.
#[derive(Debug, Clone, Copy)]
pub struct ViewFix {
    /// How sure it is.
    pub state: FixState,
    /// The view that it steers by.
    pub view: usize,
    /// The robot's pose, in the frame of the teacher at that view.
    pub pose: Pose,
}

/// The follower that steers a robot, without its wheels. A real one that cannot find its route turns on the spot and
/// asks the memory. This one keeps looking, where odometry and the route's localiser suggest.
#[derive(Debug)]
pub struct OpenLoop {
    course: Arc<Course>,
    body: Body,
    senses: Senses,
    follower: Option<Follower>,
    /// From the last pose that was believed. Until there is one, the first odometry pose is taken as the route's start.
    route_from_odometry: Option<Pose>,
    along_m: f64,
    localiser: Localiser,
}

impl OpenLoop {
    /// For a drive that begins near the start of a route.
    pub fn new(course: Arc<Course>, body: Body) -> Self {
        let (localiser, senses) = (course.localiser.clone(), Senses::default());
        Self {
            course,
            body,
            senses,
            follower: None,
            route_from_odometry: None,
            along_m: 0.0,
            localiser,
        }
    }

    /// Takes the next readings. `None` while the robot is lost.
    pub fn step(&mut self, readings: &Readings) -> Option<ViewFix> {
        let before = self.senses.odometry();
        self.senses.update(readings, &self.body.camera);
        if self.follower.is_none() {
            self.follower = self.seek(before.distance(self.senses.odometry()));
        }
        let follower = self.follower.as_mut()?;
        follower.keep_track(&self.senses, &self.body);
        let Some(belief) = follower.belief.filter(|_| !follower.is_lost(&self.senses)) else {
            self.follower = None;
            return None;
        };
        self.route_from_odometry = Some(belief.pose * self.senses.odometry().inverse());
        self.along_m = follower.position().along_m;
        let pose = self.course.path.pose(belief.view).to(belief.pose);
        Some(ViewFix { state: belief.state, view: belief.view, pose })
    }

    fn seek(&mut self, travelled_m: f64) -> Option<Follower> {
        let (working_frame, path) = (self.senses.working_frame.as_ref()?, &self.course.path);
        let start = path.pose(0) * working_frame.odometry.inverse();
        let reckoned = *self.route_from_odometry.get_or_insert(start) * working_frame.odometry;
        self.along_m = path.nearest_m(reckoned.position(), self.along_m);
        let query = Query::of_camera(&working_frame.picture, &self.body.camera);
        let opinion = self
            .localiser
            .update(&query, Some(travelled_m))
            .filter(|fix| fix.state == FixState::Tracking);

        let sight = working_frame.sight(self.body.camera);
        let nearby =
            Some(self.look(self.along_m, reckoned, &sight)).filter(|(_, it)| it.confirms());
        let (tracker, agreement) = nearby.or_else(|| {
            let view = opinion?.view;
            Some(self.look(path.along_m(view), path.pose(view), &sight))
                .filter(|(_, it)| it.is_clear())
        })?;
        let guide = LandmarkGuide::new(&self.course, tracker, agreement, &self.senses);
        Some(Follower::new(self.course.clone(), Box::new(guide), agreement.view))
    }

    fn look(&self, along_m: f64, guess: Pose, sight: &PreparedFrame) -> (Tracker, Agreement) {
        let Course { landmarks, path, .. } = &*self.course;
        Tracker::acquire(landmarks, path.views_around(along_m, VIEW_REACH_M), guess, sight)
    }
}
