//! Going somewhere else to look. The papers take random steps; each leg here leads away from everywhere that the
//! robot has looked already, which covers a room sooner.

use std::f64::consts::TAU;
use std::time::Duration;

use geometry::Point;

use super::Rover;
use super::context::Context;
use crate::proposal::Proposal;

const HEADINGS: u32 = 24;
const SPEED: f64 = 0.4;
/// A leg ends this far short of whatever is known to be in its way, and is over this near to its end.
const SHORT_M: f64 = 0.3;
const ARRIVED_M: f64 = 0.25;
/// A leg also times out, after this long for each metre plus this long for the initial turn.
const PER_M: Duration = Duration::from_secs(4);
const TURNING: Duration = Duration::from_secs(4);
/// A radian of turning counts against a leg as much as ending this much nearer to an old spot.
const TURN_M: f64 = 0.1;

#[derive(Debug, Default)]
pub(super) struct Wander {
    /// Where the robot has looked, and the ends of legs that it could not reach.
    known: Vec<Point>,
    /// The present leg's end, and when it is given up.
    leg: Option<(Point, Duration)>,
}

impl Wander {
    /// Drives a leg of at most some length. `None` once that is over; the next call begins another.
    pub(super) fn step(
        &mut self,
        length_m: f64,
        context: &Context,
        rover: &mut Rover,
    ) -> Option<Proposal> {
        let here = context.senses.odometry().position();
        let (end, deadline) = match self.leg {
            Some(leg) => leg,
            None => self.choose(length_m, context, rover),
        };
        let is_walled =
            rover.is_avoiding() && rover.clear_m((end - here).to_angle(), context) < SHORT_M;
        if here.distance(end) < ARRIVED_M || context.elapsed > deadline || is_walled {
            self.known.push(end);
            self.leg = None;
            return None;
        }
        Some(rover.towards(end, SPEED, context))
    }

    /// Drops the present leg, for something better.
    pub(super) fn interrupt(&mut self) {
        self.leg = None;
    }

    fn choose(&mut self, length_m: f64, context: &Context, rover: &Rover) -> (Point, Duration) {
        let pose = context.senses.odometry();
        self.known.push(pose.position());
        let offer = |index: u32| {
            let turn_rad = TAU * (f64::from(index) / f64::from(HEADINGS) - 0.5);
            let leg_m =
                (rover.clear_m(pose.yaw + turn_rad, context) - SHORT_M).clamp(0.0, length_m);
            let end = pose * (Point::from_angle(turn_rad) * leg_m);
            let novelty_m = self.known.iter().map(|at| at.distance(end)).fold(f64::MAX, f64::min);
            (novelty_m - TURN_M * turn_rad.abs(), end, leg_m)
        };
        let (_, end, leg_m) =
            (0..HEADINGS).map(offer).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        *self.leg.insert((end, context.elapsed + TURNING + PER_M.mul_f64(leg_m)))
    }
}
