//! Carrying out the plan that is under way, one control step at a time.

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::Duration;

use model::{Body, FixState, Grant, Guidance, OffRouteTask, Outcome, Plan, Purpose};

use super::acting::Acting;
use super::photos::HeldPhoto;
use super::roaming::Roaming;
use super::travel::{Travel, Trip};
use crate::Settings;
use crate::lookout::Lookout;
use crate::off_route::{TaskRunner, Trail};
use crate::proposal::{ITS_PHOTO, Proposal};
use crate::run_log::RunLog;
use crate::search::{LastKnown, Relocalisation};
use crate::senses::Senses;

/// A search waits this long for a frozen camera, which is about what one takes to restart.
const THAWING: Duration = Duration::from_secs(60);

/// Text is shown for this long, and for this much longer with each character.
const NOTICING: Duration = Duration::from_secs(2);
const READING: Duration = Duration::from_millis(60);
/// Below this many metres or radians a second, the robot has stopped.
const AT_REST: f64 = 0.01;

/// The inputs of one control step.
pub(super) struct Inputs<'a> {
    pub(super) plan: &'a Plan,
    /// When the robot was given the plan.
    pub(super) began: Duration,
    pub(super) grant: &'a Grant,
    pub(super) photo: &'a HeldPhoto,
    pub(super) senses: &'a Senses,
    pub(super) body: &'a Body,
    pub(super) settings: &'a Settings,
    /// Whether something else has the wheels, so that no time limit runs.
    pub(super) is_overruled: bool,
}

/// Which behaviour controls the wheels.
#[derive(Debug, Default)]
enum Phase {
    /// The robot stands, or travels along routes.
    #[default]
    OnRoutes,
    /// It looks round to find out where it is. That goes on through later plans, until it ends or the robot is placed.
    Searching(Box<Relocalisation>),
    Roaming(Roaming),
    /// The robot carries out an off-route task in a zone. The result is kept until the next plan.
    InZone(Box<TaskRunner>),
}

type Step = ControlFlow<Outcome, Proposal>;

/// What the robot knows and is doing, which outlives each plan.
#[derive(Debug, Default)]
pub(crate) struct Work {
    phase: Phase,
    travel: Travel,
    /// The robot's track since it left the routes, kept until it is placed on them again.
    trail: Option<Trail>,
    lookout: Lookout,
    pub(crate) runs: RunLog,
    acting: Acting,
}

pub(super) fn is_at_rest(senses: &Senses) -> bool {
    let velocity = senses.velocity();
    velocity.pace().max(velocity.turn.abs()) < AT_REST
}

impl Work {
    pub(crate) fn travel(&self) -> &Travel {
        &self.travel
    }

    pub(crate) fn search(&self) -> Option<&Relocalisation> {
        if let Phase::Searching(search) = &self.phase { Some(search) } else { None }
    }

    pub(crate) fn in_zone(&self) -> Option<&TaskRunner> {
        if let Phase::InZone(runner) = &self.phase { Some(runner) } else { None }
    }

    /// The furthest that the robot has been from where it left the routes, until it is placed on them again.
    pub(crate) fn away_m(&self) -> Option<f64> {
        self.trail.as_ref().map(|trail| trail.furthest_m)
    }

    /// Whether it is ready to drive wherever the navigator says.
    pub(super) fn awaits_a_path(&self) -> bool {
        matches!(self.phase, Phase::Roaming(Roaming::Driving))
    }

    /// Whether the present plan's action has been begun.
    pub(super) fn is_acting(&self) -> bool {
        self.acting.is_begun()
    }

    pub(super) fn travel_mut(&mut self) -> &mut Travel {
        &mut self.travel
    }

    pub(super) fn search_mut(&mut self) -> Option<&mut Relocalisation> {
        if let Phase::Searching(search) = &mut self.phase { Some(search) } else { None }
    }

    /// Whether a patrol has seen a change since the last call.
    pub(super) fn take_change(&mut self) -> bool {
        self.lookout.take_news()
    }

    /// Takes a new plan. A robot that has been placed anew forgets where it thought it was.
    pub(super) fn adopt(&mut self, plan: &Plan, is_placed_anew: bool) {
        self.acting.handle_new_plan();
        let starts_over = is_placed_anew || plan.purpose == Purpose::Locate;
        if starts_over {
            self.travel = Travel::default();
        }
        if starts_over
            || matches!(
                plan.purpose.off_route_task(),
                Some(OffRouteTask::Tape | OffRouteTask::Follow { .. })
            )
        {
            self.trail = None;
        }
        if starts_over || self.search().is_none() || plan.purpose.off_route_task().is_some() {
            self.phase = Phase::OnRoutes;
        }
        if plan.purpose.is_a_trip() && !plan.legs.is_empty() {
            self.travel.adopt(plan);
        }
        if !matches!(plan.purpose, Purpose::Patrol | Purpose::Halt) {
            self.lookout = Lookout::default();
        }
    }

    /// Keeps up the trail and the log of runs, with a plan or without.
    pub(super) fn observe(&mut self, senses: &Senses) {
        self.trail.iter_mut().for_each(|trail| trail.tread(senses.odometry().position()));
        if !self.travel.is_following() {
            self.runs.finish(self.travel.fix().is_some_and(|fix| fix.state == FixState::Lost));
        }
    }

