//! What is known of a robot but not journalled: it says it again, or it can be worked out again.

use std::collections::VecDeque;

use geometry::Point;
use model::{Activity, MapFix, Millis, Name, Purpose, Report};
use traffic::{EdgeId, Hindrance, Node, RobotKey, Trip};

use super::control::Control;
use super::stopwatch::Stopwatch;
use crate::{MissionId, SiteStop};

/// A connected robot that has said nothing for this long is silent.
const SILENCE: Millis = 5000;

#[derive(Debug)]
pub(super) struct Member {
    pub(super) name: Name,
    pub(super) is_connected: bool,
    pub(super) has_connected: bool,
    /// The latest, which may be old.
    pub(super) report: Report,
    pub(super) heard: Millis,
    /// If it has a camera, and has said so since it connected.
    pub(super) is_camera_calibrated: Option<bool>,
    /// When it was last heard from and left to itself.
    pub(super) last_ready: Millis,
    /// When it last got anywhere or finished anything, and whether its wait since has been reported.
    pub(super) since: Millis,
    pub(super) is_wait_reported: bool,
    /// Whether the site's stop holds it.
    pub(super) is_stopped: bool,
    pub(super) stopwatch: Option<Stopwatch>,
    /// The latest claim to drive it by hand, which may have lapsed.
    pub(super) control: Option<Control>,

    /// What its own trip is for. Any other that traffic gives it is to make way.
    pub(super) errand: Option<(Trip, Purpose)>,
    /// The edges of its plan, and its itinerary's odometer where they begin.
    pub(super) edges: Vec<EdgeId>,
    pub(super) origin_m: f64,
    /// Why it could not be sent, and when to try again.
    pub(super) hindrance: Option<Hindrance>,
    pub(super) retry: Millis,
    /// It is between two laps of a patrol, when others that need the spot may have it.
    pub(super) has_just_lapped: bool,
    /// Until then it is not asked to move, having just failed to.
    pub(super) benched_until: Millis,
    /// How often it has had to find itself since its last step or lap.
    pub(super) searches: u32,

    /// While it is off the routes: the spot of the map around which space is kept for it.
    pub(super) roams_at: Option<Point>,
    /// While it has its leader in sight: the last nodes that the leader has reached, newest first.
    pub(super) wake: VecDeque<Node>,
    /// How far it had followed when that last grew.
    pub(super) wake_m: f64,
    /// The last robot that followed it, which may have stopped since.
    pub(super) followed_by: Option<RobotKey>,

    /// The charger that it has been given.
    pub(super) charger: Option<Node>,
    /// It does nothing else until its battery has reached this.
    pub(super) charge_to: Option<f64>,
    /// The queued mission that it lacks the charge for.
    pub(super) charging_for: Option<MissionId>,
    /// A charger that it could not dock at, and when it may try that again.
    pub(super) shunned: Option<(Node, Millis)>,
    pub(super) is_battery_reported: bool,
}

impl Member {
    pub(super) fn new(name: Name, now: Millis, stop: Option<&SiteStop>) -> Self {
        Self {
            is_stopped: stop.is_some_and(|stop| stop.holds(&name)),
            stopwatch: None,
            name,
            is_connected: false,
            has_connected: false,
            report: Report::default(),
            heard: now,
            is_camera_calibrated: None,
            last_ready: now,
            since: now,
            is_wait_reported: false,
            control: None,
            errand: None,
            edges: Vec::new(),
            origin_m: 0.0,
            hindrance: None,
            retry: 0,
            has_just_lapped: false,
            benched_until: 0,
            searches: 0,
            roams_at: None,
            wake: VecDeque::new(),
            wake_m: 0.0,
            followed_by: None,
            charger: None,
            charge_to: None,
            charging_for: None,
            shunned: None,
            is_battery_reported: false,
        }
    }

    pub(super) fn is_heard(&self, now: Millis) -> bool {
        self.is_connected && now.saturating_sub(self.heard) < SILENCE
    }

    /// Whether it would carry out a plan.
    pub(super) fn is_ready(&self, now: Millis) -> bool {
        self.is_heard(now)
            && !self.is_held(now)
            && !self.is_stopped
            && matches!(self.report.activity, Activity::Idle | Activity::Following)
    }

    pub(super) fn note_headway(&mut self, now: Millis) {
        (self.since, self.is_wait_reported) = (now, false);
    }

    /// Its last step is over, one way or another.
    pub(super) fn start_afresh(&mut self, now: Millis) {
        self.note_headway(now);
        (self.errand, self.hindrance, self.retry, self.searches) = (None, None, 0, 0);
    }

    /// Where it is on the site's map, if it is sure.
    pub(super) fn on_map(&self) -> Option<Point> {
        self.report.on_map.and_then(MapFix::tracked).map(|pose| pose.position())
    }

    /// A robot that does not say is taken to be full.
    pub(super) fn battery(&self) -> f64 {
        self.report.battery.unwrap_or(1.0)
    }
}
