//! Going to a photo, after Güzel and Bicker (2012): seek, approach, wander, avoid and complete.
//!
//! The paper keeps only a bearing to its goal. Here odometry and the goal's growth also give a distance, so that
//! the robot can go round something that hides the goal and still know where to look. The paper's steering law
//! is used by robots whose follower is `paper`; others steer for the photo's centre.

mod seek;
mod target;

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::time::Duration;

use geometry::{Point, Twist, wrap_angle};
use model::{Gaze, Outcome};
use sift::{Goal, control};

use self::seek::Seek;
use self::target::Target;
use super::Rover;
use super::behaviour::{Behaviour, Status};
use super::context::Context;
use super::wander::Wander;
use crate::FollowerKind;
use crate::follow::steer;
use crate::proposal::Proposal;
use crate::safety::room_towards_m;
use crate::spotting::Spotting;

/// A turning camera moves a fifth of its view in this time.
const LOOK_EVERY: Duration = Duration::from_millis(280);
/// The search is given up after this long, and this much longer for each metre of its zone's radius.
const PATIENCE: Duration = Duration::from_secs(120);
const PATIENCE_PER_M: Duration = Duration::from_secs(25);
/// A goal can be made out from about this far, so the robot looks round again after as much.
const WANDER_M: f64 = 3.0;
/// A goal that was seen once must be seen again within `CONFIRMING`. The robot drives towards a confirmed goal for up
/// to `UNSEEN` without seeing it, which is enough to get round a cupboard.
const CONFIRMING: Duration = Duration::from_secs(3);
const UNSEEN: Duration = Duration::from_secs(15);
/// The goal is reached when it looks this near, or when range sensors have it within the paper's distance of
/// influence while the camera has it within twice that.
const REACHED: f64 = 0.95;
const INFLUENCE_M: f64 = 0.5;
/// The edge of its zone turns a robot aside from about this far.
const EDGE_M: f64 = 1.0;
/// The robot aims at least this far ahead.
const LEAST_AIM_M: f64 = 0.2;
/// Metres a second while the goal is faint or hidden, where the paper would creep.
const LEAST_SPEED: f64 = 0.3;
/// The head follows the goal once that is off its axis by this share of its view, and stops zooming once the
/// goal looks this near without.
const OFF_AXIS: f64 = 0.25;
const UNZOOMED: f64 = 0.3;

#[derive(Debug)]
enum Stage {
    Seek(Seek),
    Approach(Box<Target>),
    Wander,
}

#[derive(Debug)]
pub(super) struct Homing {
    goal: Arc<Goal>,
    behaviour: Stage,
    wander: Wander,
    gaze: Gaze,
    looked: Option<Duration>,
    has_seen: bool,
    is_avoiding: bool,
}

impl Homing {
    pub(super) fn new(goal: Arc<Goal>) -> Self {
        let (wander, gaze, looked, has_seen, is_avoiding) = Default::default();
        Self {
            goal,
            behaviour: Stage::Seek(Seek::default()),
            wander,
            gaze,
            looked,
            has_seen,
            is_avoiding,
        }
    }

    /// Returns whether a picture was looked at.
    fn look(&mut self, context: &Context) -> bool {
        let is_due = self.looked.is_none_or(|then| context.elapsed >= then + LOOK_EVERY);
        let full_frame = context
            .senses
            .full_frame(context.body)
            .filter(|full_frame| is_due && full_frame.gaze.is_like(self.gaze));
        let Some(full_frame) = full_frame else { return false };
        self.looked = Some(context.elapsed);
        match (Spotting::of(&self.goal, full_frame), &mut self.behaviour) {
            (None, _) => {}
            (Some(spotting), Stage::Approach(target)) => {
                target.add(spotting, context.elapsed);
                self.has_seen = true;
            }
            (Some(spotting), _) => {
                self.wander.interrupt();
                self.behaviour = Stage::Approach(Box::new(Target::new(spotting, context.elapsed)));
            }
        }
        true
    }

    fn give_up(&self, context: &Context) -> Outcome {
        let (seconds, radius_m) = (context.elapsed.as_secs(), context.zone.radius_m);
        Outcome::Failed(match self.has_seen {
            true => format!(
                "the photo's goal was seen, but could not be reached in {seconds} s and within {radius_m:.0} m"
            ),
            false => format!(
                "the photo's goal was never seen, in {seconds} s of searching within {radius_m:.0} m"
            ),
        })
    }
}

