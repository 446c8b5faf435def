//! A robot that has found a route, on its way to the end of it.

use std::sync::Arc;
use std::time::Duration;

use geometry::{Pose, Twist};
use model::{Body, Fix, FixState, Guidance, RoutePosition};

use super::{Course, Doorway, Lane, steer};
use crate::Settings;
use crate::avoid::{Avoidance, Situation};
use crate::guide::{Belief, Guide, Progress};
use crate::proposal::Proposal;
use crate::senses::Senses;
use crate::undocking::BACKING_OUT_M;

const ARRIVED_M: f64 = 0.01;
/// A robot that joined the route too late to converge, and ends further aside than this, drives over.
const BESIDE_GOAL_M: f64 = 0.06;
/// How exactly the robot faces the goal's direction at the end.
const GOAL_HEADING_RAD: f64 = 0.02;
/// How long someone may stand between the robot and the view from its goal.
const GOAL_PATIENCE: Duration = Duration::from_secs(8);
/// A robot that does not see its goal has arrived if its position's standard deviation is within this. It is then
/// most unlikely to be over 0.3 m off.
const UNSEEN_ARRIVAL_M: f64 = 0.15;
/// The share of its speed that an uncertain robot keeps.
const UNCERTAIN_PACE: f64 = 0.5;
/// A robot that has recognised a view may be this far short of it, and so on the stretch before.
const VIEW_SLACK_M: f64 = 0.4;

pub(crate) enum Following {
    OnItsWay(Proposal),
    /// At the end of its lane. If that is the route's goal, it stands as the teacher did.
    AtEnd,
    Lost,
}

#[derive(Debug)]
pub(crate) struct Follower {
    pub(crate) course: Arc<Course>,
    /// The guide's belief at the last control step.
    pub(crate) belief: Option<Belief>,
    guide: Box<dyn Guide>,
    avoidance: Avoidance,
    stretch: usize,
    along_m: f64,
    /// As of the last step along a lane.
    doorway: Option<Doorway>,
    /// Decided on reaching the route's end: whether the robot is still closing a gap to its side.
    is_sidling: Option<bool>,
    reached_goal: Option<Duration>,
}

impl Follower {
    /// A follower whose guide has it near a view.
    pub(crate) fn new(course: Arc<Course>, guide: Box<dyn Guide>, view: usize) -> Self {
        let mut follower = Self {
            course,
            belief: None,
            guide,
            avoidance: Avoidance::default(),
            stretch: 0,
            along_m: 0.0,
            doorway: None,
            is_sidling: None,
            reached_goal: None,
        };
        follower.jump_to(view);
        follower
    }

    pub(crate) fn position(&self) -> RoutePosition {
        RoutePosition { route: self.course.id, along_m: self.along_m }
    }

    pub(crate) fn fix(&self) -> Option<Fix> {
        self.belief.map(|Belief { view, confidence, state, .. }| Fix {
            route: self.course.id,
            view,
            confidence,
            state,
        })
    }

    /// The robot's pose in the frame of the route where it is.
    pub(crate) fn offset(&self) -> Option<Pose> {
        Some(self.course.path.pose_of(self.along_m).to(self.belief?.pose))
    }

    /// The number of its request for room, while something is in its way.
    pub(crate) fn detour(&self) -> Option<u32> {
        self.avoidance.request
    }

    pub(crate) fn is_lost(&self, senses: &Senses) -> bool {
        let is_blind = self.course.guidance != Guidance::Map && senses.camera_is_frozen();
        is_blind || self.belief.is_some_and(|belief| belief.state == FixState::Lost)
    }

    /// Takes in a step in which something else has the wheels.
    pub(crate) fn keep_track(&mut self, senses: &Senses, body: &Body) {
        let belief = self.update_belief(senses, body);
        self.find_along(belief.pose);
        (self.is_sidling, self.reached_goal) = (None, None);
    }

