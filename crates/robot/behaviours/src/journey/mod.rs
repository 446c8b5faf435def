//! The plans that a robot is given, each taking over from the one before, and what they need fetched.

mod acting;
mod dock;
mod photo_dock;
mod photos;
mod roaming;
mod travel;
mod work;

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;
use std::time::Duration;

use geometry::Point;
use model::{
    Action, Assignment, Body, Grant, Guidance, Outcome, PhotoId, Plan, PlanProgress, Purpose,
    RoamingGoal, RouteId,
};
use sift::Goal;

use self::photos::HeldPhoto;
pub(crate) use self::travel::Outset;
use self::travel::Travel;
use self::work::{Inputs, Work};
use crate::follow::Course;
use crate::proposal::Proposal;
use crate::senses::Senses;
use crate::{Resemblance, Settings};

/// The latest plan, and what has come of it.
#[derive(Debug)]
struct Held {
    plan: Plan,
    began: Duration,
    /// Set once it has ended.
    outcome: Option<Outcome>,
}

#[derive(Debug, Default)]
pub(crate) struct Journey {
    held: Option<Held>,
    grant: Grant,
    photo: HeldPhoto,
    work: Work,
}

impl Journey {
    /// That of a robot which is about to set off along a leg of a plan.
    pub(crate) fn at_outset(
        assignment: Assignment,
        outset: Outset,
        courses: Vec<Arc<Course>>,
        now: Duration,
    ) -> Self {
        let mut journey = Self::default();
        journey.handle_assignment(assignment, now);
        *journey.work.travel_mut() = Travel::at_outset(outset, courses);
        journey
    }

    /// The plan that is under way, and its grant.
    pub(crate) fn assignment(&self) -> Assignment {
        Assignment { plan: self.under_way().cloned(), grant: self.grant.clone() }
    }

    pub(crate) fn handle_assignment(
        &mut self,
        Assignment { plan, grant }: Assignment,
        now: Duration,
    ) {
        self.grant = grant;
        let Some(plan) = plan.filter(|new| self.plan_id() != Some(new.id)) else { return };
        let same_placement = self.held.take().filter(|old| old.plan.placement == plan.placement);
        self.work.adopt(&plan, same_placement.is_none());
        // A robot stays lost until the coordinator shows that it knows, by placing it anew or sending it to search.
        let is_a_search =
            plan.purpose == Purpose::Locate || plan.purpose.off_route_task().is_some();
        let outcome = same_placement.and_then(|old| old.outcome);
        let outcome = outcome.filter(|outcome| matches!(outcome, Outcome::Lost(_)) && !is_a_search);
        self.held = Some(Held { plan, began: now, outcome });
    }

    /// One control step. While it is overruled, a journey only keeps track of the robot.
    pub(crate) fn propose(
        &mut self,
        senses: &Senses,
        body: &Body,
        settings: &Settings,
        is_overruled: bool,
    ) -> Proposal {
        self.work.observe(senses);
        let Some(Held { plan, began, outcome: outcome @ None }) = &mut self.held else {
            return Proposal::STAND;
        };
        let (grant, photo) = (&self.grant, &self.photo);
        match self.work.step(&Inputs {
            plan,
            began: *began,
            grant,
            photo,
            senses,
            body,
            settings,
            is_overruled,
        }) {
            Continue(proposal) => proposal,
            Break(end) => {
                *outcome = Some(end);
                Proposal::STAND
            }
        }
    }

    /// Ends the plan from outside.
    pub(crate) fn end(&mut self, outcome: Outcome) {
        if let Some(held) = &mut self.held {
            held.outcome = Some(outcome);
        }
    }

    /// The plan's id and its action, from when that is begun until the plan ends.
    pub(crate) fn action(&self) -> Option<(u64, &Action)> {
        let plan = self.under_way().filter(|_| self.work.is_acting())?;
        if let Purpose::Action(action) = &plan.purpose { Some((plan.id, action)) } else { None }
    }

    /// Ends the plan if its action has been begun. A failure completes the sentence "The action …".
    pub(crate) fn end_action(&mut self, result: Result<(), String>) {
        if let Some((_, action)) = self.action() {
            self.end(acting::outcome(action, result));
        }
    }