impl Behaviour for Homing {
    fn step(&mut self, context: &Context, rover: &mut Rover) -> ControlFlow<Outcome, Proposal> {
        if context.elapsed > PATIENCE + PATIENCE_PER_M.mul_f64(context.zone.radius_m) {
            return Break(self.give_up(context));
        }
        let has_looked = self.look(context);
        let (proposal, gaze) = match &mut self.behaviour {
            Stage::Seek(seek) => (seek.step(has_looked, context).map(Proposal::Move), seek.gaze()),
            Stage::Wander => (self.wander.step(WANDER_M, context, rover), Gaze::AHEAD),
            Stage::Approach(target) if is_complete(target, context) => {
                return Break(Outcome::Done);
            }
            Stage::Approach(target) if is_out_of_bounds(target, context) => {
                let radius_m = context.zone.radius_m;
                return Break(Outcome::Failed(format!(
                    "the photo's goal is in sight, but not within {radius_m:.0} m"
                )));
            }
            Stage::Approach(target) => {
                (approach(target, context, rover), track(target, self.gaze, context))
            }
        };
        (self.gaze, self.is_avoiding) = (gaze.within(context.body.reach), rover.is_avoiding());
        if proposal.is_none() {
            self.behaviour = match &self.behaviour {
                Stage::Approach(target) if target.is_confirmed() => Stage::Seek(Seek::default()),
                Stage::Seek(_) | Stage::Approach(_) => Stage::Wander,
                Stage::Wander => Stage::Seek(Seek::default()),
            };
        }
        Continue(proposal.unwrap_or(Proposal::STAND))
    }

    fn status(&self) -> Status {
        let behaviour = match self.behaviour {
            Stage::Seek(_) => "seek",
            _ if self.is_avoiding => "avoid",
            Stage::Approach(_) => "approach",
            Stage::Wander => "wander",
        };
        Status { behaviour, gaze: self.gaze, ..Status::default() }
    }
}

/// The paper's equation 9, or else as near as the photo was taken from.
fn is_complete(target: &Target, Context { senses, body, elapsed, .. }: &Context) -> bool {
    let goal = senses.odometry().inverse() * target.position();
    let is_in_range = goal.length() - body.radius_m < 2.0 * INFLUENCE_M
        && room_towards_m(goal.to_angle(), senses, body) < INFLUENCE_M;
    target.is_confirmed()
        && target.seen == *elapsed
        && (target.latest.relative_size >= REACHED || is_in_range)
}

/// Whether the robot has come to the edge of its zone, and sees the goal well beyond that.
fn is_out_of_bounds(target: &Target, Context { senses, zone, elapsed, .. }: &Context) -> bool {
    let from_middle_m = |at: Point| at.distance(zone.middle);
    target.is_confirmed()
        && target.seen == *elapsed
        && from_middle_m(senses.odometry().position()) > zone.radius_m - EDGE_M
        && from_middle_m(target.position()) - target.standoff_m() > zone.radius_m + EDGE_M
}

/// `None` once the goal is lost.
fn approach(target: &Target, context: &Context, rover: &mut Rover) -> Option<Proposal> {
    let (pose, unseen) = (context.senses.odometry(), context.elapsed - target.seen);
    let way = target.position() - pose.position();
    let facing =
        || Proposal::Move(steer::pivot(way.to_angle() - pose.yaw, 0.1).unwrap_or_default());
    let left_m = way.length() - target.standoff_m().max(context.body.radius_m + INFLUENCE_M);
    let is_in_sight = unseen <= 2 * LOOK_EVERY;
    if !target.is_confirmed() || (left_m < 0.0 && !is_in_sight) {
        return (unseen < CONFIRMING).then(facing);
    }
    let (aim, sight) =
        (pose.position() + way.normalize_or_zero() * left_m.max(LEAST_AIM_M), &target.latest.sight);
    let speed = control::speed(sight.strength());
    let proposal =
        rover.towards(aim, speed.max(LEAST_SPEED).min(LEAST_AIM_M + left_m.max(0.0)), context);
    let is_ahead = wrap_angle(target.latest.eye.yaw - pose.yaw).abs() < OFF_AXIS;
    let is_by_the_book =
        context.settings.follower == FollowerKind::Paper && is_in_sight && is_ahead;
    Some(match proposal {
        Proposal::Move(_) if is_by_the_book && !rover.is_avoiding() => {
            Proposal::Move(Twist::new(speed, control::turn_rate(&sight.points)))
        }
        proposal => proposal,
    })
    .filter(|_| unseen < UNSEEN)
}

/// Where a head should point. It moves seldom, since it sees nothing meanwhile.
fn track(target: &Target, gaze: Gaze, Context { senses, body, .. }: &Context) -> Gaze {
    let bearing_rad = ((senses.odometry() * body.camera.robot_from_camera).inverse()
        * target.position())
    .to_angle();
    let is_off = (bearing_rad - gaze.pan_rad).abs()
        > OFF_AXIS * gaze.of(body.camera).lens.field_of_view_rad();
    Gaze {
        pan_rad: if is_off { bearing_rad } else { gaze.pan_rad },
        zoom: if target.latest.relative_size < UNZOOMED { gaze.zoom } else { 1.0 },
    }
}