    pub(super) fn step(&mut self, inputs: &Inputs) -> Step {
        let Inputs { plan, senses, body, .. } = *inputs;
        if plan.purpose == Purpose::Picture && !body.has_camera && self.search().is_none() {
            return Break(Outcome::Failed("the robot has no camera".to_owned()));
        }
        if let Some(fault) = senses.camera_fault().filter(|_| self.needs_camera(plan, body)) {
            return Continue(Proposal::WaitFor(fault));
        }
        if let Phase::Searching(search) = &mut self.phase {
            if senses.frozen_for().is_some_and(|time| time < THAWING) {
                return Continue(Proposal::WaitFor("the camera, which is frozen"));
            }
            let step = search.step(senses, body).map_break(Outcome::Lost);
            if step.is_break() {
                self.phase = Phase::OnRoutes;
            }
            return step;
        }
        let stand_until =
            |is_done| if is_done { Break(Outcome::Done) } else { Continue(Proposal::STAND) };
        match &plan.purpose {
            Purpose::Say(text) => stand_until(
                senses.now - inputs.began >= NOTICING + READING * text.chars().count() as u32,
            ),
            // The plan ends when the coordinator has the picture.
            Purpose::Picture => Continue(Proposal::STAND),
            Purpose::Halt => {
                self.travel.keep_track(senses, body);
                stand_until(is_at_rest(senses) || senses.failing_sensor(body).is_some())
            }
            Purpose::Action(action) => self.acting.step(action, inputs),
            Purpose::Task(task) => Break(Outcome::Failed(format!("that is for {}", task.body()))),
            Purpose::Locate => self.begin_search(senses),
            Purpose::Explore | Purpose::Join(_) => self.roam(inputs),
            &Purpose::OffRoute(task) => self.work_in_zone(task, inputs),
            Purpose::Travel | Purpose::Patrol | Purpose::Dock => self.drive(inputs),
        }
    }

    fn needs_camera(&self, plan: &Plan, body: &Body) -> bool {
        match &plan.purpose {
            _ if self.search().is_some() => body.has_camera,
            Purpose::Picture => true,
            Purpose::OffRoute(task) => *task != OffRouteTask::Return,
            Purpose::Travel | Purpose::Patrol | Purpose::Dock => {
                self.travel.guidance(plan).is_some_and(|it| it != Guidance::Map)
            }
            Purpose::Halt
            | Purpose::Locate
            | Purpose::Say(_)
            | Purpose::Explore
            | Purpose::Join(_)
            | Purpose::Action(_)
            | Purpose::Task(_) => false,
        }
    }

    fn drive(&mut self, inputs: &Inputs) -> Step {
        let Inputs { plan, grant, senses, body, settings, .. } = *inputs;
        let goal = inputs.photo.of(plan).map(|goal| &**goal);
        let Some(step) = self.travel.step(&Trip { plan, grant, goal, senses, body, settings })
        else {
            // Looking round would show a robot on tape nothing that it knows.
            let is_on_tape = self.travel.guidance(plan) == Some(Guidance::Tape);
            return if is_on_tape {
                Break(Outcome::Lost(Vec::new()))
            } else {
                self.begin_search(senses)
            };
        };
        if let Some(follower) = self.travel.follower().filter(|_| self.travel.is_following()) {
            let has_seen_change =
                plan.purpose == Purpose::Patrol && self.lookout.watch(follower, senses);
            self.runs.record(follower, senses, has_seen_change);
        }
        step
    }

    fn roam(&mut self, inputs: &Inputs) -> Step {
        let mut roam = if let Phase::Roaming(roam) = std::mem::take(&mut self.phase) {
            roam
        } else {
            Roaming::Ready
        };
        let step = roam.step(inputs.plan, inputs.senses, inputs.body);
        self.phase = Phase::Roaming(roam);
        step
    }

    fn work_in_zone(&mut self, task: OffRouteTask, inputs: &Inputs) -> Step {
        let Inputs { plan, grant, photo, senses, body, settings, .. } = *inputs;
        if inputs.is_overruled {
            return Continue(Proposal::STAND);
        }
        if let Some(sensor) = senses.failing_sensor(body) {
            return Continue(Proposal::WaitFor(sensor));
        }
        if photo.missing_for(plan).is_some() {
            return Continue(Proposal::WaitFor(ITS_PHOTO));
        }
        if self.in_zone().is_none() {
            let undocking =
                std::mem::take(&mut self.travel).leave_dock(senses).map(|(undocking, _)| undocking);
            if plan.photo().is_some() {
                let start = undocking.map_or(senses.odometry().position(), |it| it.end());
                self.trail.get_or_insert_with(|| Trail::new(start));
            }
            let runner =
                TaskRunner::new(task, photo.of(plan), self.trail.as_ref(), undocking, senses);
            self.phase = runner.map_or(Phase::OnRoutes, |runner| Phase::InZone(Box::new(runner)));
        }
        let Phase::InZone(runner) = &mut self.phase else { return Continue(Proposal::STAND) };
        runner.step(grant, senses, body, settings)
    }

    fn begin_search(&mut self, senses: &Senses) -> Step {
        let last_known =
            self.travel.follower().and_then(|follower| LastKnown::of(follower, senses));
        self.travel.give_up();
        self.phase = Phase::Searching(Box::new(Relocalisation::new(senses, last_known)));
        Continue(Proposal::STAND)
    }
}
