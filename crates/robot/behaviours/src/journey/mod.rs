//! Carrying out plans, each taking over from the one before.

mod dock;
mod photo_dock;
mod roam;
mod travel;

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::time::Duration;

use geometry::Point;
use model::{
    Assignment, Body, Errand, Fix, Grant, Guidance, Outcome, PhotoId, Plan, Purpose, RouteId,
    Venture,
};
use sift::Goal;

pub(crate) use self::dock::Shuffle;
use self::roam::Roam;
pub(crate) use self::travel::Travel;
use self::travel::Trip;
use crate::Settings;
use crate::follow::Course;
use crate::lookout::Lookout;
use crate::proposal::{ITS_PHOTO, Proposal};
use crate::search::{LastKnown, Search};
use crate::senses::Senses;
use crate::venture::{Sortie, Trail};

/// A search waits this long for a frozen camera, which is about what one takes to restart.
const THAWING: Duration = Duration::from_secs(60);

/// Text is shown for this long, and for this much longer with each character.
const NOTICING: Duration = Duration::from_secs(2);
const READING: Duration = Duration::from_millis(60);
/// Below this many metres or radians a second, the robot has stopped.
const AT_REST: f64 = 0.01;

#[derive(Debug, Default)]
pub(crate) struct Journey {
    pub(crate) plan: Option<Plan>,
    pub(crate) outcome: Option<Outcome>,
    pub(crate) travel: Travel,
    pub(crate) search: Option<Search>,
    /// Whether a patrol has just seen a change.
    pub(crate) has_seen_change: bool,
    pub(crate) sortie: Option<Sortie>,
    /// From where it left the routes, until it is placed on them again.
    pub(crate) trail: Option<Trail>,
    /// Whether something else has the wheels, so that a venture's time does not run.
    pub(crate) is_overruled: bool,
    /// The last photo that it was handed.
    goal: Option<(PhotoId, Arc<Goal>)>,
    grant: Grant,
    began: Duration,
    lookout: Lookout,
    roam: Roam,
}

impl Journey {
    pub(crate) fn handle_assignment(
        &mut self,
        Assignment { plan, grant }: Assignment,
        now: Duration,
    ) {
        self.grant = grant;
        let Some(plan) = plan.filter(|new| self.plan.as_ref().is_none_or(|old| old.id != new.id))
        else {
            return;
        };
        let is_placed_anew = self.plan.as_ref().is_none_or(|old| old.placement != plan.placement);
        if is_placed_anew || plan.purpose == Purpose::Locate {
            (self.travel, self.search, self.outcome) = (Travel::default(), None, None);
        }
        let is_heading_off = matches!(
            plan.purpose,
            Purpose::Locate | Purpose::Venture(Venture::Tape | Venture::Follow { .. })
        );
        self.trail.take_if(|_| is_placed_anew || is_heading_off);
        self.sortie = None;
        if plan.purpose.venture().is_some() {
            (self.search, self.outcome) = (None, None);
        }
        // A robot stays lost until the coordinator shows that it knows, by placing it anew.
        self.outcome.take_if(|outcome| !matches!(outcome, Outcome::Lost(_)));
        if plan.purpose.is_a_trip() && !plan.legs.is_empty() {
            self.travel.adopt(&plan);
        }
        if !matches!(plan.purpose, Purpose::Patrol | Purpose::Halt) {
            self.lookout = Lookout::default();
        }
        (self.plan, self.began, self.roam) = (Some(plan), now, Roam::Ready);
    }

    /// The plan, until it has ended.
    pub(crate) fn under_way(&self) -> Option<&Plan> {
        self.plan.as_ref().filter(|_| self.outcome.is_none())
    }

    pub(crate) fn progress_m(&self) -> f64 {
        match self.plan.as_ref().filter(|plan| plan.purpose.is_a_trip()) {
            Some(plan) if self.outcome == Some(Outcome::Done) => plan.length_m(),
            Some(plan) => self.travel.progress_m(plan),
            None => self.sortie.as_ref().map_or(0.0, |sortie| sortie.driven_m),
        }
    }