    pub(crate) fn step(
        &mut self,
        senses: &Senses,
        body: &Body,
        settings: &Settings,
        lane: &Lane,
    ) -> Following {
        self.doorway = lane.doorway;
        let belief = self.update_belief(senses, body);
        if self.is_lost(senses) {
            return Following::Lost;
        }
        if self.avoidance.has_left_route() {
            // A detour may cut the corner between two stretches.
            self.find_along(belief.pose);
        }
        let steered = self.steer(belief.pose, body, lane);
        let situation = Situation {
            senses,
            body,
            settings,
            course: &self.course,
            belief,
            along_m: self.along_m,
            lane,
        };
        let stops_short = lane.end_m < self.course.path.length_m() - ARRIVED_M;
        if stops_short && lane.end_m - self.along_m <= ARRIVED_M && !self.avoidance.has_left_route()
        {
            self.avoidance.stand_by(&situation);
            return Following::AtEnd;
        }
        let Some(guided) = self.guide.steer(steered) else {
            self.avoidance.stand_by(&situation);
            // In a dock, the current tells better than the camera whether the robot has arrived.
            return if lane.dock_offset_m.is_some() {
                Following::AtEnd
            } else {
                self.arrive(belief, senses)
            };
        };
        let pace = if belief.state == FixState::Uncertain { UNCERTAIN_PACE } else { 1.0 };
        Following::OnItsWay(self.avoidance.propose(guided * pace, &situation))
    }

    fn update_belief(&mut self, senses: &Senses, body: &Body) -> Belief {
        let progress = Progress {
            along_m: self.along_m,
            is_hindered: self.avoidance.hinders_sight(),
            doorway: self.doorway,
        };
        let belief = *self.belief.insert(self.guide.update(&self.course, senses, body, progress));
        if belief.has_jumped {
            self.jump_to(belief.view);
        }
        belief
    }

    fn find_along(&mut self, pose: Pose) {
        let path = &self.course.path;
        self.along_m = path.nearest_m(pose.position(), self.along_m);
        self.stretch = path.stretch_at(self.along_m).min(path.stretches.len().saturating_sub(1));
    }

    /// Odometry alone would bring a robot that is somewhere else to the goal, too.
    fn arrive(&mut self, belief: Belief, senses: &Senses) -> Following {
        let has_waited = senses.now - *self.reached_goal.get_or_insert(senses.now) >= GOAL_PATIENCE;
        let is_close =
            belief.unseen_deviation_m.is_none_or(|deviation_m| deviation_m <= UNSEEN_ARRIVAL_M);
        if is_close && (!belief.is_refuted || (has_waited && belief.is_established)) {
            Following::AtEnd
        } else if has_waited {
            Following::Lost
        } else {
            Following::OnItsWay(Proposal::WaitFor("a sight of its goal"))
        }
    }

    fn jump_to(&mut self, view: usize) {
        self.along_m = self.course.path.along_m(view);
        self.stretch = self.course.path.stretch_at(self.along_m - VIEW_SLACK_M);
    }

    /// `None` at the goal.
    fn steer(&mut self, pose: Pose, body: &Body, lane: &Lane) -> Option<Twist> {
        let path = &self.course.path;
        while let Some(&stretch) = path.stretches.get(self.stretch) {
            self.along_m = path.progress_m(stretch, pose.position(), self.along_m);
            let left_m = path.end_m(stretch) - self.along_m;
            // A base that undocks by itself turns round sooner than its teacher did, and need not turn back for the rest.
            let has_turned_round = self.stretch == 0
                && stretch.direction < 0.0
                && path.stretches.len() > 1
                && pose.direction().dot(path.pose_at(stretch, self.along_m).direction()) < 0.0;
            if left_m > if has_turned_round { BACKING_OUT_M } else { ARRIVED_M } {
                return Some(steer::along(path, stretch, self.along_m, pose, body, lane));
            }
            self.stretch += 1;
        }
        let goal = pose.inverse() * path.goal().position();
        self.is_sidling = self
            .is_sidling
            .or(Some(goal.length() > BESIDE_GOAL_M && lane.dock_offset_m.is_none()))
            .map(|is| is && goal.length() > 2.0 * ARRIVED_M);
        if self.is_sidling == Some(true) {
            return Some(steer::straight_to(goal));
        }
        steer::pivot(path.goal().yaw - pose.yaw, GOAL_HEADING_RAD)
    }
}
