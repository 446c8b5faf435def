//! Work off the routes. Each kind is a [`Behaviour`], which a [`TaskRunner`] keeps within the robot's zone.

mod behaviour;
mod chase;
mod context;
mod homing;
mod rover;
mod tape;
mod trail;
mod wander;

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::time::Duration;

use geometry::{Point, Twist};
use model::{Body, Grant, OffRouteTask, Outcome};
use sift::Goal;

use self::behaviour::Behaviour;
pub(crate) use self::behaviour::Status;
use self::chase::Chase;
use self::context::{Context, Zone};
use self::homing::Homing;
use self::rover::Rover;
use self::tape::TapeSearch;
use self::trail::Retrace;
pub(crate) use self::trail::Trail;
use crate::Settings;
use crate::proposal::Proposal;
use crate::senses::Senses;
use crate::undocking::Undocking;

/// A gap between steps counts for no more than this.
const LONGEST_STEP: Duration = Duration::from_millis(200);

/// One plan's off-route task.
#[derive(Debug)]
pub(crate) struct TaskRunner {
    behaviour: Box<dyn Behaviour>,
    rover: Rover,
    undocking: Option<Undocking>,
    middle: Point,
    task: OffRouteTask,
    /// When the behaviour last had a step.
    pursued: Option<Duration>,
    elapsed: Duration,
    last_step: (Duration, Point),
    pub(crate) driven_m: f64,
}

impl TaskRunner {
    /// `None` for want of the off-route task's photo. The trail is that of a robot which is to come back.
    pub(crate) fn new(
        task: OffRouteTask,
        goal: Option<&Arc<Goal>>,
        trail: Option<&Trail>,
        undocking: Option<Undocking>,
        senses: &Senses,
    ) -> Option<Self> {
        let here = senses.odometry().position();
        let behaviour: Box<dyn Behaviour> = match task {
            OffRouteTask::Photo(_) => Box::new(Homing::new(goal?.clone())),
            OffRouteTask::Tape => Box::<TapeSearch>::default(),
            OffRouteTask::Follow { marker, distance_m } => Box::new(Chase::new(marker, distance_m)),
            OffRouteTask::Return => Box::new(Retrace::new(trail)),
        };
        Some(Self {
            behaviour,
            rover: Rover::default(),
            undocking,
            middle: trail.map_or(here, Trail::start),
            task,
            pursued: None,
            elapsed: Duration::ZERO,
            last_step: (senses.now, here),
            driven_m: 0.0,
        })
    }

    /// A behaviour that is held up does not know where its leader is by now.
    pub(crate) fn status(&self, now: Duration) -> Status {
        let status = self.behaviour.status();
        Status { leader: status.leader.filter(|_| self.pursued == Some(now)), ..status }
    }

    pub(crate) fn step(
        &mut self,
        grant: &Grant,
        senses: &Senses,
        body: &Body,
        settings: &Settings,
    ) -> ControlFlow<Outcome, Proposal> {
        let here = senses.odometry().position();
        let (then, there) = std::mem::replace(&mut self.last_step, (senses.now, here));
        self.driven_m += there.distance(here);
        self.rover.observe(senses);
        if self.task != OffRouteTask::Return && senses.camera_is_frozen() {
            return Break(Outcome::Failed("its camera's picture is frozen".to_owned()));
        }
        let is_leashed = matches!(self.task, OffRouteTask::Follow { .. });
        if grant.zone_m <= 0.0 || (is_leashed && self.driven_m >= grant.until_m) {
            return Continue(Proposal::WaitForTurn);
        }
        match self.undocking.as_mut().map(|undocking| undocking.step(senses)) {
            Some(Continue(proposal)) => return Continue(proposal),
            Some(Break(Err(outcome))) => return Break(outcome),
            Some(Break(Ok(()))) | None => self.undocking = None,
        }
        self.pursued = Some(senses.now);
        if self.behaviour.status().leader.is_some() {
            self.middle = here;
        }
        self.elapsed += senses.now.saturating_sub(then).min(LONGEST_STEP);
        let zone = Zone { middle: self.middle, radius_m: grant.zone_m };
        let context = Context { senses, body, settings, zone, elapsed: self.elapsed };
        Continue(match self.behaviour.step(&context, &mut self.rover)? {
            Proposal::Move(twist) if context.trespasses(twist) => {
                Proposal::Move(Twist::new(0.0, twist.turn))
            }
            proposal => proposal,
        })
    }
}
