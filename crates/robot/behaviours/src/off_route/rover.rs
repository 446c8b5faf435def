//! Making for a point without a map: straight at it, or else along one side of what is in the way until the
//! bearing is clear again.

use geometry::{Point, wrap_angle};

use super::context::Context;
use crate::Avoider;
use crate::avoid::Obstacles;
use crate::avoid::network::Example;
use crate::follow::steer;
use crate::proposal::{OBSTACLE, Proposal};
use crate::safety::room_towards_m;
use crate::senses::Senses;
use crate::surroundings::clear_m;

/// A heading is taken if it has the first of these distances clear, or else the second, with this much air.
const CLEAR_M: [f64; 2] = [0.9, 0.3];
const AIR_M: [f64; 2] = [0.17, 0.08];
/// Headings are tried in such steps, to this many on each side.
const SWERVE_STEP_RAD: f64 = 0.08;
const SWERVE_STEPS: i32 = 30;
/// A robot that swerves further than this keeps to that side.
const COMMITTED_RAD: f64 = 0.25;
/// The speed in m/s while the robot goes round an obstacle.
const AVOIDING_SPEED: f64 = 0.3;
/// The safety layer must allow this much, or it would stop the robot at once.
const LEAST_ROOM_M: f64 = 0.08;

#[derive(Debug, Default)]
pub(super) struct Rover {
    obstacles: Obstacles,
    /// The remembered obstacles, as offsets from the robot along the axes of the odometry frame.
    offsets: Vec<Point>,
    /// While it goes round something: 1 for its left, and -1 for its right.
    side: Option<i32>,
}

impl Rover {
    pub(super) fn observe(&mut self, senses: &Senses) {
        let pose = senses.odometry();
        self.obstacles.observe(senses, pose, |_| None);
        self.offsets = self.obstacles.all().map(|(at, _)| at - pose.position()).collect();
    }

    pub(super) fn is_avoiding(&self) -> bool {
        self.side.is_some()
    }

    /// How far the robot could go on a heading of the odometry frame, by the echoes that it remembers and its zone.
    pub(super) fn clear_m(&self, heading_rad: f64, context: &Context) -> f64 {
        self.clear_with_m(heading_rad, AIR_M[0], context)
    }

    /// Drives towards a point at no more than a speed. What lies beyond that point is no obstacle.
    pub(super) fn towards(&mut self, aim: Point, speed: f64, context: &Context) -> Proposal {
        let (pose, Context { senses, body, .. }) = (context.senses.odometry(), context);
        let (direct_rad, distance_m) =
            ((aim - pose.position()).to_angle(), aim.distance(pose.position()));
        let search = |(clear_m, air_m): (f64, f64)| {
            let is_clear = |swerve_rad: &f64| {
                self.clear_with_m(direct_rad + swerve_rad, air_m, context)
                    >= clear_m.min(distance_m)
                    && room_towards_m(direct_rad + swerve_rad - pose.yaw, senses, body)
                        >= LEAST_ROOM_M.min(distance_m)
            };
            let swerve = |steps: i32| f64::from(steps) * SWERVE_STEP_RAD;
            let kept = self.side.or_else(|| advised_side(direct_rad - pose.yaw, context));
            let one_side =
                kept.into_iter().flat_map(|side| (0..=SWERVE_STEPS).map(move |steps| side * steps));
            one_side
                .chain((0..=SWERVE_STEPS).flat_map(|steps| [steps, -steps]))
                .map(swerve)
                .find(is_clear)
        };
        let found = CLEAR_M.into_iter().zip(AIR_M).find_map(search);
        let Some(swerve_rad) =
            found.filter(|it| *it == 0.0 || context.settings.avoider != Avoider::Wait)
        else {
            return Proposal::WaitFor(OBSTACLE);
        };
        let is_committed = swerve_rad.abs() > if self.is_avoiding() { 0.0 } else { COMMITTED_RAD };
        self.side = is_committed.then_some(swerve_rad.signum() as i32);
        let speed = if is_committed { speed.min(AVOIDING_SPEED) } else { speed };
        Proposal::Move(steer::head_for(
            wrap_angle(direct_rad + swerve_rad - pose.yaw),
            speed,
            senses,
            body,
        ))
    }

    fn clear_with_m(&self, heading_rad: f64, air_m: f64, context: &Context) -> f64 {
        let direction = Point::from_angle(heading_rad);
        let zone_m = context.zone.reach_m(context.senses.odometry().position(), direction);
        clear_m(&self.offsets, direction, context.body.radius_m + air_m).min(zone_m)
    }
}

/// The side that Güzel and Bicker's network would turn to, on a robot that is set to use it.
fn advised_side(bearing_rad: f64, Context { senses, settings, .. }: &Context) -> Option<i32> {
    let scan = senses.laser().filter(|_| settings.avoider == Avoider::Neural)?;
    Some(settings.network.heading_rad(&Example::inputs_of(scan, wrap_angle(bearing_rad))).signum()
        as i32)
}
