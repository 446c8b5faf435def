//! A held direction: a potential field pulls the robot that way, and pushes it off what it senses.

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::Duration;

use geometry::{Point, Twist};
use model::Body;

use crate::senses::Senses;

const SPEED: f64 = 0.35;
/// Things push from this far beyond the shell, as hard as the pull at the second distance.
const INFLUENCE_M: f64 = 0.9;
const BALANCE_M: f64 = 0.3;
/// Part of each push is turned along the obstacle, or one that is dead ahead would only stop the robot.
const SWIRL: f64 = 1.0;
/// The order lapses after this long, so that a robot whose operator has gone does not drive for ever.
const LIFE: Duration = Duration::from_secs(30);
/// The order is given up in a dead end: after this long without this much progress.
const PATIENCE: Duration = Duration::from_secs(8);
const HEADWAY_M: f64 = 0.1;

#[derive(Debug)]
pub(crate) struct Hold {
    /// In the odometry frame.
    direction: Point,
    given: Duration,
    /// When the robot had last come further, and how far in the direction that was.
    furthest: (Duration, f64),
    /// The side, left if positive, on which it is going round something.
    side: Option<f64>,
}

impl Hold {
    pub(crate) fn new(direction_rad: f64, senses: &Senses) -> Self {
        let direction = Point::from_angle(senses.odometry().yaw + direction_rad);
        let furthest = (senses.now, direction.dot(senses.odometry().position()));
        Self { direction, given: senses.now, furthest, side: None }
    }

    pub(super) fn propose(&mut self, senses: &Senses, body: &Body) -> ControlFlow<bool, Twist> {
        let pose = senses.odometry();
        if self.direction.dot(pose.position()) > self.furthest.1 + HEADWAY_M {
            self.furthest = (senses.now, self.direction.dot(pose.position()));
        }
        let is_stuck = senses.now - self.furthest.0 > PATIENCE;
        if is_stuck || senses.now - self.given > LIFE {
            return Break(!is_stuck);
        }
        let pull = Point::from_angle(-pose.yaw).rotate(self.direction);
        let push = push(senses, body);
        let resistance = (-push.dot(pull)).max(0.0);
        self.side = (resistance > 0.0).then(|| self.side.unwrap_or(pull.perp_dot(push).signum()));
        let force = pull + push + pull.perp() * SWIRL * resistance * self.side.unwrap_or(0.0);
        Continue(Twist::new(
            SPEED * force.normalize_or_zero().x.max(0.0).powi(2),
            (1.5 * force.to_angle()).clamp(-0.9, 0.9),
        ))
    }
}

/// Each side pushes by its nearest echo, so that a laser's many beams push no harder than a sonar's one.
fn push(senses: &Senses, body: &Body) -> Point {
    let echoes = || {
        senses.surroundings.beams().iter().filter(|beam| beam.has_echo()).map(|beam| beam.end(0.0))
    };
    let nearest = |is_left: bool| {
        echoes()
            .filter(|at| (at.y > 0.0) == is_left)
            .min_by(|a, b| a.length().total_cmp(&b.length()))
    };
    let push_of = |at: Point| {
        let potential = |gap_m: f64| (gap_m.max(0.05).recip() - INFLUENCE_M.recip()).max(0.0);
        -at.normalize_or_zero() * potential(at.length() - body.radius_m) / potential(BALANCE_M)
    };
    [true, false].into_iter().filter_map(nearest).map(push_of).sum()
}
