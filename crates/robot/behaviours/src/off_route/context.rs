//! What a behaviour goes by, and the zone that it must keep to.

use std::time::Duration;

use geometry::{Point, Twist};
use model::Body;

use crate::Settings;
use crate::senses::Senses;

/// Longer than a robot takes to stop.
const FORESIGHT_S: f64 = 0.7;

/// The inputs of a behaviour for one control step. Points are in the odometry frame.
pub(super) struct Context<'a> {
    pub(super) senses: &'a Senses,
    pub(super) body: &'a Body,
    pub(super) settings: &'a Settings,
    pub(super) zone: Zone,
    /// The time for which the behaviour has had the wheels.
    pub(super) elapsed: Duration,
}

/// The disc in which the robot's middle must stay.
#[derive(Debug, Clone, Copy)]
pub(super) struct Zone {
    pub(super) middle: Point,
    pub(super) radius_m: f64,
}

impl Context<'_> {
    /// Whether a move would take the robot out of its zone, or further out.
    pub(super) fn trespasses(&self, twist: Twist) -> bool {
        let from_middle_m = |pose: geometry::Pose| pose.position().distance(self.zone.middle);
        let pose = self.senses.odometry();
        from_middle_m(pose * twist.over(FORESIGHT_S)) > self.zone.radius_m.max(from_middle_m(pose))
    }
}

impl Zone {
    /// How far it reaches from a point in a direction.
    pub(super) fn reach_m(self, from: Point, direction: Point) -> f64 {
        let offset = self.middle - from;
        let radius_m = self.radius_m.max(offset.length());
        direction.dot(offset)
            + (radius_m.powi(2) - direction.perp_dot(offset).powi(2)).max(0.0).sqrt()
    }
}
