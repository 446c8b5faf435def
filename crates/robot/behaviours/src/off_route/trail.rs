//! The way back to where a robot left the routes.

use std::ops::ControlFlow::{self, Break, Continue};
use std::time::Duration;

use geometry::Point;
use model::Outcome;

use super::Rover;
use super::behaviour::{Behaviour, Status};
use super::context::Context;
use crate::proposal::Proposal;

/// Points are this far apart, and a loop is cut out where the robot comes as near to an earlier one.
const STEP_M: f64 = 0.3;
/// On the way back, the robot steers for the trail's earliest point within this distance.
const AIM_M: f64 = 0.9;
const HOME_M: f64 = 0.08;
const SPEED: f64 = 0.4;
/// The robot gives up going back after this long without progress.
const PATIENCE: Duration = Duration::from_secs(30);

/// Where a robot has driven, in the frame of odometry and without its loops.
#[derive(Debug)]
pub(crate) struct Trail {
    /// Never empty.
    points: Vec<Point>,
    pub(crate) furthest_m: f64,
}

impl Trail {
    pub(crate) fn new(start: Point) -> Self {
        Self { points: vec![start], furthest_m: 0.0 }
    }

    pub(super) fn start(&self) -> Point {
        self.points[0]
    }

    pub(crate) fn tread(&mut self, at: Point) {
        self.furthest_m = self.furthest_m.max(at.distance(self.start()));
        match self.points.iter().position(|point| point.distance(at) < STEP_M) {
            Some(near) => self.points.truncate(near + 1),
            None => self.points.push(at),
        }
    }
}

#[derive(Debug)]
pub(super) struct Retrace {
    /// What is left of the trail.
    points: Vec<Point>,
    shortened: Duration,
}

impl Retrace {
    pub(super) fn new(trail: Option<&Trail>) -> Self {
        Self {
            points: trail.map(|trail| trail.points.clone()).unwrap_or_default(),
            shortened: Duration::ZERO,
        }
    }
}

impl Behaviour for Retrace {
    fn step(&mut self, context: &Context, rover: &mut Rover) -> ControlFlow<Outcome, Proposal> {
        let here = context.senses.odometry().position();
        let near = self.points.iter().position(|point| point.distance(here) < AIM_M);
        if let Some(near) = near.filter(|near| near + 1 < self.points.len()) {
            self.points.truncate(near + 1);
            self.shortened = context.elapsed;
        }
        match self.points[..] {
            [start] if start.distance(here) < HOME_M => Break(Outcome::Done),
            [.., aim] if context.elapsed < self.shortened + PATIENCE => {
                Continue(rover.towards(aim, SPEED.min(HOME_M + aim.distance(here)), context))
            }
            _ => {
                Break(Outcome::Failed("it cannot get back to where it left the routes".to_owned()))
            }
        }
    }

    fn status(&self) -> Status {
        Status { behaviour: "return", ..Status::default() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loop_is_cut_out_of_the_trail_but_counts_as_having_been_there() {
        let mut trail = Trail::new(Point::ZERO);
        for at in [[1.0, 0.0], [3.0, 0.0], [3.0, 4.0], [1.1, 0.1], [1.0, -1.0]] {
            trail.tread(at.into());
        }
        assert_eq!(trail.points, [Point::ZERO, Point::X, Point::new(1.0, -1.0)]);
        assert_eq!(trail.furthest_m, 5.0);
    }
}
