//! Looking for a leader that is not in sight.
//!
//! A robot that has lost one first turns to where it should be, and drives to where it last saw it. Then it looks round, and between looks it either
//! keeps watch on the nearest thing with the marker or goes somewhere else. As in the paper, it stops to watch
//! anything new that has the colour.

use std::f64::consts::TAU;
use std::time::Duration;

use attention::{Attention, Candidate, Percept};
use geometry::{Point, Twist, wrap_angle};

use super::Rover;
use super::pursuit::Pursuit;
use crate::follow::steer;
use crate::off_route::context::Context;
use crate::off_route::wander::Wander;
use crate::proposal::Proposal;

pub(super) const LOOKING: &str = "looking for its leader";
const WATCHING: &str = "watching for motion";
const TRAILING: &str = "going where its leader went";

/// Something new is watched for this long at the start, when the leader may be about to set off, and for this long
/// once a leader has been lost, when that is probably getting away.
const FIRST_WATCH: Duration = Duration::from_secs(6);
const HURRIED_WATCH: Duration = Duration::from_secs(2);
/// A possible leader is watched only if it was seen this recently, and this near: further off, little motion shows.
const IN_SIGHT: Duration = Duration::from_millis(700);
const WATCHED_WITHIN_M: f64 = 7.0;
/// A possible leader is kept within this angle of the picture's centre while it is watched.
const FACING_RAD: f64 = 0.25;
/// The longest that the robot drives along a lost leader's track, which is enough for the length of its zone.
const TRAILING_TIME: Duration = Duration::from_secs(12);
/// A lost leader is looked for within this of where it was heading, and this much further with each second.
const STRAYED_M: f64 = 1.5;
const STRAYING_SPEED: f64 = 0.6;
/// Radians a second of a look round, at which a thing stays in the picture for more than ten frames.
const TURN: f64 = 0.8;
/// Between looks round, the robot watches for `VIGIL` from within `VIGIL_M`, or else wanders for `LEG_M`.
/// `APPROACH_SPEED` is in m/s.
const VIGIL: Duration = Duration::from_secs(10);
const VIGIL_M: f64 = 2.5;
const LEG_M: f64 = 2.5;
const APPROACH_SPEED: f64 = 0.4;

#[derive(Debug, Clone, Copy)]
enum Stage {
    Glancing { at: Point },
    Trailing { until: Duration },
    LookingRound { left_rad: f64 },
    Vigil { at: Point, until: Duration },
    Wandering,
}

#[derive(Debug)]
pub(super) struct LeaderSearch {
    stage: Stage,
    /// Where a lost leader was heading, and the behaviour's time then.
    bound_for: Option<(Point, Duration)>,
    /// 1 to look round to the left, and -1 to the right.
    side: f64,
    last_yaw: Option<f64>,
    has_kept_vigil: bool,
    wander: Wander,
}

impl Default for LeaderSearch {
    fn default() -> Self {
        Self {
            stage: Stage::LookingRound { left_rad: TAU },
            bound_for: None,
            side: 1.0,
            last_yaw: None,
            has_kept_vigil: false,
            wander: Wander::default(),
        }
    }
}

impl LeaderSearch {
    /// For a leader that may be lost from now on, and is then sought a second further on.
    pub(super) fn after(leader: Percept, context: &Context) -> Self {
        let at = leader.at + leader.velocity;
        Self {
            stage: Stage::Glancing { at },
            bound_for: Some((at, context.elapsed)),
            ..Self::default()
        }
    }

    pub(super) fn step(
        &mut self,
        attention: &Attention,
        pursuit: &Pursuit,
        context: &Context,
        rover: &mut Rover,
    ) -> (&'static str, Proposal) {
        let pose = context.senses.odometry();
        let turned_rad = wrap_angle(pose.yaw - self.last_yaw.replace(pose.yaw).unwrap_or(pose.yaw));
        if let Stage::LookingRound { left_rad } = &mut self.stage {
            *left_rad -= self.side * turned_rad;
        }
        let watch = if self.bound_for.is_some() { HURRIED_WATCH } else { FIRST_WATCH };
        let is_new = |Candidate { percept, watched }: &Candidate| {
            *watched < watch
                && context.senses.now.saturating_sub(percept.taken) < IN_SIGHT
                && percept.at.distance(pose.position()) < WATCHED_WITHIN_M
                && self.bound_for.is_none_or(|(at, then)| {
                    let lost_s = context.elapsed.saturating_sub(then).as_secs_f64();
                    percept.at.distance(at) < STRAYED_M + STRAYING_SPEED * lost_s
                })
        };
        if let Some(at) = nearest(attention.candidates().filter(is_new), pose.position()) {
            return (WATCHING, face(at, context));
        }

        match self.stage {
            Stage::Glancing { at } => match face(at, context) {
                Proposal::STAND => {
                    self.stage = Stage::Trailing { until: context.elapsed + TRAILING_TIME }
                }
                turning => return (LOOKING, turning),
            },
            Stage::Trailing { until } => match pursuit.trail(context, rover) {
                Some(proposal) if context.elapsed < until => return (TRAILING, proposal),
                _ => self.look_round(context),
            },
            Stage::LookingRound { left_rad } if left_rad > 0.0 => {
                return (LOOKING, Proposal::Move(Twist::new(0.0, self.side * TURN)));
            }
            Stage::LookingRound { .. } => {
                let at = nearest(attention.candidates(), pose.position());
                let at = at.filter(|_| !self.has_kept_vigil);
                self.has_kept_vigil = at.is_some();
                self.stage = at.map_or(Stage::Wandering, |at| Stage::Vigil {
                    at,
                    until: context.elapsed + VIGIL,
                });
            }
            Stage::Vigil { at, until } if context.elapsed < until => {
                let is_far = at.distance(pose.position()) > VIGIL_M;
                let proposal = if is_far {
                    rover.towards(at, APPROACH_SPEED, context)
                } else {
                    face(at, context)
                };
                return (WATCHING, proposal);
            }
            Stage::Wandering => match self.wander.step(LEG_M, context, rover) {
                Some(proposal) => return (LOOKING, proposal),
                None => self.look_round(context),
            },
            Stage::Vigil { .. } => self.look_round(context),
        }
        (LOOKING, Proposal::STAND)
    }

    fn look_round(&mut self, context: &Context) {
        let robot_from_odometry = context.senses.odometry().inverse();
        self.side = self.bound_for.map_or(1.0, |(at, _)| (robot_from_odometry * at).y.signum());
        self.stage = Stage::LookingRound { left_rad: TAU };
    }
}

fn nearest(candidates: impl Iterator<Item = Candidate>, here: Point) -> Option<Point> {
    let places = candidates.map(|candidate| candidate.percept.at);
    places.min_by(|a, b| a.distance(here).total_cmp(&b.distance(here)))
}

fn face(at: Point, context: &Context) -> Proposal {
    let bearing_rad = (context.senses.odometry().inverse() * at).to_angle();
    Proposal::Move(steer::pivot(bearing_rad, FACING_RAD).unwrap_or_default())
}
