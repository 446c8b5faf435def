//! The arbiter: which behaviour gets the wheels.

mod alerts;
mod camera_watch;
mod departure;
mod mileage;
mod navigation;
mod orders;
mod run_on;
#[cfg(test)]
mod tests;

use std::ops::ControlFlow;
use std::sync::Arc;

use geometry::Twist;
use model::{
    Action, Activity, Alert, AlertKind, Assignment, Body, Build, Camera, Gaze, Guidance, Manoeuvre,
    OffRouteStatus, OffRouteTask, Order, Outcome, PhotoId, Picture, Profile, Purpose, Readings,
    Report, RouteId, View,
};
use sift::Goal;

use self::alerts::Alerts;
use self::camera_watch::CameraWatch;
pub use self::departure::{Departure, Memory};
use self::mileage::Mileage;
use self::run_on::RunOn;
use crate::by_hand::ByHand;
use crate::follow::{Course, Follower};
use crate::journey::Journey;
use crate::manual::Manual;
use crate::off_route::Status;
use crate::proposal::Proposal;
use crate::safety::Safety;
use crate::senses::Senses;
use crate::teach::Recorder;
use crate::{FinishedRun, Refusal, Resemblance, Settings, Survey};

/// Hours that a robot is expected to drive on a full battery, unless its settings say.
const USUAL_ENDURANCE_H: f64 = 4.0;

/// One robot's behaviour. In order of priority: the emergency stop, safety, an operator, avoidance,
/// and guidance.
#[derive(Debug)]
pub struct Pilot {
    body: Body,
    settings: Settings,
    senses: Senses,
    safety: Safety,
    stopped: bool,
    is_mapping: bool,
    is_surveying: bool,
    manual: Option<Manual>,
    /// The order that began manual driving, if it came before the first odometry.
    early_order: Option<Order>,
    manual_ending: Result<(), Refusal>,
    survey: Option<Survey>,
    recorder: Option<Recorder>,
    /// The views of the last look round, kept until a route is taught from there.
    panorama: Vec<View>,
    by_hand: ByHand,
    mileage: Mileage,
    run_on: RunOn,
    journey: Journey,
    alerts: Alerts,
    camera_watch: CameraWatch,
    /// The last command, after the safety layer had checked it.
    vetted: Proposal,
}

impl Pilot {
    /// An idle robot.
    pub fn new(body: Body, settings: Settings) -> Self {
        let mut senses = Senses::new(&body, settings.outline.clone());
        senses.manoeuvres = settings.manoeuvres.clone();
        Self {
            body,
            safety: Safety::new(settings.drive_blind),
            senses,
            settings,
            stopped: false,
            is_mapping: false,
            is_surveying: false,
            manual: None,
            early_order: None,
            manual_ending: Ok(()),
            survey: None,
            recorder: None,
            panorama: Vec::new(),
            by_hand: ByHand::default(),
            mileage: Mileage::default(),
            run_on: RunOn::default(),
            journey: Journey::default(),
            alerts: Alerts::default(),
            camera_watch: CameraWatch::default(),
            vetted: Proposal::STAND,
        }
    }

    /// The camera as the robot believes it to be.
    pub fn camera(&self) -> Camera {
        self.body.camera
    }

    /// Takes the result of a calibration.
    pub fn set_camera(&mut self, camera: Camera) {
        self.body.camera = camera;
        self.alerts.is_camera_knocked = false;
    }