    /// If a trip is done and its goal was not seen, the standard deviation of the robot's position.
    pub(crate) fn unseen_arrival_m(&self) -> Option<f64> {
        let is_travel = self.plan.as_ref()?.purpose == Purpose::Travel;
        let belief = self.travel.follower()?.belief?;
        belief.unseen_deviation_m.filter(|_| is_travel && self.outcome == Some(Outcome::Done))
    }

    /// What the navigator is to plan for, once the robot is ready to drive.
    pub(crate) fn errand(&self) -> Option<(u64, Errand)> {
        let plan = self.under_way().filter(|_| matches!(self.roam, Roam::Driving))?;
        match &plan.purpose {
            Purpose::Explore => Some((plan.id, Errand::Explore)),
            Purpose::Join(spots) => Some((plan.id, Errand::Join(spots.clone()))),
            _ => None,
        }
    }

    /// Where on the map the coordinator has placed a robot that has not moved since.
    pub(crate) fn expected_at(&self) -> Option<(u64, Point)> {
        let plan = self.under_way().filter(|plan| plan.purpose.is_a_trip())?;
        Some((plan.placement, self.travel.start_on_map(plan)?))
    }

    pub(crate) fn wanted_route(&self) -> Option<(RouteId, Guidance)> {
        match &self.search {
            Some(search) => Some((search.wanted_route()?, Guidance::Views)),
            None => {
                self.travel.wanted_route(self.under_way().filter(|plan| plan.purpose.is_a_trip())?)
            }
        }
    }

    pub(crate) fn handle_route(&mut self, id: RouteId, course: Result<Arc<Course>, String>) {
        match (
            self.wanted_route().is_some_and(|(wanted, _)| wanted == id),
            &mut self.search,
            course,
        ) {
            (false, ..) => {}
            (true, Some(search), course) => search.handle_route(id, course.ok()),
            (true, None, Ok(course)) => self.travel.handle_route(course),
            (true, None, Err(reason)) => self.outcome = Some(Outcome::Failed(reason)),
        }
    }

    pub(crate) fn wanted_photo(&self) -> Option<PhotoId> {
        self.under_way()?.photo().filter(|id| self.goal(Some(*id)).is_none())
    }

    pub(crate) fn handle_photo(&mut self, id: PhotoId, goal: Result<Arc<Goal>, String>) {
        match goal {
            _ if self.wanted_photo() != Some(id) => {}
            Ok(goal) => self.goal = Some((id, goal)),
            Err(reason) => self.outcome = Some(Outcome::Failed(reason)),
        }
    }

    fn goal(&self, id: Option<PhotoId>) -> Option<&Arc<Goal>> {
        self.goal.as_ref().filter(|(held, _)| Some(*held) == id).map(|(_, goal)| goal)
    }

    pub(crate) fn propose(
        &mut self,
        senses: &Senses,
        body: &Body,
        settings: &Settings,
    ) -> Proposal {
        self.trail.iter_mut().for_each(|trail| trail.tread(senses.odometry().position()));
        match self.pursue(senses, body, settings) {
            Continue(proposal) => proposal,
            Break(outcome) => {
                (self.outcome, self.search) = (Some(outcome), None);
                Proposal::STAND
            }
        }
    }

