//! The delay of a base that streams its readings without stamps.

use std::time::Duration;

use geometry::{Pose, Twist};

use super::{Probes, Response, is_networked};

/// Times a base's link by probes, or by the wheels' response if the base answers none.
#[derive(Debug)]
pub(crate) struct BaseLink {
    is_networked: bool,
    probes: Probes,
    response: Response,
}

impl BaseLink {
    pub(crate) fn new(port: &str) -> Self {
        let (probes, response) = Default::default();
        Self { is_networked: is_networked(port), probes, response }
    }

    pub(crate) fn handle_open(&mut self, now: Duration) {
        self.probes.handle_open(now);
    }

    /// Returns whether a probe is to be sent.
    pub(crate) fn handle_command(&mut self, now: Duration, wanted: Twist) -> bool {
        self.response.handle_command(now, wanted);
        self.is_networked && self.probes.is_due(now)
    }

    pub(crate) fn handle_answer(&mut self, now: Duration) {
        self.probes.answered(now);
    }

    pub(crate) fn handle_odometry(&mut self, now: Duration, pose: Pose) {
        self.response.handle_odometry(now, pose, false);
    }

    pub(crate) fn age(&self, now: Duration) -> Duration {
        match self.is_networked {
            true => self.probes.delay(now).unwrap_or_else(|| self.response.delay(now)),
            false => Duration::ZERO,
        }
    }

    pub(crate) fn caveat(&self, now: Duration) -> Option<&'static str> {
        (self.is_networked && self.probes.delay(now).is_none())
            .then_some("it answers no request, so a delay shows only when the robot sets off")
    }
}
