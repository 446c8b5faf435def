//! The avoidance of Mendes, Coimbra and Crisóstomo's ASSIS (section VI).
//!
//! The robot curves towards the side with more room until the obstacle is no longer in its way, or stops if both sides are
//! closed. On a straight it logs that motion on a stack, and then undoes each turn in reverse order,
//! which restores its heading. On a curve it keeps no log, and finds its heading by sight.
//!
//! One step is added: the robot then drives on until the obstacle is behind it, since a follower that
//! knows its sideways error would otherwise steer straight back into it.

use geometry::{Pose, Twist};

use super::manoeuvre::Manoeuvre;
use super::obstacles::Obstacles;
use super::situation::Situation;
use crate::proposal::{OBSTACLE, Proposal};
use crate::safety::is_obstructed;

/// Anything nearer ahead than this is an obstacle, and a side with less room than this is closed.
const OBSTACLE_M: f64 = 1.0;
const CLOSED_M: f64 = 0.5;
const SWERVE: Twist = Twist::new(0.15, 0.7);
/// Air that the robot wants beside the obstacle.
const BERTH_M: f64 = 0.12;
/// A route that turns by less than this in the next metre is straight.
const STRAIGHT_RAD: f64 = 0.2;
/// The robot drives on until the route is clear from `PASSED_M` behind it, but for at most `MAX_PASSING_M`.
const PASSED_M: f64 = 0.3;
const MAX_PASSING_M: f64 = 2.0;

#[derive(Debug)]
enum Phase {
    Choosing,
    /// To the left if positive.
    Swerving(f64),
    Unwinding,
    Passing {
        driven_m: f64,
    },
}

#[derive(Debug)]
pub(super) struct Stack {
    phase: Phase,
    is_straight: bool,
    /// In the route's frame, when the manoeuvre began.
    heading_rad: f64,
    /// The turn of each step of the swerve that has not been undone.
    turns: Vec<f64>,
    odometry: Pose,
}

impl Stack {
    pub(super) fn new(situation: &Situation) -> Self {
        let at = |ahead_m: f64| situation.course.path.position_at(situation.along_m + ahead_m);
        let is_straight = (at(0.3) - at(0.0)).angle_to(at(1.3) - at(1.0)).abs() < STRAIGHT_RAD;
        Self {
            phase: Phase::Choosing,
            is_straight,
            heading_rad: situation.belief.pose.yaw,
            turns: Vec::new(),
            odometry: situation.senses.odometry(),
        }
    }

    /// Takes a turn off the top of the stack, and returns the way that the next must be undone.
    fn unwind(&mut self, mut undone_rad: f64) -> Option<f64> {
        while let Some(top) = self.turns.pop() {
            let left_rad = top + undone_rad;
            if left_rad * top > 0.0 {
                self.turns.push(left_rad);
                return Some(-top.signum());
            }
            undone_rad = left_rad;
        }
        None
    }
}

impl Manoeuvre for Stack {
    fn propose(&mut self, situation: &Situation, obstacles: &Obstacles) -> Option<Proposal> {
        let Situation { senses, body, along_m, .. } = *situation;
        let motion = std::mem::replace(&mut self.odometry, senses.odometry()).to(senses.odometry());
        let ahead = Twist::new(SWERVE.speed, 0.0);
        let swerve = |side: f64| {
            let arc = Twist::new(SWERVE.speed, side * SWERVE.turn);
            Some(Proposal::Move(if is_obstructed(arc, senses, body) {
                Twist { speed: 0.0, ..arc }
            } else {
                arc
            }))
        };
        match &mut self.phase {
            Phase::Choosing => {
                let (left_m, right_m) = senses.surroundings.room_to_the_sides();
                if left_m.max(right_m) < CLOSED_M {
                    return Some(Proposal::WaitFor(OBSTACLE));
                }
                self.phase = Phase::Swerving((left_m - right_m).signum());
            }
            &mut Phase::Swerving(side) => {
                self.turns.extend(Some(motion.yaw).filter(|_| self.is_straight));
                let pose = situation.belief.pose;
                let is_ahead = |yaw: f64| {
                    obstacles.nearest_new_in_lane_m(Pose { yaw, ..pose }, body.radius_m + BERTH_M)
                        < OBSTACLE_M + body.radius_m
                };
                if is_ahead(pose.yaw) {
                    return swerve(side);
                }
                if is_ahead(self.heading_rad) && !is_obstructed(ahead, senses, body) {
                    return Some(Proposal::Move(ahead));
                }
                self.phase = Phase::Unwinding;
            }
            Phase::Unwinding => match self.unwind(motion.yaw) {
                Some(side) => return swerve(side),
                None => self.phase = Phase::Passing { driven_m: 0.0 },
            },
            Phase::Passing { driven_m } => {
                *driven_m += motion.x;
                let is_beside = obstacles
                    .first_on_route(situation, along_m - PASSED_M..along_m + OBSTACLE_M)
                    .is_some();
                if !is_beside || *driven_m > MAX_PASSING_M || is_obstructed(ahead, senses, body) {
                    return None;
                }
            }
        }
        Some(Proposal::Move(ahead))
    }
}
