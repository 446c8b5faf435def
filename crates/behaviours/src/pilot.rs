//! The arbiter: which behaviour gets the wheels.

use std::ops::ControlFlow;
use std::sync::Arc;

use geometry::Twist;
use model::{Activity, Body, Order, Outcome, Plan, Readings, Report, RouteId};

use crate::follow::Course;
use crate::journey::Journey;
use crate::manual::{Manual, Step};
use crate::proposal::Proposal;
use crate::safety::Safety;
use crate::senses::Senses;
use crate::teach::{Recorder, Recording};

/// Why a robot will not do as it was told.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum Refusal {
    #[error("the robot is held by its emergency stop; release it first")]
    Stopped,
    #[error("the robot is on a mission; cancel that first")]
    Busy,
    #[error("the robot is being taught already; save or discard that route first")]
    AlreadyTeaching,
    #[error("the robot is not being taught")]
    NotTeaching,
    #[error("the robot gave up the step while waiting for {0}")]
    GaveUp(&'static str),
}

/// One robot's behaviour. In order of priority: the emergency stop, safety, an operator, the plan.
#[derive(Debug)]
pub struct Pilot {
    body: Body,
    senses: Senses,
    safety: Safety,
    stopped: bool,
    manual: Option<Manual>,
    manual_ending: Result<(), Refusal>,
    recorder: Option<Recorder>,
    journey: Option<Journey>,
    waiting_for: Option<&'static str>,
}

impl Pilot {
    /// An idle robot.
    pub fn new(body: Body) -> Self {
        Self {
            body,
            senses: Senses::default(),
            safety: Safety::default(),
            stopped: false,
            manual: None,
            manual_ending: Ok(()),
            recorder: None,
            journey: None,
            waiting_for: None,
        }
    }

    /// One turn of the control loop: the velocity to send to the base.
    pub fn step(&mut self, readings: &Readings) -> Twist {
        self.senses.update(readings);
        if let Some(recorder) = &mut self.recorder {
            recorder.observe(&self.senses);
        }
        let proposal = self.arbitrate();
        let (twist, waiting_for) = match self.safety.vet(proposal, &self.senses, &self.body) {
            Proposal::Move(twist) => (twist, None),
            Proposal::WaitFor(reason) => (Twist::STOP, Some(reason)),
        };
        self.waiting_for = waiting_for;
        twist
    }

    fn arbitrate(&mut self) -> Proposal {
        // A journey keeps track of the robot even while something else has the wheels.
        let guidance =
            self.journey.as_mut().map(|journey| journey.propose(&self.senses, &self.body));
        let manual = self.drive_by_hand();
        match &self.recorder {
            _ if self.stopped => Proposal::WaitFor("its emergency stop to be released"),
            Some(_) if self.senses.camera_is_silent() => {
                Proposal::WaitFor("the camera, which is silent")
            }
            Some(recorder) if recorder.is_full() => {
                Proposal::WaitFor("this route, which is full, to be saved")
            }
            Some(_) => Proposal::Move(manual.unwrap_or_default()),
            None => manual.map(Proposal::Move).or(guidance).unwrap_or(Proposal::Move(Twist::STOP)),
        }
    }

    fn drive_by_hand(&mut self) -> Option<Twist> {
        let proposal = self.manual.as_mut()?.propose(&self.senses);
        if let ControlFlow::Break(in_full) = proposal {
            let obstacle = Refusal::GaveUp(self.waiting_for.unwrap_or("its wheels to turn"));
            (self.manual, self.manual_ending) = (None, in_full.then_some(()).ok_or(obstacle));
        }
        proposal.continue_value()
    }

    /// Takes an operator's order.
    pub fn handle_order(&mut self, order: Order) -> Result<(), Refusal> {
        match order {
            Order::Stop => {
                (self.stopped, self.manual, self.manual_ending) =
                    (true, None, Err(Refusal::Stopped))
            }
            Order::Release => self.stopped = false,
            Order::Drive(_) | Order::Step { .. } if self.stopped => return Err(Refusal::Stopped),
            Order::Drive(twist) => {
                self.manual = Some(Manual::Direct { twist, given: self.senses.now })
            }
            Order::Step { forward_m, turn_rad } => {
                self.manual = Some(Manual::Step(Step::new(forward_m, turn_rad, &self.senses)));
            }
            Order::StartTeaching if self.recorder.is_some() => {
                return Err(Refusal::AlreadyTeaching);
            }
            Order::StartTeaching if self.is_under_way() => return Err(Refusal::Busy),
            Order::StartTeaching => {
                self.journey = None;
                self.recorder = Some(Recorder::new(self.body.camera));
            }
            Order::EndTeaching => self.recorder = None,
        }
        Ok(())
    }

