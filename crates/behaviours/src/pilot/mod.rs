//! The arbiter: which behaviour gets the wheels.

mod alerts;
mod orders;
#[cfg(test)]
mod tests;

use std::ops::ControlFlow;
use std::sync::Arc;

use geometry::Twist;
use model::{Activity, Alert, Body, Camera, Picture, Plan, Readings, Report, RouteId};

use self::alerts::Alerts;
use crate::follow::Course;
use crate::journey::Journey;
use crate::manual::Manual;
use crate::proposal::Proposal;
use crate::safety::Safety;
use crate::senses::Senses;
use crate::teach::Recorder;
use crate::{Refusal, Resemblance, Settings, Survey};

/// One robot's behaviour. In order of priority: the emergency stop, safety, an operator, avoidance,
/// and guidance.
#[derive(Debug)]
pub struct Pilot {
    body: Body,
    settings: Settings,
    senses: Senses,
    safety: Safety,
    stopped: bool,
    manual: Option<Manual>,
    manual_ending: Result<(), Refusal>,
    survey: Option<Survey>,
    recorder: Option<Recorder>,
    journey: Option<Journey>,
    alerts: Alerts,
    waiting_for: Option<&'static str>,
}

impl Pilot {
    /// An idle robot.
    pub fn new(body: Body, settings: Settings) -> Self {
        Self {
            body,
            safety: Safety::new(settings.drive_blind),
            settings,
            senses: Senses::default(),
            stopped: false,
            manual: None,
            manual_ending: Ok(()),
            survey: None,
            recorder: None,
            journey: None,
            alerts: Alerts::default(),
            waiting_for: None,
        }
    }

    /// The camera as the robot believes it to be.
    pub fn camera(&self) -> Camera {
        self.body.camera
    }

    /// Takes the result of a calibration.
    pub fn set_camera(&mut self, camera: Camera) {
        self.body.camera = camera;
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
        let is_left_to_itself = !self.stopped && self.manual.is_none();
        self.alerts.update(
            self.journey.as_mut().filter(|_| is_left_to_itself),
            &self.senses,
            waiting_for,
        );
        twist
    }

    fn arbitrate(&mut self) -> Proposal {
        // A journey keeps track of the robot even while something else has the wheels.
        let guidance = self
            .journey
            .as_mut()
            .map(|journey| journey.propose(&self.senses, &self.body, &self.settings));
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
        let proposal = self.manual.as_mut()?.propose(&self.senses, &self.body);
        if let ControlFlow::Break(in_full) = proposal {
            let obstacle = Refusal::GaveUp(self.waiting_for.unwrap_or("a way forward"));
            self.manual_ending = in_full.then_some(()).ok_or(obstacle);
            if let Some(Manual::Calibrate(calibration)) = self.manual.take() {
                self.survey = Some(calibration.survey);
            }
        }
        proposal.continue_value()
    }

    /// Takes the plan that the robot should have. The one that it has already changes nothing.
    pub fn handle_plan(&mut self, plan: Option<Plan>) {
        if plan.as_ref().map(|plan| plan.id) != self.journey.as_ref().map(|journey| journey.plan.id)
        {
            self.journey = plan.map(|plan| Journey::new(plan, self.senses.now));
        }
    }

    /// A route that is needed, and that has not been handed over yet.
    pub fn wanted_route(&self) -> Option<RouteId> {
        self.journey.as_ref()?.wanted_route()
    }

    /// Takes a route that was wanted, or the reason why it can never be had.
    pub fn handle_route(&mut self, id: RouteId, course: Result<Arc<Course>, String>) {
        if let Some(journey) = &mut self.journey {
            journey.handle_route(id, course);
        }
    }

    /// The pictures that a lost robot wants looked up in the whole memory.
    pub fn question(&self) -> Option<Vec<Arc<Picture>>> {
        self.journey.as_ref()?.search()?.question()
    }

    /// Takes the views that the memory found for the question.
    pub fn handle_answer(&mut self, found: Vec<Resemblance>) {
        if let Some(search) = self
            .journey
            .as_mut()
            .and_then(Journey::search_mut)
            .filter(|search| search.question().is_some())
        {
            search.handle_answer(found);
        }
    }

    /// The oldest alert that the coordinator has not acknowledged.
    pub fn pending_alert(&self) -> Option<Alert> {
        self.alerts.pending.front().cloned()
    }

    /// Notes that the coordinator has an alert.
    pub fn handle_alert_delivered(&mut self, alert: &Alert) {
        self.alerts.pending.retain(|pending| pending.key != alert.key);
    }

    /// What the robot has to say about itself.
    pub fn report(&self) -> Report {
        let journey = self.journey.as_ref();
        let activity = match () {
            () if self.stopped => Activity::Stopped,
            () if self.recorder.is_some() => Activity::Teaching,
            () if self.manual.is_some() => Activity::Manual,
            () if journey.and_then(Journey::search).is_some() => Activity::Searching,
            () if self.is_under_way() => Activity::Following,
            () => Activity::Idle,
        };
        Report {
            activity,
            waiting_for: self.waiting_for.map(str::to_owned),
            battery: self.senses.battery,
            plan: journey.map(|journey| journey.plan.id),
            outcome: journey.and_then(Journey::outcome).cloned(),
            position: journey.and_then(|journey| journey.position),
            fix: journey.and_then(|journey| journey.fix),
            laps: journey.map_or(0, |journey| journey.laps),
            loop_closed: self.recorder.as_ref().is_some_and(Recorder::is_loop_closed),
        }
    }

    fn is_under_way(&self) -> bool {
        self.journey.as_ref().is_some_and(|journey| journey.outcome().is_none())
    }
}
