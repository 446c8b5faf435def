//! Carrying out a plan, one route after another.

use std::collections::BTreeMap;
use std::sync::Arc;

use geometry::Twist;
use model::{Body, Fix, FixState, Outcome, Plan, RouteId, RoutePosition};

use crate::follow::{Course, Follower, Following, Seeker, Seeking};
use crate::proposal::Proposal;
use crate::senses::Senses;

#[derive(Debug)]
enum Phase {
    /// Until every route of the plan is on board, so that the network is not needed on the way.
    Loading,
    Seeking(Box<Seeker>),
    Following(Box<Follower>),
    Ended(Outcome),
}

#[derive(Debug)]
pub(crate) struct Journey {
    pub(crate) plan: Plan,
    pub(crate) position: Option<RoutePosition>,
    pub(crate) fix: Option<Fix>,
    courses: BTreeMap<RouteId, Arc<Course>>,
    /// The index of the present route in the plan.
    leg: usize,
    phase: Phase,
}

impl Journey {
    pub(crate) fn new(plan: Plan) -> Self {
        Self {
            plan,
            position: None,
            fix: None,
            courses: BTreeMap::new(),
            leg: 0,
            phase: Phase::Loading,
        }
    }

    pub(crate) fn outcome(&self) -> Option<&Outcome> {
        if let Phase::Ended(outcome) = &self.phase { Some(outcome) } else { None }
    }

    pub(crate) fn missing_routes(&self) -> impl Iterator<Item = RouteId> {
        let is_missing =
            |id: &RouteId| matches!(self.phase, Phase::Loading) && !self.courses.contains_key(id);
        self.plan.routes.iter().copied().filter(is_missing)
    }

    pub(crate) fn add_course(&mut self, course: Arc<Course>) {
        self.courses.insert(course.id, course);
    }

    pub(crate) fn end(&mut self, outcome: Outcome) {
        if outcome == Outcome::Lost {
            self.position = None;
            self.fix = self.fix.map(|fix| Fix { state: FixState::Lost, confidence: 0.0, ..fix });
        }
        self.courses.clear();
        self.phase = Phase::Ended(outcome);
    }

    pub(crate) fn propose(&mut self, senses: &Senses, body: &Body) -> Proposal {
        if self.missing_routes().next().is_some() {
            return Proposal::WaitFor("the views of its routes");
        }
        if self.outcome().is_none() && senses.camera_is_silent() {
            return Proposal::WaitFor("the camera, which is silent");
        }
        match &mut self.phase {
            Phase::Loading => self.begin_leg(0, self.plan.start_m, senses),
            Phase::Seeking(seeker) => match seeker.step(senses, body) {
                Seeking::Turning(twist) => return Proposal::Move(twist),
                Seeking::Found(follower) => self.phase = Phase::Following(follower),
                Seeking::Failed => self.end(Outcome::Lost),
            },
            Phase::Following(follower) => {
                let following = follower.step(senses, body);
                (self.position, self.fix) = (Some(follower.position()), Some(follower.fix()));
                match following {
                    Following::Moving(twist) => return Proposal::Move(twist),
                    Following::Arrived => self.begin_leg(self.leg + 1, 0.0, senses),
                    Following::Lost => self.end(Outcome::Lost),
                }
            }
            Phase::Ended(_) => {}
        }
        Proposal::Move(Twist::STOP)
    }

    fn begin_leg(&mut self, leg: usize, start_m: f64, senses: &Senses) {
        self.leg = leg;
        match self.plan.routes.get(leg).and_then(|id| self.courses.get(id)) {
            Some(course) => {
                self.phase = Phase::Seeking(Box::new(Seeker::new(course.clone(), start_m, senses)))
            }
            None => self.end(Outcome::Arrived),
        }
    }
}
