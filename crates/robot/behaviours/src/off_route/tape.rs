//! Finding tape, following it to a square and stopping on that: the actions of Cherubini et al. (2007), in the
//! order that [`Net`] gives them.
//!
//! An omnidirectional base approaches by the paper's proportional law, and a differential one steers for a point.
//! Both follow by the paper's linear feedback. The paper's robot turns its head to keep a landmark in sight; this one
//! remembers it instead.

use std::f64::consts::TAU;
use std::ops::ControlFlow::{self, Break, Continue};
use std::time::Duration;

use geometry::{Point, Pose, Segment, Twist, wrap_angle};
use model::{Outcome, Square};
use tape::{Action, Crossing, Event, Net, Reach};

use super::Rover;
use super::behaviour::{Behaviour, Status};
use super::context::Context;
use super::wander::Wander;
use crate::proposal::Proposal;
use crate::safety::is_obstructed;
use crate::spin::Spin;

const TIME_LIMIT: Duration = Duration::from_secs(240);
/// A street or a square is given up when the robot has not gained this distance on it for this long, which is time
/// enough for a half turn. It is then left alone for a while.
const HEADWAY_M: f64 = 0.1;
const PATIENCE: Duration = Duration::from_secs(10);
const SHUNNED: Duration = Duration::from_secs(45);
/// Between looks round it wanders this many times as far as it sees tape, so that their circles overlap.
const LEG: f64 = 1.5;
/// Shorter tape points too vaguely to steer by.
const TELLING_M: f64 = 0.3;
/// Tape is part of a street within this distance and angle, which allow for a half turn on poor odometry.
const SAME_M: f64 = 0.25;
const SAME_RAD: f64 = 0.3;
/// A street has ended when this much bare floor has passed out of the bottom of the picture.
const GAP_M: f64 = 0.7;
/// The robot is on its street within this distance and angle, and on a square within this distance.
const ON_STREET_M: f64 = 0.12;
const ON_STREET_RAD: f64 = 0.3;
const ON_SQUARE_M: f64 = 0.025;
/// After driving this much further than it sees without a sight of its square, it no longer knows where that is.
const STALE_M: f64 = 1.0;
/// It makes for a point this far along its street, or this far to get round something.
const AIM_M: f64 = 0.4;
const AIM_ROUND_M: f64 = 1.2;
/// Metres a second: slow enough for several pictures of a square, and in the last centimetres.
const SPEED: f64 = 0.3;
const CREEP: f64 = 0.04;
/// The paper's gains for approaching, each a second: of position and of heading.
const APPROACH_GAIN: f64 = 1.0;
const TURN_GAIN: f64 = 1.5;
/// The gains for following, critically damped over 0.4 m: per square metre for the offset, and per metre for the angle.
const OFFSET_GAIN: f64 = 6.25;
const ANGLE_GAIN: f64 = 5.0;

#[derive(Debug, Default)]
pub(super) struct TapeSearch {
    net: Net,
    /// While it seeks, it looks round and then wanders a leg.
    spin: Option<Spin>,
    wander: Wander,
    /// All that it has seen of its street, in the direction that it takes.
    street: Option<Segment>,
    square: Option<Square>,
    /// The best progress towards the street or the square so far, in metres, and when it was made.
    headway: Option<(f64, Duration)>,
    /// What it has given up, and when.
    dead_ends: Vec<(Segment, Duration)>,
    out_of_reach: Vec<(Square, Duration)>,
}

/// An action either drives on, or ends in an event.
type Step = ControlFlow<Event, Proposal>;

impl Behaviour for TapeSearch {
    fn step(&mut self, context: &Context, rover: &mut Rover) -> ControlFlow<Outcome, Proposal> {
        let failed = |reason: &str| Break(Outcome::Failed(reason.to_owned()));
        let tracker = &context.senses.tape;
        let reach = match tracker.reach().filter(|reach| reach.reads_squares()) {
            _ if context.elapsed > TIME_LIMIT => return failed(self.excuse()),
            Some(reach) => reach,
            None if tracker.pictures() == 0 => return Continue(Proposal::STAND),
            None => {
                return failed(
                    "its camera is too high or too coarse to read the squares on the floor",
                );
            }
        };
        self.dead_ends.retain(|(_, since)| context.elapsed < *since + SHUNNED);
        self.out_of_reach.retain(|(_, since)| context.elapsed < *since + SHUNNED);
        if let Some(crossing) = self.nearest_crossing(context)
            && self.fire(Event::CrossingSeen, context)
        {
            self.square = Some(crossing.square);
        }
        let step = match self.net.action() {
            Action::Seek => self.seek(reach, context, rover),
            Action::ApproachStreet | Action::Follow => self.take_street(reach, context, rover),
            Action::ApproachCrossing => self.approach_crossing(reach, context, rover),
            Action::Plan => return Break(Outcome::Done),
        };
        Continue(match step {
            Continue(proposal) => proposal,
            Break(event) => {
                self.fire(event, context);
                Proposal::STAND
            }
        })
    }