    pub(crate) fn plan_id(&self) -> Option<u64> {
        self.held.as_ref().map(|held| held.plan.id)
    }

    /// The plan, until it has ended.
    pub(crate) fn under_way(&self) -> Option<&Plan> {
        self.held.as_ref().filter(|held| held.outcome.is_none()).map(|held| &held.plan)
    }

    pub(crate) fn work(&self) -> &Work {
        &self.work
    }

    pub(crate) fn handle_run_delivered(&mut self, number: u64) {
        self.work.runs.handle_delivered(number);
    }

    pub(crate) fn travel(&self) -> &Travel {
        self.work.travel()
    }

    pub(crate) fn is_searching(&self) -> bool {
        self.work.search().is_some()
    }

    /// Whether a patrol has seen a change since the last call.
    pub(crate) fn take_change(&mut self) -> bool {
        self.work.take_change()
    }

    pub(crate) fn progress(&self) -> Option<PlanProgress> {
        let Held { plan, outcome, .. } = self.held.as_ref()?;
        let is_done = *outcome == Some(Outcome::Done);
        let driven_m = match plan.purpose.is_a_trip() {
            true if is_done => plan.length_m(),
            true => self.travel().progress_m(plan),
            false => self.work.in_zone().map_or(0.0, |runner| runner.driven_m),
        };
        let arrived =
            self.travel().follower().filter(|_| is_done && plan.purpose == Purpose::Travel);
        let unseen_arrival_m = arrived.and_then(|follower| follower.belief?.unseen_deviation_m);
        Some(PlanProgress { id: plan.id, driven_m, outcome: outcome.clone(), unseen_arrival_m })
    }

    /// What the navigator is to plan for, once the robot is ready to drive.
    pub(crate) fn roaming_goal(&self) -> Option<(u64, RoamingGoal)> {
        let plan = self.under_way().filter(|_| self.work.awaits_a_path())?;
        let roaming_goal = if let Purpose::Join(spots) = &plan.purpose {
            RoamingGoal::Join(spots.clone())
        } else {
            RoamingGoal::Explore
        };
        Some((plan.id, roaming_goal))
    }

    /// Where on the map the coordinator has placed a robot that has not moved since.
    pub(crate) fn expected_at(&self) -> Option<Point> {
        self.travel().start_on_map(self.trip()?)
    }

    /// That of the latest plan, or 0.
    pub(crate) fn placement(&self) -> u64 {
        self.held.as_ref().map_or(0, |held| held.plan.placement)
    }

    pub(crate) fn wanted_route(&self) -> Option<(RouteId, Guidance)> {
        match self.work.search() {
            Some(search) => Some((search.wanted_route()?, Guidance::Views)),
            None => self.travel().wanted_route(self.trip()?),
        }
    }

    pub(crate) fn handle_route(&mut self, id: RouteId, course: Result<Arc<Course>, String>) {
        if self.wanted_route().is_none_or(|(wanted, _)| wanted != id) {
            return course.into_iter().for_each(|it| self.work.travel_mut().refresh(it));
        }
        match (self.work.search_mut(), course) {
            (Some(search), course) => search.handle_route(id, course.ok()),
            (None, Ok(course)) => self.work.travel_mut().handle_route(course),
            (None, Err(reason)) => self.end(Outcome::Failed(reason)),
        }
    }

    pub(crate) fn wanted_photo(&self) -> Option<PhotoId> {
        self.photo.missing_for(self.under_way()?)
    }

    pub(crate) fn handle_photo(&mut self, id: PhotoId, goal: Result<Arc<Goal>, String>) {
        match goal {
            _ if self.wanted_photo() != Some(id) => {}
            Ok(goal) => self.photo.set(id, goal),
            Err(reason) => self.end(Outcome::Failed(reason)),
        }
    }

    /// Takes the views that the memory found for a search's question.
    pub(crate) fn handle_answer(&mut self, found: Vec<Resemblance>) {
        if let Some(search) = self.work.search_mut().filter(|search| search.question().is_some()) {
            search.handle_answer(found);
        }
    }

    /// The plan, while it is a trip that has not ended.
    fn trip(&self) -> Option<&Plan> {
        self.under_way().filter(|plan| plan.purpose.is_a_trip())
    }
}
