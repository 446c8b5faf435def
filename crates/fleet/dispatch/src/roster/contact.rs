//! Whether a robot can be reached, what it last said, and whether it would take a plan.

use geometry::Point;
use model::{Activity, MapFix, Millis, Name, Report};

use super::control::{Claim, Control};

/// A connected robot that has said nothing for this long is silent.
const SILENCE: Millis = 5000;
/// A robot's battery is waited for this long after it connects. Some report only every 30 s.
const FIRST_BATTERY: Millis = 35_000;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Link {
    /// It has not connected since the coordinator started.
    NeverUp,
    /// A robot says whether its camera is calibrated, if it has one.
    Up {
        is_camera_calibrated: Option<bool>,
    },
    Down,
}

#[derive(Debug)]
pub(crate) struct Contact {
    link: Link,
    report: Report,
    connected: Millis,
    heard: Millis,

    /// When it last reported while it was ready.
    last_ready: Millis,
    is_held_by_site_stop: bool,
    /// The latest claim to drive it by hand, which may have lapsed.
    control: Option<Control>,
}

impl Contact {
    pub(super) fn new(now: Millis, is_held_by_site_stop: bool) -> Self {
        Self {
            link: Link::NeverUp,
            report: Report::default(),
            connected: now,
            heard: now,
            last_ready: now,
            is_held_by_site_stop,
            control: None,
        }
    }

    pub(crate) fn handle_connect(&mut self, now: Millis) {
        self.connected = now;
        self.link = Link::Up { is_camera_calibrated: None };
    }

    pub(crate) fn handle_disconnect(&mut self) {
        if self.is_connected() {
            self.link = Link::Down;
        }
    }

    /// Returns the report before it.
    pub(crate) fn handle_report(&mut self, now: Millis, report: Report) -> Report {
        let previous = std::mem::replace(&mut self.report, report);
        self.heard = now;
        if self.is_ready(now) {
            self.last_ready = now;
        }
        previous
    }

    pub(crate) fn handle_camera(&mut self, is_calibrated: bool) {
        if let Link::Up { is_camera_calibrated } = &mut self.link {
            *is_camera_calibrated = Some(is_calibrated);
        }
    }

    pub(crate) fn handle_site_stop(&mut self, is_held: bool) {
        self.is_held_by_site_stop = is_held;
    }

    /// Notes that it has been placed on a route, whatever it last said of standing beside one.
    pub(crate) fn handle_placement(&mut self) {
        self.report.aside_m = 0.0;
    }

    pub(crate) fn handle_claim(&mut self, now: Millis, person: Name, claim: Claim) {
        self.control = Some(Control::new(now, person, claim, self.control.as_ref()));
    }

    /// Ends a person's control. True if they had it.
    pub(crate) fn handle_release(&mut self, person: &Name) -> bool {
        self.control.take_if(|control| control.person() == person).is_some()
    }

    /// The latest, which may be old.
    pub(crate) fn report(&self) -> &Report {
        &self.report
    }

    pub(crate) fn heard(&self) -> Millis {
        self.heard
    }

    pub(crate) fn last_ready(&self) -> Millis {
        self.last_ready
    }

    pub(crate) fn has_ever_connected(&self) -> bool {
        self.link != Link::NeverUp
    }

    pub(crate) fn is_connected(&self) -> bool {
        matches!(self.link, Link::Up { .. })
    }

    pub(crate) fn is_camera_calibrated(&self) -> Option<bool> {
        match self.link {
            Link::Up { is_camera_calibrated } => is_camera_calibrated,
            Link::NeverUp | Link::Down => None,
        }
    }

    pub(crate) fn is_heard(&self, now: Millis) -> bool {
        self.is_connected() && now.saturating_sub(self.heard) < SILENCE
    }

    pub(crate) fn is_held_by_site_stop(&self) -> bool {
        self.is_held_by_site_stop
    }

    pub(crate) fn is_held_by_operator(&self, now: Millis) -> bool {
        self.control.as_ref().is_some_and(|control| control.keeps_from_missions(now))
    }

    /// Whether it would carry out a plan.
    pub(crate) fn is_ready(&self, now: Millis) -> bool {
        self.is_heard(now)
            && !self.is_held_by_operator(now)
            && !self.is_held_by_site_stop
            && matches!(self.report.activity, Activity::Idle | Activity::Following)
    }

    /// Who controls it. A long move, or a route that is half taught, keeps their lease alive.
    pub(crate) fn controller(&self, now: Millis) -> Option<&Name> {
        let is_in_use = matches!(self.report.activity, Activity::Manual | Activity::Teaching);
        let control = self.control.as_ref();
        control.filter(|control| is_in_use || !control.has_lapsed(now)).map(Control::person)
    }

    /// Where it is on the site's map, if it is sure.
    pub(crate) fn on_map(&self) -> Option<Point> {
        self.report.on_map.and_then(MapFix::tracked).map(|pose| pose.position())
    }

    /// Whether it has a battery that is yet to report.
    pub(crate) fn awaits_battery(&self, now: Millis) -> bool {
        self.report.awaits_battery && now < self.connected + FIRST_BATTERY
    }

    /// A robot that cannot measure it is taken to be full.
    pub(crate) fn battery(&self) -> f64 {
        self.report.battery.unwrap_or(1.0)
    }
}
