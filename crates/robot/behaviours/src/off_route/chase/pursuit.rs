//! Keeping a distance from a leader that is in sight.
//!
//! The paper's robot heads straight for its target, which cuts every corner. This one drives where the leader drove,
//! and leaves that track only as far as it must to keep the leader in the picture, and only where there is room.

use std::collections::VecDeque;

use attention::{Attention, Percept};
use geometry::{Point, Pose, Twist, wrap_angle};

use super::Rover;
use crate::avoid::Obstacles;
use crate::follow::steer;
use crate::off_route::context::Context;
use crate::proposal::Proposal;
use crate::safety::is_obstructed;
use crate::senses::Senses;
use crate::surroundings::clear_m;

const FOLLOWING: &str = "following";
const KEEPING: &str = "keeping its distance";
pub(super) const BACKING: &str = "backing away";

/// The leader's track is kept as points this far apart, and at most this many.
const CRUMB_M: f64 = 0.1;
const MOST_CRUMBS: usize = 200;
/// The robot steers for the track this far ahead.
const AHEAD_M: f64 = 0.55;
/// The robot steers for no point nearer to the leader's centre than this, or the leader would count as an obstacle.
const SHORT_OF_LEADER_M: f64 = 0.7;
const LEAST_AHEAD_M: f64 = 0.15;
/// An echo from this near to the leader's middle is taken for its own: a robot's radius, and a sonar's cone.
const LEADERS_ECHO_M: f64 = 0.55;
/// The clearance that a heading must leave beside the robot.
const AIR_M: f64 = 0.12;
/// Metres a second for each metre by which the distance is wrong.
const DISTANCE_GAIN: f64 = 1.0;
/// Below this many metres a second, the robot stands, so that noise does not make it fidget.
const LEAST_SPEED: f64 = 0.06;
/// The leader is kept this far inside the picture's edge, where it will be after the time that steering lags by.
const EDGE_RAD: f64 = 0.25;
const STEERING_LAG_S: f64 = 0.5;
/// A robot that stands turns once its leader is this far to one side.
const FACING_RAD: f64 = 0.12;
/// The robot reverses once the leader is nearer than this share of the following distance. The speed limit is in m/s.
const TOO_NEAR_SHARE: f64 = 0.8;
const BACKING_SPEED: f64 = 0.35;
/// Radians a second for each radian that the leader is to one side meanwhile.
const BACKING_GAIN: f64 = 2.0;
/// With less clearance than this in front, the robot has touched something, and reverses. The speed is in m/s.
const TOUCHING_M: f64 = 0.02;
const RECOIL_SPEED: f64 = 0.1;
/// A beam looks behind if it points further round than this.
const BEHIND_RAD: f64 = 2.6;
/// With no such beam, a robot backs only over floor that it has just driven on, and at most this far.
const BLIND_BACKING_M: f64 = 0.7;

#[derive(Debug)]
pub(super) struct Pursuit {
    distance_m: f64,
    /// What is left of the leader's track, oldest first.
    crumbs: VecDeque<Point>,
    /// Unlike the rover's, these leave out the leader, whose old echoes lie all along its track.
    obstacles: Obstacles,
    last_pose: Option<Pose>,
    /// How much floor behind the robot it has just driven on.
    behind_m: f64,
}

impl Pursuit {
    pub(super) fn new(distance_m: f64) -> Self {
        Self {
            distance_m,
            crumbs: VecDeque::new(),
            obstacles: Obstacles::default(),
            last_pose: None,
            behind_m: 0.0,
        }
    }

    pub(super) fn observe(&mut self, senses: &Senses, leader: Option<Point>) {
        let pose = senses.odometry();
        self.obstacles.observe(senses, pose, |sources| {
            leader.filter(|leader| sources.iter().any(|at| at.distance(*leader) < LEADERS_ECHO_M))
        });
        let motion = self.last_pose.replace(pose).unwrap_or(pose).to(pose);
        self.behind_m =
            (self.behind_m * (1.0 - motion.yaw.abs()) + motion.x).clamp(0.0, BLIND_BACKING_M);

        let is_new =
            |at: &Point| self.crumbs.back().is_none_or(|last| last.distance(*at) > CRUMB_M);
        self.crumbs.extend(leader.filter(is_new));
        let away_m = |index: &usize| self.crumbs[*index].distance(pose.position());
        let reached = (0..self.crumbs.len()).rfind(|index| away_m(index) < AHEAD_M);
        let nearest = (0..self.crumbs.len()).min_by(|a, b| away_m(a).total_cmp(&away_m(b)));
        let passed = reached.map(|index| index + 1).or(nearest).unwrap_or(0);
        self.crumbs.drain(..passed.max(self.crumbs.len().saturating_sub(MOST_CRUMBS)));
    }