    /// One turn of the control loop: the velocity to send to the base.
    pub fn step(&mut self, readings: &Readings) -> Twist {
        let before = self.senses.base_heard().map(|_| self.senses.odometry());
        if self.vetted.is_motion() {
            self.senses.driving_time += readings.now.saturating_sub(self.senses.now);
        }
        self.senses.update(readings, &self.body.camera);
        self.repeat_early_order();
        if self.follows_tape() {
            self.senses.look_for_tape(&self.body);
        }
        if let Some(before) = before {
            self.by_hand.handle_motion([before, self.senses.odometry()], self.manual.is_some());
            self.mileage.handle_motion(self.senses.now, [before, self.senses.odometry()]);
        }
        self.by_hand.step(&self.senses, &self.body, self.manual.is_some());
        if let Some(recorder) = &mut self.recorder {
            recorder.observe(&self.senses);
        }
        let proposal = self.arbitrate();
        self.vetted = self.safety.vet(proposal, &self.senses, &self.body);
        let twist = self.vetted.twist();
        self.by_hand.handle_run_on(self.run_on.update(&self.senses, &self.body, twist));
        if let Some(follower) = self.journey.travel().follower()
            && self.journey.travel().is_following()
            && self.is_under_way()
        {
            self.by_hand.handle_following(follower, &self.senses);
        }
        self.watch_camera();
        self.alerts.watch_devices(&self.journey, &self.senses, &self.body);
        let is_left_to_itself = !self.stopped && self.manual.is_none();
        self.alerts.update(
            Some(&mut self.journey).filter(|_| is_left_to_itself),
            &self.senses,
            self.vetted,
        );
        twist
    }

    /// Takes over what following has shown of the camera, so that the next route and every other use of it gain too.
    fn watch_camera(&mut self) {
        let belief = self.journey.travel().follower().and_then(|follower| follower.belief);
        let Some(fix) =
            belief.filter(|_| self.is_under_way()).and_then(|belief| belief.confirmed())
        else {
            return;
        };
        if self.camera_watch.update(&self.body.camera, &fix.camera, self.senses.odometry()) {
            if let Some(message) = camera_watch::knock(&self.body.camera, &fix.camera) {
                self.alerts.raise(AlertKind::Device, message, &self.journey, &self.senses);
                self.alerts.is_camera_knocked = true;
            }
            self.body.camera = fix.camera;
        }
    }

    fn arbitrate(&mut self) -> Proposal {
        // A journey keeps track of the robot even while something else has the wheels.
        let is_overruled = self.stopped || self.manual.is_some();
        let guidance = self.journey.propose(&self.senses, &self.body, &self.settings, is_overruled);
        let manual = self.drive_by_hand();
        match &self.recorder {
            _ if self.stopped => Proposal::WaitFor("its emergency stop to be released"),
            Some(_) if let Some(fault) = self.senses.camera_fault() => Proposal::WaitFor(fault),
            Some(recorder) if recorder.is_full() => {
                Proposal::WaitFor("this route, which is full, to be saved")
            }
            Some(_) => Proposal::Move(manual.unwrap_or_default()),
            None => manual.map_or(guidance, Proposal::Move),
        }
    }

    fn drive_by_hand(&mut self) -> Option<Twist> {
        let proposal = self.manual.as_mut()?.propose(&self.senses, &self.body);
        if let ControlFlow::Break(in_full) = proposal {
            let obstacle = Refusal::GaveUp(self.vetted.reason().unwrap_or("a way forward"));
            self.manual_ending = in_full.then_some(()).ok_or(obstacle);
            match self.manual.take() {
                Some(Manual::Calibrate(calibration)) => self.survey = Some(calibration.survey),
                Some(Manual::LookRound(look)) if in_full => self.panorama = look.views,
                _ => {}
            }
        }
        proposal.continue_value()
    }

    /// Takes the plan and the grant that the robot should have. A plan that it has already changes nothing.
    pub fn handle_assignment(&mut self, assignment: Assignment) {
        self.journey.handle_assignment(assignment, self.senses.now);
        self.drop_old_bearings();
    }

    /// A route that is needed, and that has not been handed over yet.
    pub fn wanted_route(&self) -> Option<(RouteId, Guidance)> {
        let to_recognise = || Some((self.by_hand.wanted_route()?, Guidance::Views));
        self.journey.wanted_route().or_else(to_recognise)
    }