    fn status(&self) -> Status {
        let behaviour = match self.net.action() {
            Action::Seek => "seek",
            Action::ApproachStreet | Action::ApproachCrossing => "approach",
            Action::Follow => "follow",
            Action::Plan => "plan",
        };
        let square = self.square.filter(|_| self.net.action() == Action::Plan);
        Status { behaviour, square, ..Status::default() }
    }
}

impl TapeSearch {
    fn fire(&mut self, event: Event, context: &Context) -> bool {
        if !self.net.fire(event) {
            return false;
        }
        (self.headway, self.spin) = (None, None);
        self.wander.interrupt();
        match (event, self.net.action()) {
            (Event::StreetEnded, Action::Seek) => {
                self.dead_ends.extend(self.street.map(|it| (it, context.elapsed)))
            }
            (Event::StreetEnded, _) => self.street = self.street.map(reversed),
            (Event::CrossingLost, _) => {
                self.out_of_reach.extend(self.square.map(|it| (it, context.elapsed)))
            }
            _ => {}
        }
        true
    }

    fn excuse(&self) -> &'static str {
        match (self.square, self.street) {
            (Some(_), _) => "it could not get onto any square that it saw",
            (None, Some(_)) => "the tape that it found led to no square",
            (None, None) => "it found no tape",
        }
    }

    fn nearest_crossing(&self, context: &Context) -> Option<Crossing> {
        let (tracker, here) = (&context.senses.tape, context.senses.odometry());
        let is_open = |crossing: &Crossing| {
            crossing.picture == tracker.pictures()
                && self.out_of_reach.iter().all(|(square, _)| *square != crossing.square)
        };
        tracker
            .crossings()
            .filter(is_open)
            .min_by(|a, b| a.pose.distance(here).total_cmp(&b.pose.distance(here)))
    }

    fn seek(&mut self, reach: Reach, context: &Context, rover: &mut Rover) -> Step {
        if let Some(street) = self.nearest_street(context, rover) {
            self.street = Some(street);
            return Break(Event::StreetSeen);
        }
        let spin = self.spin.get_or_insert_with(|| Spin::new(context.senses));
        spin.update(context.senses);
        if spin.turned_rad < TAU {
            return Continue(Proposal::Move(Spin::TWIST));
        }
        let proposal = self.wander.step(LEG * reach.tape_m, context, rover);
        self.spin.take_if(|_| proposal.is_none());
        Continue(proposal.unwrap_or(Proposal::STAND))
    }

    /// The nearest street, directed away from the robot.
    fn nearest_street(&self, context: &Context, rover: &Rover) -> Option<Segment> {
        let here = context.senses.odometry().position();
        let is_open = |line: &Segment| {
            // A stripe on a wall is projected to the floor behind that wall.
            let offset = line.nearest(here) - here;
            line.length() > TELLING_M
                && offset.length()
                    < rover.clear_m(offset.to_angle(), context) + context.body.radius_m
                && !self
                    .dead_ends
                    .iter()
                    .any(|(old, _)| is_along(*old, *line) && old.distance(line.at(0.5)) < GAP_M)
        };
        let lines = context.senses.tape.lines().filter(is_open);
        let line = lines.min_by(|a, b| a.distance(here).total_cmp(&b.distance(here)))?;
        Some(if line.from.distance(here) < line.to.distance(here) { line } else { reversed(line) })
    }

    /// Approaches the street or follows it.
    fn take_street(&mut self, reach: Reach, context: &Context, rover: &mut Rover) -> Step {
        let Some(old) = self.street else { return Break(Event::StreetEnded) };
        let seen = context.senses.tape.lines().filter(|line| is_along(old, *line));
        let longest = seen.max_by(|a, b| a.length().total_cmp(&b.length()));
        let street = *self.street.insert(longest.map_or(old, |line| extended(old, line)));

        let (pose, end) = (context.senses.odometry(), end_of(street));
        let on_street = end.to(pose);
        let along_m = (pose.position() - street.from).dot(end.direction());
        let is_over =
            on_street.x + reach.nearest_m.min(GAP_M) > GAP_M && on_street.y.abs() < SAME_M;
        if is_over || self.is_stuck(along_m - on_street.y.abs(), context) {
            return Break(Event::StreetEnded);
        }
        let ahead = |metres: f64| end * Point::new(on_street.x + metres, 0.0);
        let is_open = |aim: Point| {
            let offset = aim - pose.position();
            rover.clear_m(offset.to_angle(), context) > offset.length()
        };
        if !is_open(ahead(AIM_M)) {
            return Continue(rover.towards(ahead(AIM_ROUND_M), SPEED, context));
        }
        let is_on_it = on_street.y.abs() < ON_STREET_M && on_street.yaw.abs() < ON_STREET_RAD;
        let turn = -(OFFSET_GAIN * on_street.y + ANGLE_GAIN * on_street.yaw) * SPEED;
        match self.net.action() {
            Action::Follow if is_on_it => Continue(Proposal::Move(Twist::new(SPEED, turn))),
            _ if is_on_it => Break(Event::StreetNear),
            _ => Continue(approach(ahead(AIM_M), end.yaw, context, rover)),
        }
    }

    fn approach_crossing(&mut self, reach: Reach, context: &Context, rover: &mut Rover) -> Step {
        let pose = context.senses.odometry();
        let is_known = |it: &Crossing| {
            Some(it.square) == self.square && it.unseen_m < reach.squares_m + STALE_M
        };
        let Some(crossing) = context.senses.tape.crossings().find(is_known) else {
            return Break(Event::CrossingLost);
        };
        let offset = crossing.pose.position() - pose.position();
        if offset.length() < ON_SQUARE_M {
            return Break(Event::CrossingNear);
        }
        if self.is_stuck(-offset.length(), context) {
            return Break(Event::CrossingLost);
        }
        // Facing the square keeps it in sight for as long as can be.
        let yaw = if offset.length() > reach.nearest_m { offset.to_angle() } else { pose.yaw };
        Continue(approach(crossing.pose.position(), yaw, context, rover))
    }

    fn is_stuck(&mut self, gained_m: f64, context: &Context) -> bool {
        self.headway.take_if(|(best_m, _)| gained_m > *best_m + HEADWAY_M);
        context.elapsed > self.headway.get_or_insert((gained_m, context.elapsed)).1 + PATIENCE
    }
}

