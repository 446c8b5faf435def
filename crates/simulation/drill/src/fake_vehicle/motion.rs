//! Driving from node to node: straight, with turns on the spot, and never faster than it can stop within its base.

use std::f64::consts::PI;

use geometry::{Point, Pose, wrap_angle};

use super::FakeVehicle;
use super::order::Node;

/// Metres a second gained or lost in a second, and radians turned.
pub(super) const ACCELERATION: f64 = 0.5;
const TURNING: f64 = 0.8;
/// It steers round a corner of up to this without stopping.
const GENTLE_RAD: f64 = 0.12;
/// It counts a node that it drives through as passed this far before it.
const PASSING_M: f64 = 0.2;
const THERE_M: f64 = 1e-3;

#[derive(Debug, Clone)]
pub(super) struct Body {
    pub(super) pose: Pose,
    pub(super) speed: f64,
    pub(super) is_turning: bool,
}

fn heading(from: Point, to: &Node) -> f64 {
    wrap_angle((to.at - from).to_angle() + if to.is_backwards { PI } else { 0.0 })
}

impl FakeVehicle {
    /// Where it is, and the nodes that it may drive to.
    pub fn base(&self) -> Vec<Point> {
        let released = self.nodes.iter().filter(|it| it.is_released).map(|it| it.at);
        [self.body.pose.position()].into_iter().chain(released).collect()
    }

    pub(super) fn drive(&mut self, seconds: f64, is_blocked: impl Fn(Pose) -> bool) {
        let is_at_work = self.actions.next_halt().is_some_and(|node| node <= self.last_node.1);
        let next = self.nodes.front().filter(|it| it.is_released && !is_at_work).cloned();
        let Body { pose, speed, .. } = self.body;
        let is_rolling_on = self.quirks.stops_only_at_nodes && speed > 0.0;
        let must_halt =
            self.is_paused || self.is_charging || (self.is_cancelling() && !is_rolling_on);
        self.body.is_turning = false;
        let Some(next) = next.filter(|_| !must_halt || speed > 0.0) else {
            return self.body.speed = 0.0;
        };
        let left_m = next.at.distance(pose.position());
        let turn_rad = if left_m > THERE_M {
            wrap_angle(heading(pose.position(), &next) - pose.yaw)
        } else {
            0.0
        };
        if turn_rad.abs() > 2.0 * GENTLE_RAD {
            let yaw = wrap_angle(pose.yaw + turn_rad.clamp(-TURNING * seconds, TURNING * seconds));
            self.body = Body { pose: Pose { yaw, ..pose }, speed: 0.0, is_turning: true };
            return;
        }
        let (free_m, is_starved) = self.free_way();
        let usual = (speed + ACCELERATION * seconds).min(Self::SPEED).min(next.max_speed);
        let wanted = if must_halt { (speed - ACCELERATION * seconds).max(0.0) } else { usual };
        let speed = wanted.min((2.0 * ACCELERATION * free_m).sqrt());
        if is_starved && speed < wanted {
            self.starved_s += seconds;
        }
        let at = pose.position().move_towards(next.at, speed * seconds);
        let moved = Pose::new(at.x, at.y, wrap_angle(pose.yaw + turn_rad));
        if is_blocked(moved) {
            return self.body.speed = 0.0;
        }
        let is_a_halt = free_m <= left_m + THERE_M;
        let has_passed = at.distance(next.at) <= if is_a_halt { THERE_M } else { PASSING_M };
        (self.body.pose, self.body.speed) =
            (moved, if has_passed && is_a_halt { 0.0 } else { speed });
        if has_passed {
            self.nodes.pop_front();
            self.last_node = (next.id, next.sequence);
        }
    }

    /// The metres to where it must next stand, and whether that is only because the base ends there.
    fn free_way(&self) -> (f64, bool) {
        let (mut from, mut metres) = (self.body.pose.position(), 0.0);
        for (index, node) in self.nodes.iter().enumerate() {
            metres += node.at.distance(from);
            let Some(after) = self.nodes.get(index + 1) else { break };
            let is_a_corner = wrap_angle(heading(node.at, after) - heading(from, node)).abs()
                > GENTLE_RAD
                || after.is_backwards != node.is_backwards;
            if is_a_corner
                || self.is_cancelling()
                || self.actions.next_halt() == Some(node.sequence)
            {
                break;
            } else if !after.is_released {
                return (metres, true);
            }
            from = node.at;
        }
        (metres, false)
    }
}