    /// Takes a route that was wanted, or the reason why it can never be had; or newer looks of one that it holds.
    pub fn handle_route(&mut self, id: RouteId, course: Result<Arc<Course>, String>) {
        self.by_hand.handle_route(id, course.clone().ok());
        self.journey.handle_route(id, course);
    }

    /// A photo that is needed, and that has not been handed over yet.
    pub fn wanted_photo(&self) -> Option<PhotoId> {
        self.journey.wanted_photo()
    }

    /// Takes a photo that was wanted, or the reason why it can never be had.
    pub fn handle_photo(&mut self, id: PhotoId, goal: Result<Arc<Goal>, String>) {
        self.journey.handle_photo(id, goal);
    }

    /// The action that should be going on, with its plan's id. Whatever carries it out must stop once this changes.
    pub fn action(&self) -> Option<(u64, &Action)> {
        self.journey.action()
    }

    /// Takes how a plan's action went. A failure completes the sentence "The action …".
    pub fn handle_action_end(&mut self, plan_id: u64, result: Result<(), String>) {
        if self.journey.plan_id() == Some(plan_id) {
            self.journey.end_action(result);
        }
    }

    /// What the base should be doing by itself, in place of the last step's velocity. It must stop once this changes.
    pub fn manoeuvre(&self) -> Option<Manoeuvre> {
        if let Proposal::HandOver(manoeuvre) = self.vetted { Some(manoeuvre) } else { None }
    }

    /// Where the camera should point.
    pub fn gaze(&self) -> Gaze {
        let status = self.status().filter(|_| self.manual.is_none());
        status.map_or(Gaze::AHEAD, |status| status.gaze.within(self.body.reach))
    }

    /// Whether the next step may use more of its picture than a small grey copy.
    pub fn looks_closely(&self) -> bool {
        let plan = self.journey.under_way();
        self.follows_tape()
            || plan.is_some_and(|plan| {
                plan.purpose.off_route_task().is_some() || plan.dock_photo.is_some()
            })
    }

    /// Whether it may use the picture's colours too.
    pub fn looks_at_colour(&self) -> bool {
        matches!(
            self.journey.under_way().and_then(|plan| plan.purpose.off_route_task()),
            Some(OffRouteTask::Follow { .. })
        )
    }

    /// The pictures that a lost robot, or one that is driven by hand, wants looked up in the whole memory.
    pub fn question(&self) -> Option<Vec<Arc<Picture>>> {
        self.journey.work().search().map_or_else(|| self.by_hand.question(), |it| it.question())
    }

    /// Takes the views that the memory found for the question.
    pub fn handle_answer(&mut self, found: Vec<Resemblance>) {
        match self.journey.is_searching() {
            true => self.journey.handle_answer(found),
            false => self.by_hand.handle_answer(found),
        }
    }

    /// The oldest drive along a route that the coordinator has not heard of.
    pub fn pending_run(&self) -> Option<Arc<FinishedRun>> {
        self.journey.work().runs.pending()
    }

    /// Notes that it has now.
    pub fn handle_run_delivered(&mut self, number: u64) {
        self.journey.handle_run_delivered(number);
    }

    /// The taught view that the robot is steering by.
    pub fn remembered_picture(&self) -> Option<Picture> {
        self.journey.travel().taught_picture().filter(|_| self.is_under_way()).cloned()
    }

    /// The oldest alert that the coordinator has not acknowledged.
    pub fn pending_alert(&self) -> Option<Alert> {
        self.alerts.pending.front().cloned()
    }

    /// Notes that the coordinator has an alert.
    pub fn handle_alert_delivered(&mut self, kind: AlertKind, key: (u64, u64)) {
        self.alerts.pending.retain(|pending| pending.key != key);
        if kind == AlertKind::Picture
            && self.journey.under_way().is_some_and(|plan| plan.id == key.0)
        {
            self.journey.end(Outcome::Done);
        }
    }

