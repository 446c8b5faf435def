//! How far a base that has fallen silent may have driven on with its last command.
//!
//! That counts as driving by hand does: the coordinator keeps others that far away, and has the robot
//! look round before it trusts it with a route again.

use std::time::Duration;

use geometry::Twist;
use model::Body;

use crate::freshness::Sensor;
use crate::senses::Senses;

/// The limit on the distance. By then a wall has stopped the base, and reserving more would only halt the whole fleet.
const FURTHEST_M: f64 = 10.0;
/// A radian of unseen turning is as much in doubt as this many metres.
const RADIAN_M: f64 = 0.3;

#[derive(Debug, Default)]
pub(super) struct RunOn {
    heard: Option<Duration>,
    /// The fastest that it may have been told to go since it was last heard, in metres a second.
    pace: f64,
    last_pace: f64,
    counted_m: f64,
}

impl RunOn {
    /// Takes this step's command, and returns the metres by which the doubt has grown.
    pub(super) fn update(&mut self, senses: &Senses, body: &Body, command: Twist) -> f64 {
        let (heard, pace) =
            (senses.base_heard(), command.pace().max(RADIAN_M * command.turn.abs()));
        if heard != self.heard {
            (self.heard, self.pace, self.counted_m) = (heard, self.last_pace, 0.0);
        }
        (self.pace, self.last_pace) = (self.pace.max(pace), pace);
        // Odometry that is only late will yet show all of the way.
        let Some(heard) = heard.filter(|_| senses.freshness.is_silent(senses.now, Sensor::Base))
        else {
            return 0.0;
        };
        let unseen_m =
            (self.pace * (senses.now - heard).as_secs_f64().min(body.run_on_s)).min(FURTHEST_M);
        unseen_m - std::mem::replace(&mut self.counted_m, unseen_m)
    }
}