/// Makes for a point. A base that can slide turns to a heading meanwhile, unless it must get round something.
fn approach(aim: Point, yaw: f64, context: &Context, rover: &mut Rover) -> Proposal {
    let pose = context.senses.odometry();
    let offset = aim - pose.position();
    let speed = SPEED.min(CREEP + APPROACH_GAIN * offset.length());
    let velocity = (pose.inverse() * aim).normalize_or_zero() * speed;
    let turn = (TURN_GAIN * wrap_angle(yaw - pose.yaw)).clamp(-Spin::TWIST.turn, Spin::TWIST.turn);
    let slide = Twist { speed: velocity.x, side: velocity.y, turn };
    let may_slide = context.body.is_omnidirectional
        && rover.clear_m(offset.to_angle(), context) > offset.length()
        && !is_obstructed(slide, context.senses, context.body);
    if may_slide { Proposal::Move(slide) } else { rover.towards(aim, speed, context) }
}

fn reversed(line: Segment) -> Segment {
    Segment::new(line.to, line.from)
}

/// The far end of a line, facing onwards.
fn end_of(Segment { from, to }: Segment) -> Pose {
    Pose::new(to.x, to.y, (to - from).to_angle())
}

fn is_along(street: Segment, line: Segment) -> bool {
    let seen = end_of(street).to(end_of(line));
    seen.yaw.sin().abs() < SAME_RAD && (end_of(street).inverse() * line.at(0.5)).y.abs() < SAME_M
}

/// A street, moved onto a new sight of its tape and lengthened to take that in.
fn extended(street: Segment, line: Segment) -> Segment {
    let (old, new) = (end_of(street).direction(), end_of(line).direction());
    let direction = if line.length() > TELLING_M { new * new.dot(old).signum() } else { old };
    let along_m = |point: Point| (point - line.at(0.5)).dot(direction);
    let half_m = line.length() / 2.0;
    let [from, to] = [along_m(street.from).min(-half_m), along_m(street.to).max(half_m)]
        .map(|along_m| line.at(0.5) + direction * along_m);
    Segment::new(from, to)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_street_grows_across_a_gap_and_keeps_its_direction() {
        let street = Segment::new(Point::ZERO, Point::X);
        let beyond = Segment::new(Point::new(2.5, 0.1), Point::new(1.5, 0.1));
        assert!(is_along(street, beyond));
        assert!(!is_along(street, Segment::new(Point::new(2.0, -0.5), Point::new(2.0, 0.5))));
        let grown = extended(street, beyond);
        assert!(
            grown.from.distance(Point::new(0.0, 0.1)) < 1e-9
                && grown.to.distance(beyond.from) < 1e-9
        );
    }
}