    /// What the robot says on connecting. `boot` must differ each time that a pilot is made for it.
    pub fn profile(&self, boot: u64) -> Profile {
        let sensors = [
            (Profile::CAMERA, self.body.has_camera),
            ("sonar", self.body.has_sonar),
            (Profile::LASER, self.body.has_laser),
            (Profile::LIGHTS, self.body.fisheye.is_some()),
        ];
        let sensors = sensors
            .into_iter()
            .filter_map(|(name, is_fitted)| name.parse().ok().filter(|_| is_fitted));
        Profile {
            boot,
            radius_m: self.body.radius_m,
            max_speed: self.body.max_speed,
            endurance_s: 3600.0 * self.settings.endurance_h.unwrap_or(USUAL_ENDURANCE_H),
            capabilities: self.settings.capabilities.iter().cloned().chain(sensors).collect(),
            marker: self.body.marker,
            body: model::BodyKind::Ground,
            build: Build { outline: self.settings.outline.clone(), ..Build::default() },
        }
    }

    /// What the robot is doing.
    pub fn activity(&self) -> Activity {
        match () {
            () if self.stopped => Activity::Stopped,
            () if self.recorder.is_some() => Activity::Teaching,
            () if self.manual.is_some() => Activity::Manual,
            () if self.journey.is_searching() => Activity::Searching,
            () if self.is_under_way() => Activity::Following,
            () => Activity::Idle,
        }
    }

    /// What the robot has to say about itself.
    pub fn report(&self) -> Report {
        let (journey, follower) = (&self.journey, self.journey.travel().follower());
        Report {
            activity: self.activity(),
            waiting_for: self.vetted.wait(),
            battery: self.senses.battery,
            awaits_battery: self.senses.awaits_battery(),
            is_charging: self.senses.is_charging,
            plan: journey.progress(),
            position: journey.travel().position(),
            aside_m: follower.and_then(Follower::offset).map_or(0.0, |offset| offset.y.abs()),
            fix: journey.travel().fix(),
            detour: follower.and_then(Follower::detour),
            by_hand_m: self.by_hand.driven_m,
            odometer: Some(self.mileage.odometer),
            has_fault: Some(self.alerts.has_fault()),
            hand_odometry: Some(self.by_hand.odometry),
            recognitions: self.by_hand.recognitions(self.senses.odometry()),
            taught_pose: self.recorder.as_ref().and_then(|it| it.pose(self.senses.odometry())),
            picture_fault: self.recorder.as_ref().and_then(Recorder::picture_fault),
            saying: journey.under_way().and_then(|plan| {
                if let Purpose::Say(text) = &plan.purpose { Some(text.clone()) } else { None }
            }),
            loop_closed: self.recorder.as_ref().is_some_and(Recorder::is_loop_closed),
            taught_m: self.recorder.as_ref().map(Recorder::length_m),
            on_map: self.senses.on_map(self.senses.odometry()),
            is_mapping: self.is_mapping,
            is_surveying: self.is_surveying,
            behaviour: self.status().map(|status| status.behaviour.to_owned()),
            off_route: OffRouteStatus {
                away_m: journey.work().away_m(),
                square: journey
                    .work()
                    .in_zone()
                    .and_then(|runner| runner.status(self.senses.now).square),
                leader_at: self
                    .status()
                    .and_then(|status| status.leader)
                    .map(|at| self.senses.odometry().inverse() * at),
            },
            ..Report::default()
        }
    }

    /// How the off-route task that is under way stands.
    fn status(&self) -> Option<Status> {
        self.journey
            .under_way()
            .and(self.journey.work().in_zone())
            .map(|runner| runner.status(self.senses.now))
    }

    fn follows_tape(&self) -> bool {
        self.settings.capabilities.iter().any(|name| name.as_str() == Profile::TAPE)
    }

    fn is_under_way(&self) -> bool {
        self.journey.under_way().is_some_and(|plan| plan.purpose != Purpose::Halt)
    }
}
