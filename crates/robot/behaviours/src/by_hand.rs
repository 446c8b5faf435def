//! Keeping track of a robot that an operator drives: by odometry, and by recognising taught routes.
//!
//! Now and then a picture is looked up in the memory, and the likest views are checked by their landmarks. Every
//! route that passes is reported, because only the coordinator can tell a shared corridor from a look-alike.

use std::sync::Arc;

use geometry::{Pose, wrap_angle};
use localisation::landmarks::Tracker;
use model::{Body, HandOdometry, Picture, Recognition, RouteId, RoutePosition};
use vision::Encoding;

use crate::Resemblance;
use crate::follow::{Course, Follower};
use crate::guide::{VIEW_REACH_M, follows};
use crate::senses::{Senses, WorkingFrame};

/// A picture is looked up after this much driving, or this much turning.
const ASK_EVERY_M: f64 = 1.5;
const ASK_EVERY_RAD: f64 = 0.3;
/// The most pictures that wait for the memory: one turn on the spot.
const MAX_WAITING: usize = 24;
/// A view that differs by more than this is not worth a check, nor are more than so many routes for one question.
const MAX_DIFFERENCE: f32 = 0.7;
const MAX_CANDIDATES: usize = 3;
/// With no earlier belief to go by, a match must have this share of the landmarks, and be this sharp.
const MIN_SHARE: f64 = 0.75;
const MAX_DEVIATION_M: f64 = 0.15;
/// The share by which odometry may misjudge a turn.
const TURN_ERROR: f64 = 0.04;
/// Two pictures are from one spot if odometry has them within this many metres, and as many radians.
const STANDING: f64 = 0.02;
/// A recognition is forgotten once it is this vague.
const MAX_ERROR_M: f64 = 15.0;

#[derive(Debug, Default)]
pub(crate) struct ByHand {
    /// The distance driven by hand, or run on.
    pub(crate) driven_m: f64,
    pub(crate) odometry: HandOdometry,
    /// The newest last.
    anchors: Vec<Anchor>,
    /// The odometry pose of the last picture that was kept for the memory.
    last_asked: Option<Pose>,
    waiting: Vec<WorkingFrame>,
    /// The last picture since it was first driven, or from following a route.
    last_frame: Option<WorkingFrame>,
    phase: Phase,
}

/// A route that has been recognised.
#[derive(Debug)]
struct Anchor {
    at: RoutePosition,
    route_from_odometry: Pose,
    by_hand_m: f64,
    deviation_m: f64,
    since_m: f64,
    /// Turns to the left and to the right cancel, as their errors do.
    since_rad: f64,
}

#[derive(Debug, Default)]
enum Phase {
    #[default]
    Idle,
    Asking(Vec<WorkingFrame>),
    /// The last candidate is next, once its route has come.
    Checking(Vec<WorkingFrame>, Vec<Resemblance>, Option<Arc<Course>>),
}

impl ByHand {
    /// Takes the motion of one step, as two odometry poses.
    pub(crate) fn handle_motion(&mut self, [before, now]: [Pose; 2], is_by_hand: bool) {
        if is_by_hand {
            self.driven_m += before.distance(now);
            self.odometry.moved += now.position() - before.position();
        }
        self.anchors.retain_mut(|anchor| {
            anchor.since_m += before.distance(now);
            anchor.since_rad += wrap_angle(now.yaw - before.yaw);
            anchor.error_m() < MAX_ERROR_M
        });
    }

    /// Takes a distance that the wheels may have gone uncounted.
    pub(crate) fn handle_run_on(&mut self, unmeasured_m: f64) {
        self.driven_m += unmeasured_m;
        self.odometry.unmeasured_m += unmeasured_m;
        self.anchors.retain(|_| unmeasured_m == 0.0);
    }

    /// A robot that is following a route knows where it is without asking.
    pub(crate) fn handle_following(&mut self, follower: &Follower, senses: &Senses) {
        let Some(belief) = follower.belief else { return };
        self.last_frame = senses.working_frame.clone().or(self.last_frame.take());
        if belief.is_shaken {
            self.anchors.clear();
        } else if let Some(fix) = belief.confirmed().filter(|_| belief.is_established) {
            self.anchors.clear();
            self.add_anchor(&follower.course, belief.view, belief.pose, fix.deviation_m, senses);
        }
    }

    /// One control step. `is_driven` is whether an operator has the robot.
    pub(crate) fn step(&mut self, senses: &Senses, body: &Body, is_driven: bool) {
        let has_been_driven = is_driven || self.last_asked.is_some();
        if let Some(frame) = senses.working_frame.as_ref().filter(|_| has_been_driven) {
            self.forget_if_carried(frame, body);
        }
        let is_due = |frame: &&WorkingFrame| {
            let motion = self.last_asked.map(|last| last.to(frame.odometry));
            motion.is_none_or(|it| {
                it.position().length() >= ASK_EVERY_M || it.yaw.abs() >= ASK_EVERY_RAD
            })
        };
        if let Some(frame) = senses.working_frame.as_ref().filter(|_| is_driven).filter(is_due) {
            self.last_asked = Some(frame.odometry);
            self.waiting.drain(..(self.waiting.len() + 1).saturating_sub(MAX_WAITING));
            self.waiting.push(frame.clone());
        }
        let has_its_route = self.wanted_route().is_none();
        self.phase = match std::mem::take(&mut self.phase) {
            Phase::Idle if !self.waiting.is_empty() => {
                Phase::Asking(std::mem::take(&mut self.waiting))
            }
            // One check in each step keeps the step short.
            Phase::Checking(frames, mut candidates, course) if has_its_route => {
                match candidates.pop().zip(course) {
                    Some((candidate, course)) => {
                        self.check(
                            &course,
                            candidate.view,
                            &frames[candidate.picture],
                            senses,
                            body,
                        );
                        Phase::Checking(frames, candidates, Some(course))
                    }
                    None => Phase::Idle,
                }
            }
            phase => phase,
        };
    }