    /// The route that has been taught so far. Teaching goes on until it is ended, so that a route
    /// which could not be saved is not lost.
    pub fn recording(&self) -> Result<Recording, Refusal> {
        self.recorder.as_ref().map(Recorder::recording).ok_or(Refusal::NotTeaching)
    }

    /// Takes the plan that the robot should have. The one that it has already changes nothing.
    pub fn handle_plan(&mut self, plan: Option<Plan>) {
        if plan.as_ref().map(|plan| plan.id) != self.journey.as_ref().map(|journey| journey.plan.id)
        {
            self.journey = plan.map(Journey::new);
        }
    }

    /// A route that the plan needs, and that has not been handed over yet.
    pub fn wanted_route(&self) -> Option<RouteId> {
        self.journey.as_ref()?.missing_routes().next()
    }

    /// Takes a route that was wanted, or the reason why it can never be had.
    pub fn handle_route(&mut self, id: RouteId, course: Result<Arc<Course>, String>) {
        let wants_it =
            |journey: &&mut Journey| journey.missing_routes().any(|missing| missing == id);
        match (self.journey.as_mut().filter(wants_it), course) {
            (Some(journey), Ok(course)) => journey.add_course(course),
            (Some(journey), Err(reason)) => journey.end(Outcome::Failed(reason)),
            (None, _) => {}
        }
    }

    /// What the robot has to say about itself.
    pub fn report(&self) -> Report {
        let journey = self.journey.as_ref();
        let outcome = journey.and_then(Journey::outcome).cloned();
        let activity = match () {
            () if self.stopped => Activity::Stopped,
            () if self.recorder.is_some() => Activity::Teaching,
            () if self.manual.is_some() => Activity::Manual,
            () if self.is_under_way() => Activity::Following,
            () if outcome == Some(Outcome::Lost) => Activity::Lost,
            () => Activity::Idle,
        };
        Report {
            activity,
            waiting_for: self.waiting_for.map(str::to_owned),
            battery: self.senses.battery,
            plan: journey.map(|journey| journey.plan.id),
            outcome,
            position: journey.and_then(|journey| journey.position),
            fix: journey.and_then(|journey| journey.fix),
        }
    }

    /// How the operator's last step ended. `None` while it is being carried out.
    pub fn manual_ending(&self) -> Option<Result<(), Refusal>> {
        self.manual.is_none().then_some(self.manual_ending)
    }

    fn is_under_way(&self) -> bool {
        self.journey.as_ref().is_some_and(|journey| journey.outcome().is_none())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::senses::tests::{BODY, readings};

    const DRIVE: Order = Order::Drive(Twist::new(0.3, 0.0));

    #[test]
    fn a_silent_operator_stops_the_robot_within_half_a_second() {
        let mut pilot = Pilot::new(BODY);
        pilot.step(&readings(0, 0.0, 2.5));
        pilot.handle_order(DRIVE).unwrap();
        let moving =
            [1, 2, 3, 4, 5].map(|step| pilot.step(&readings(step, 0.0, 2.5)) != Twist::STOP);
        assert_eq!(moving, [true, true, true, false, false]);
    }

    #[test]
    fn the_emergency_stop_holds_until_it_is_released() {
        let mut pilot = Pilot::new(BODY);
        pilot.handle_order(DRIVE).unwrap();
        pilot.handle_order(Order::Stop).unwrap();
        assert_eq!(pilot.step(&readings(1, 0.0, 2.5)), Twist::STOP);
        assert_eq!(pilot.handle_order(DRIVE), Err(Refusal::Stopped));
        pilot.handle_order(Order::Release).unwrap();
        pilot.handle_order(DRIVE).unwrap();
        assert_ne!(pilot.step(&readings(2, 0.0, 2.5)), Twist::STOP);
    }

    #[test]
    fn a_route_that_cannot_be_had_fails_the_plan_with_the_reason() {
        let mut pilot = Pilot::new(BODY);
        pilot.handle_plan(Some(Plan { id: 1, routes: vec![RouteId(9)], start_m: 0.0 }));
        assert_eq!(pilot.wanted_route(), Some(RouteId(9)));
        pilot.handle_route(RouteId(9), Err("damaged".to_owned()));
        assert_eq!(pilot.report().outcome, Some(Outcome::Failed("damaged".to_owned())));
        assert_eq!(pilot.wanted_route(), None);
    }
}
