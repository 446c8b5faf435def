//! The avoidance of Güzel and Bicker (2012, section 3.2.5): while anything new is within a distance of
//! influence, a [`Network`](super::network::Network) steers; then guidance brings the robot back.
//!
//! The network's sectors are centred on the route's direction and not on the robot's, so that the robot
//! returns to its bearing as soon as there is room.

use geometry::{Twist, wrap_angle};

use super::manoeuvre::Manoeuvre;
use super::network::Example;
use super::obstacles::Obstacles;
use super::situation::Situation;
use crate::proposal::Proposal;
use crate::safety::room_m;

const INFLUENCE_M: f64 = 1.4;
const LEAST_ROOM_M: f64 = 0.25;
const SPEED: f64 = 0.25;
/// Radians a second for each radian of the heading that the network asks for.
const GAIN: f64 = 1.2;

#[derive(Debug)]
pub(super) struct Neural;

impl Manoeuvre for Neural {
    fn propose(&mut self, situation: &Situation, obstacles: &Obstacles) -> Option<Proposal> {
        let Some(scan) = situation.senses.laser() else {
            return Some(Proposal::WaitFor(
                "an obstacle to move, since the neural avoider needs a laser",
            ));
        };
        let is_on_route = obstacles
            .first_on_route(situation, situation.along_m - 0.2..situation.along_m + INFLUENCE_M)
            .is_some();
        let bearing = wrap_angle(
            situation.course.path.pose_of(situation.along_m + 0.5).yaw - situation.belief.pose.yaw,
        );
        let heading = situation.settings.network.heading_rad(&Example::inputs_of(scan, bearing));
        let turn = GAIN * (bearing + heading);
        // Eight means are too coarse to judge a near corner by, so the robot may have to edge past it.
        let choices = [Twist::new(SPEED * turn.cos().max(0.0), turn), Twist::new(SPEED, 0.0)];
        let has_room =
            |twist: &Twist| room_m(*twist, situation.senses, situation.body) > LEAST_ROOM_M;
        let twist =
            choices.into_iter().find(has_room).unwrap_or(Twist::new(0.0, 0.5f64.copysign(heading)));
        is_on_route.then_some(Proposal::Move(twist))
    }
}