    fn pursue(
        &mut self,
        senses: &Senses,
        body: &Body,
        settings: &Settings,
    ) -> ControlFlow<Outcome, Proposal> {
        let Some(plan) = self.plan.as_ref().filter(|_| self.outcome.is_none()) else {
            return Continue(Proposal::STAND);
        };
        let needs_camera = match &plan.purpose {
            _ if self.search.is_some() => body.has_camera,
            Purpose::Picture if !body.has_camera => {
                return Break(Outcome::Failed("the robot has no camera".to_owned()));
            }
            Purpose::Picture => true,
            Purpose::Venture(venture) => *venture != Venture::Return,
            purpose => {
                purpose.is_a_trip()
                    && self.travel.guidance(plan).is_some_and(|it| it != Guidance::Map)
            }
        };
        if let Some(fault) = senses.camera_fault().filter(|_| needs_camera) {
            return Continue(Proposal::WaitFor(fault));
        }
        if let Some(search) = &mut self.search {
            if senses.frozen_for().is_some_and(|time| time < THAWING) {
                return Continue(Proposal::WaitFor("the camera, which is frozen"));
            }
            return search.step(senses, body).map_break(Outcome::Lost);
        }
        let ended =
            |is_done| if is_done { Break(Outcome::Done) } else { Continue(Proposal::STAND) };
        match &plan.purpose {
            Purpose::Say(text) => {
                ended(senses.now - self.began >= NOTICING + READING * text.chars().count() as u32)
            }
            Purpose::Picture => Continue(Proposal::STAND),
            Purpose::Halt => {
                self.travel.keep_track(senses, body);
                let velocity = senses.velocity();
                ended(
                    velocity.pace().max(velocity.turn.abs()) < AT_REST
                        || senses.failing_sensor(body).is_some(),
                )
            }
            Purpose::Task(task) => Break(Outcome::Failed(format!("that is for {}", task.body()))),
            Purpose::Locate => self.begin_search(senses),
            Purpose::Explore | Purpose::Join(_) => self.roam.step(plan, senses, body),
            &Purpose::Venture(venture) => self.venture(venture, senses, body, settings),
            Purpose::Travel | Purpose::Patrol | Purpose::Dock => {
                let goal = self.goal(plan.dock_photo).cloned();
                let trip = Trip {
                    plan,
                    grant: &self.grant,
                    goal: goal.as_deref(),
                    senses,
                    body,
                    settings,
                };
                let Some(step) = self.travel.step(&trip) else {
                    // Looking round would show a robot on tape nothing that it knows.
                    let is_on_tape = self.travel.guidance(plan) == Some(Guidance::Tape);
                    return if is_on_tape {
                        Break(Outcome::Lost(Vec::new()))
                    } else {
                        self.begin_search(senses)
                    };
                };
                if let Some(follower) =
                    self.travel.follower().filter(|_| plan.purpose == Purpose::Patrol)
                {
                    self.has_seen_change |= self.lookout.watch(follower, senses);
                }
                step
            }
        }
    }

    fn venture(
        &mut self,
        venture: Venture,
        senses: &Senses,
        body: &Body,
        settings: &Settings,
    ) -> ControlFlow<Outcome, Proposal> {
        if self.is_overruled {
            return Continue(Proposal::STAND);
        }
        if let Some(sensor) = senses.failing_sensor(body) {
            return Continue(Proposal::WaitFor(sensor));
        }
        if self.wanted_photo().is_some() {
            return Continue(Proposal::WaitFor(ITS_PHOTO));
        }
        if self.sortie.is_none() {
            let photo = self.plan.as_ref().and_then(Plan::photo);
            let undocking = self.travel.leave_dock(senses).map(|(shuffle, _)| shuffle);
            if photo.is_some() {
                let start = undocking.map_or(senses.odometry().position(), Shuffle::end);
                self.trail.get_or_insert_with(|| Trail::new(start));
            }
            self.sortie =
                Sortie::new(venture, self.goal(photo), self.trail.as_ref(), undocking, senses);
            self.travel = Travel::default();
        }
        let sortie = self.sortie.as_mut();
        sortie.map_or(Continue(Proposal::STAND), |sortie| {
            sortie.step(&self.grant, senses, body, settings)
        })
    }

    fn begin_search(&mut self, senses: &Senses) -> ControlFlow<Outcome, Proposal> {
        let fix = self.travel.fix.map(Fix::lost);
        let last_known =
            self.travel.follower().and_then(|follower| LastKnown::of(follower, senses));
        (self.travel, self.search) = (Travel::default(), Some(Search::new(senses, last_known)));
        self.travel.fix = fix;
        Continue(Proposal::STAND)
    }
}
