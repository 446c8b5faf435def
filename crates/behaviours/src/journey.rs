//! Carrying out a plan, one route after another.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use geometry::Twist;
use model::{Body, Fix, Outcome, Picture, Plan, Purpose, RouteId, RoutePosition};

use crate::follow::{Course, Follower, Following, Seeker, Seeking};
use crate::guide::OdometryGuide;
use crate::guide::paper::PaperGuide;
use crate::lookout::Lookout;
use crate::proposal::Proposal;
use crate::search::Search;
use crate::senses::Senses;
use crate::{FollowerKind, Settings};

#[derive(Debug)]
enum Phase {
    /// Until every route of the plan is on board, so that the network is not needed on the way.
    Loading,
    Seeking(Box<Seeker>),
    Following(Box<Follower>),
    Searching(Search),
    Ended(Outcome),
}

#[derive(Debug)]
pub(crate) struct Journey {
    pub(crate) plan: Plan,
    pub(crate) position: Option<RoutePosition>,
    pub(crate) fix: Option<Fix>,
    /// How often the last route has been driven to its end.
    pub(crate) laps: u32,
    /// Whether a patrol has just seen a change.
    pub(crate) has_seen_change: bool,
    began: Duration,
    courses: BTreeMap<RouteId, Arc<Course>>,
    /// The index of the present route in the plan.
    leg: usize,
    phase: Phase,
    lookout: Lookout,
}

impl Journey {
    pub(crate) fn new(plan: Plan, now: Duration) -> Self {
        Self {
            plan,
            position: None,
            fix: None,
            laps: 0,
            has_seen_change: false,
            began: now,
            courses: BTreeMap::new(),
            leg: 0,
            phase: Phase::Loading,
            lookout: Lookout::default(),
        }
    }

    pub(crate) fn outcome(&self) -> Option<&Outcome> {
        if let Phase::Ended(outcome) = &self.phase { Some(outcome) } else { None }
    }

    pub(crate) fn search(&self) -> Option<&Search> {
        if let Phase::Searching(search) = &self.phase { Some(search) } else { None }
    }

    pub(crate) fn search_mut(&mut self) -> Option<&mut Search> {
        if let Phase::Searching(search) = &mut self.phase { Some(search) } else { None }
    }

    /// The picture of the view that the robot is nearest to.
    pub(crate) fn taught_picture(&self) -> Option<&Picture> {
        let fix = self.fix?;
        Some(self.courses.get(&fix.route)?.landmarks.picture(fix.view))
    }

    pub(crate) fn wanted_route(&self) -> Option<RouteId> {
        match &self.phase {
            Phase::Loading => {
                self.plan.routes.iter().copied().find(|id| !self.courses.contains_key(id))
            }
            Phase::Searching(search) => search.wanted_route(),
            _ => None,
        }
    }

    pub(crate) fn handle_route(&mut self, id: RouteId, course: Result<Arc<Course>, String>) {
        match (self.wanted_route() == Some(id), &mut self.phase, course) {
            (false, ..) => {}
            (true, Phase::Searching(search), course) => search.handle_route(id, course.ok()),
            (true, _, Ok(course)) => _ = self.courses.insert(id, course),
            (true, _, Err(reason)) => self.end(Outcome::Failed(reason)),
        }
    }

    pub(crate) fn propose(
        &mut self,
        senses: &Senses,
        body: &Body,
        settings: &Settings,
    ) -> Proposal {
        if self.outcome().is_none() && senses.camera_is_silent() {
            return Proposal::WaitFor("the camera, which is silent");
        }
        match &mut self.phase {
            Phase::Loading if self.plan.purpose == Purpose::Locate => self.begin_search(senses),
            Phase::Loading if self.plan.routes.iter().all(|id| self.courses.contains_key(id)) => {
                self.begin_leg(self.plan.start_m, senses, settings);
            }
            Phase::Loading => return Proposal::WaitFor("the views of its routes"),
            Phase::Seeking(seeker) => match seeker.step(senses, body) {
                Seeking::Turning(twist) => return Proposal::Move(twist),
                Seeking::Found(follower) => self.phase = Phase::Following(follower),
                Seeking::Failed => self.begin_search(senses),
            },
            Phase::Following(follower) => {
                let following = follower.step(senses, body, settings);
                (self.position, self.fix) = (Some(follower.position()), follower.fix());
                let is_on_patrol = matches!(self.plan.purpose, Purpose::Patrol { .. })
                    && self.leg + 1 == self.plan.routes.len();
                self.has_seen_change |= is_on_patrol && self.lookout.watch(follower, senses, body);
                match following {
                    Following::OnItsWay(proposal) => return proposal,
                    Following::Arrived => self.finish_leg(senses, settings),
                    Following::Lost => self.begin_search(senses),
                }
            }
            Phase::Searching(search) => match search.step(senses, body) {
                ControlFlow::Continue(proposal) => return proposal,
                ControlFlow::Break(sightings) => self.end(Outcome::Lost(sightings)),
            },
            Phase::Ended(_) => {}
        }
        Proposal::Move(Twist::STOP)
    }

    fn finish_leg(&mut self, senses: &Senses, settings: &Settings) {
        match self.plan.purpose {
            Purpose::Patrol { laps, seconds } if self.leg + 1 == self.plan.routes.len() => {
                self.laps += 1;
                let is_time_up = seconds
                    .is_some_and(|seconds| (senses.now - self.began).as_secs_f64() >= seconds);
                self.leg += usize::from(is_time_up || laps.is_some_and(|laps| self.laps >= laps));
            }
            _ => self.leg += 1,
        }
        self.begin_leg(0.0, senses, settings);
    }

    fn begin_leg(&mut self, start_m: f64, senses: &Senses, settings: &Settings) {
        let Some(course) =
            self.plan.routes.get(self.leg).and_then(|id| self.courses.get(id)).cloned()
        else {
            return self.end(Outcome::Arrived);
        };
        let view = course.path.view_at(start_m);
        let following =
            |guide| Phase::Following(Box::new(Follower::new(course.clone(), guide, view)));
        self.phase = match (settings.follower, &course.paper) {
            (FollowerKind::Paper, Some(route)) => following(Box::new(PaperGuide::new(route))),
            (FollowerKind::Odometry, _) => {
                following(Box::new(OdometryGuide::new(course.path.pose(view), senses)))
            }
            _ => Phase::Seeking(Box::new(Seeker::new(course, start_m, self.laps > 0, senses))),
        };
    }

    fn begin_search(&mut self, senses: &Senses) {
        self.position = None;
        self.fix = self.fix.map(Fix::lost);
        self.phase = Phase::Searching(Search::new(senses));
    }

    fn end(&mut self, outcome: Outcome) {
        self.courses.clear();
        self.phase = Phase::Ended(outcome);
    }
}