    pub(crate) fn question(&self) -> Option<Vec<Arc<Picture>>> {
        let Phase::Asking(frames) = &self.phase else { return None };
        Some(frames.iter().map(|frame| Arc::new(frame.picture.clone())).collect())
    }

    pub(crate) fn handle_answer(&mut self, mut found: Vec<Resemblance>) {
        let Phase::Asking(frames) = &mut self.phase else { return };
        found.retain(|it| {
            it.picture < frames.len() && Encoding::difference_at(it.distance) < MAX_DIFFERENCE
        });
        found.sort_by_key(|it| it.distance);
        let mut candidates: Vec<Resemblance> = Vec::new();
        for next in found {
            if candidates.len() < MAX_CANDIDATES
                && candidates.iter().all(|it| it.route != next.route)
            {
                candidates.insert(0, next);
            }
        }
        self.phase = Phase::Checking(std::mem::take(frames), candidates, None);
    }

    pub(crate) fn wanted_route(&self) -> Option<RouteId> {
        let Phase::Checking(_, candidates, course) = &self.phase else { return None };
        let next = candidates.last()?.route;
        course.as_ref().is_none_or(|course| course.id != next).then_some(next)
    }

    /// Takes the wanted route, or learns that it cannot be had.
    pub(crate) fn handle_route(&mut self, id: RouteId, new: Option<Arc<Course>>) {
        let is_wanted = self.wanted_route() == Some(id);
        if let Phase::Checking(_, candidates, course) = &mut self.phase
            && is_wanted
        {
            *course = new.filter(|course| course.guidance == model::Guidance::Views);
            candidates.retain(|candidate| course.is_some() || candidate.route != id);
        }
    }

    pub(crate) fn recognitions(&self, odometry: Pose) -> Vec<Recognition> {
        let recognition = |anchor: &Anchor| Recognition {
            at: anchor.at,
            pose: anchor.route_from_odometry * odometry,
            error_m: anchor.error_m(),
            by_hand_m: anchor.by_hand_m,
        };
        self.anchors.iter().filter(|_| self.last_asked.is_some()).map(recognition).collect()
    }

    /// A robot that is picked up and turned round sees something else, while its wheels stand still.
    fn forget_if_carried(&mut self, frame: &WorkingFrame, body: &Body) {
        let Some(last) = self.last_frame.replace(frame.clone()) else { return };
        let motion = last.odometry.to(frame.odometry);
        let has_stood = motion.position().length().max(motion.yaw.abs()) < STANDING;
        if has_stood
            && !self.anchors.is_empty()
            && !follows(&last.sight(body.camera), &frame.sight(body.camera))
        {
            self.anchors.clear();
        }
    }

    fn check(
        &mut self,
        course: &Course,
        view: usize,
        frame: &WorkingFrame,
        senses: &Senses,
        body: &Body,
    ) {
        if view >= course.view_count() {
            return;
        }
        let (path, sight) = (&course.path, frame.sight(body.camera));
        let views = path.views_around(path.along_m(view), VIEW_REACH_M);
        let (tracker, agreement) =
            Tracker::acquire(&course.landmarks, views, path.pose(view), &sight);
        let deviation_m = tracker.deviation_m();
        if agreement.is_clear() && agreement.share() >= MIN_SHARE && deviation_m <= MAX_DEVIATION_M
        {
            let pose = tracker.pose(senses.odometry());
            let anchor = self.add_anchor(course, agreement.view, pose, deviation_m, senses);
            anchor.since_m = frame.odometry.distance(senses.odometry());
        }
    }

    fn add_anchor(
        &mut self,
        course: &Course,
        view: usize,
        pose: Pose,
        deviation_m: f64,
        senses: &Senses,
    ) -> &mut Anchor {
        self.anchors.retain(|anchor| anchor.at.route != course.id);
        self.anchors.drain(..(self.anchors.len() + 1).saturating_sub(Recognition::MAX));
        self.anchors.push_mut(Anchor {
            at: RoutePosition { route: course.id, along_m: course.path.along_m(view) },
            route_from_odometry: course.in_odometry(view, pose) * senses.odometry().inverse(),
            by_hand_m: self.driven_m,
            deviation_m,
            since_m: 0.0,
            since_rad: 0.0,
        })
    }
}

impl Anchor {
    fn error_m(&self) -> f64 {
        let by_turning_m = TURN_ERROR * self.since_rad.abs() * self.since_m;
        2.0 * self.deviation_m + HandOdometry::error_m(self.since_m) + by_turning_m
    }
}
