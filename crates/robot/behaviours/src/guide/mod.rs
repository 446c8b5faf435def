//! The ways of knowing where on a route the robot is.

mod credit;
mod kidnap;
mod landmarks;
mod map;
pub(crate) mod paper;
mod tape;
mod trust;

use std::fmt::Debug;

pub(crate) use credit::Credit;
use geometry::{Pose, Twist};
pub(crate) use kidnap::follows;
pub(crate) use landmarks::{LandmarkGuide, VIEW_REACH_M};
use localisation::landmarks::{Agreement, Viewpoint};
pub(crate) use map::MapGuide;
use model::{Body, Camera, FixState, RouteId};

pub(crate) use self::tape::TapeGuide;
use crate::follow::{Course, Doorway};
use crate::senses::Senses;

/// What a guide believes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Belief {
    /// In the route's frame.
    pub(crate) pose: Pose,
    pub(crate) view: usize,
    pub(crate) state: FixState,
    pub(crate) confidence: f32,
    /// The pose is not where the last one and odometry would put it, but near the view.
    pub(crate) has_jumped: bool,
    /// Set if this step had a picture in which landmarks were looked for.
    pub(crate) seen: Option<CameraFix>,
    /// The position's standard deviation, if it has lately rested on odometry alone.
    pub(crate) unseen_deviation_m: Option<f64>,
    /// The robot is known to have been on the route, and to have got here on its own wheels.
    pub(crate) is_established: bool,
    /// How far it may still drive past scenery that looks wrong.
    pub(crate) allowance_m: f64,
    /// The camera has disagreed for a while, and still does.
    pub(crate) is_refuted: bool,
    /// The picture changed from one moment to the next, as if the robot had been carried off.
    pub(crate) is_shaken: bool,
}

/// What a picture of the route's landmarks has shown of the camera.
#[derive(Debug, Clone, Copy)]
pub(crate) struct CameraFix {
    pub(crate) viewpoint: Viewpoint,
    /// With the tilt and the delay that have been learnt.
    pub(crate) camera: Camera,
    pub(crate) agreement: Agreement,
    /// The later look that matched best, unless the taught view did.
    pub(crate) look: Option<RouteId>,
    /// The position's standard deviation.
    pub(crate) deviation_m: f64,
}

/// What a guide is told of the follower.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Progress {
    pub(crate) along_m: f64,
    /// An obstacle may be hiding the route's scenery, or has driven the robot off the route.
    pub(crate) is_hindered: bool,
    pub(crate) doorway: Option<Doorway>,
}

pub(crate) trait Guide: Debug + Send {
    fn update(
        &mut self,
        course: &Course,
        senses: &Senses,
        body: &Body,
        progress: Progress,
    ) -> Belief;

    /// The command to give, or `None` at the goal, when this is what keeps the believed pose on the path.
    fn steer(&self, along_path: Option<Twist>) -> Option<Twist> {
        along_path
    }
}

/// Believes its wheels, and that it began exactly where the teacher did.
#[derive(Debug)]
pub(crate) struct OdometryGuide {
    route_from_odometry: Pose,
}

impl OdometryGuide {
    pub(crate) fn new(start: Pose, senses: &Senses) -> Self {
        Self { route_from_odometry: start * senses.odometry().inverse() }
    }
}

impl Guide for OdometryGuide {
    fn update(&mut self, course: &Course, senses: &Senses, _: &Body, progress: Progress) -> Belief {
        Belief::unchecked(
            self.route_from_odometry * senses.odometry(),
            course.path.view_at(progress.along_m),
        )
    }
}

impl Belief {
    /// Set if this step's picture bore the pose out.
    pub(crate) fn confirmed(&self) -> Option<CameraFix> {
        self.seen.filter(|fix| fix.agreement.confirms())
    }

    /// The belief of a guide that cannot check its pose.
    fn unchecked(pose: Pose, view: usize) -> Self {
        let state = FixState::Tracking;
        Self {
            pose,
            view,
            state,
            confidence: 1.0,
            has_jumped: false,
            seen: None,
            unseen_deviation_m: None,
            is_established: false,
            allowance_m: 0.0,
            is_refuted: false,
            is_shaken: false,
        }
    }
}