    /// Backs off from something that the robot has touched.
    pub(super) fn recoil(&self, attention: &Attention, context: &Context) -> Option<Proposal> {
        (attention.room_ahead_m() < TOUCHING_M && self.may_back(context))
            .then_some(Proposal::Move(Twist::new(-RECOIL_SPEED, 0.0)))
    }

    pub(super) fn follow(
        &self,
        leader: Percept,
        context: &Context,
        rover: &mut Rover,
    ) -> (&'static str, Proposal) {
        let pose = context.senses.odometry();
        let offset = leader.at - pose.position();
        let gap_m = offset.length();
        let speed = leader.velocity.dot(offset.normalize_or_zero())
            + DISTANCE_GAIN * (gap_m - self.distance_m);
        let bearing_rad =
            (pose.inverse() * (leader.at + leader.velocity * STEERING_LAG_S)).to_angle();

        if speed < 0.0 && gap_m < TOO_NEAR_SHARE * self.distance_m && self.may_back(context) {
            let twist = Twist::new(speed.max(-BACKING_SPEED), BACKING_GAIN * bearing_rad);
            if !is_obstructed(twist, context.senses, context.body) {
                return (BACKING, Proposal::Move(twist));
            }
        }
        if speed < LEAST_SPEED {
            return (
                KEEPING,
                Proposal::Move(steer::pivot(bearing_rad, FACING_RAD).unwrap_or_default()),
            );
        }

        let ahead_m = (gap_m - SHORT_OF_LEADER_M).clamp(LEAST_AHEAD_M, AHEAD_M);
        let track_rad = (*self.crumbs.front().unwrap_or(&leader.at) - pose.position()).to_angle();
        let sight_rad = pose.yaw + bearing_rad;
        let leeway_rad = (context.body.camera.lens.field_of_view_rad() / 2.0 - EDGE_RAD).max(0.0);
        let watchful_rad =
            sight_rad + wrap_angle(track_rad - sight_rad).clamp(-leeway_rad, leeway_rad);
        (FOLLOWING, self.drive([watchful_rad, track_rad], ahead_m, speed, context, rover))
    }

    /// Drives on along the track of a leader that is out of sight. `None` at its end.
    pub(super) fn trail(&self, context: &Context, rover: &mut Rover) -> Option<Proposal> {
        let track_rad = (*self.crumbs.front()? - context.senses.odometry().position()).to_angle();
        Some(self.drive([track_rad; 2], AHEAD_M, context.body.max_speed, context, rover))
    }

    /// Takes the first of two headings that is clear for some way, or else goes round what blocks the second.
    fn drive(
        &self,
        headings_rad: [f64; 2],
        way_m: f64,
        speed: f64,
        context: &Context,
        rover: &mut Rover,
    ) -> Proposal {
        let Context { senses, body, .. } = *context;
        let (pose, speed) = (senses.odometry(), speed.min(body.max_speed));
        let others = self.obstacles.all().filter(|(_, is_other)| *is_other);
        let offsets = Vec::from_iter(others.map(|(at, _)| at - pose.position()));
        let is_clear = |heading_rad: &f64| {
            clear_m(&offsets, Point::from_angle(*heading_rad), body.radius_m + AIR_M) >= way_m
        };
        match headings_rad.into_iter().find(is_clear) {
            Some(heading_rad) => Proposal::Move(steer::head_for(
                wrap_angle(heading_rad - pose.yaw),
                speed,
                senses,
                body,
            )),
            None => rover.towards(
                pose.position() + Point::from_angle(headings_rad[1]) * way_m,
                speed,
                context,
            ),
        }
    }

    fn may_back(&self, context: &Context) -> bool {
        let mut beams = context.senses.surroundings.beams().iter();
        self.behind_m > 0.0
            || beams.any(|beam| wrap_angle(beam.robot_from_beam.yaw).abs() > BEHIND_RAD)
    }
}
