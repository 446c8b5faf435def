//! Driving off the routes, along the way that the navigator gives.

use std::f64::consts::TAU;
use std::ops::ControlFlow::{self, Break, Continue};

use geometry::{Point, wrap_angle};
use model::{Advice, Body, Outcome, Plan, Purpose};

use crate::follow::steer;
use crate::proposal::{OBSTACLE, Proposal, THE_MAP};
use crate::safety::room_towards_m;
use crate::senses::Senses;

use crate::spin::Spin;
use crate::undocking::{BACKING_OUT_M, Undocking};

/// Slower than on a route, since no grant keeps the way clear.
const SPEED: f64 = 0.4;
/// The robot steers for the point of the way that is this far on.
const AIM_M: f64 = 0.45;
/// A path is only as exact as its cells. So the robot takes the nearest heading, in steps of this angle, that is clear
/// for `CLEAR_M[0]`, or else for `CLEAR_M[1]`.
const SWERVE_STEP_RAD: f64 = 0.05;
const SWERVE_STEPS: i32 = 24;
const CLEAR_M: [f64; 2] = [0.3, 0.04];
const ARRIVED_M: f64 = 0.08;

#[derive(Debug, Default)]
pub(super) enum Roaming {
    #[default]
    Ready,
    Undocking(Undocking),
    /// So that an explorer's map begins with all that is around it.
    LookingRound(Spin),
    Driving,
}

impl Roaming {
    pub(super) fn step(
        &mut self,
        plan: &Plan,
        senses: &Senses,
        body: &Body,
    ) -> ControlFlow<Outcome, Proposal> {
        let undocked = || {
            if plan.purpose == Purpose::Explore {
                Self::LookingRound(Spin::new(senses))
            } else {
                Self::Driving
            }
        };
        match self {
            Self::Ready if senses.is_charging => {
                *self = Self::Undocking(Undocking::new(BACKING_OUT_M, senses))
            }
            Self::Ready => *self = undocked(),
            Self::Undocking(undocking) => match undocking.step(senses) {
                Continue(proposal) => return Continue(proposal),
                Break(Ok(())) => *self = undocked(),
                Break(Err(outcome)) => return Break(outcome),
            },
            Self::LookingRound(spin) if spin.turned_rad >= TAU => *self = Self::Driving,
            Self::LookingRound(spin) => {
                spin.update(senses);
                return Continue(Proposal::Move(Spin::TWIST));
            }
            Self::Driving => {
                let advice = senses.fresh_bearings().and_then(|bearings| bearings.advice.as_ref());
                return match advice.filter(|(id, _)| *id == plan.id) {
                    None => Continue(Proposal::WaitFor(THE_MAP)),
                    Some((_, Advice::Go(way))) => Continue(along(way, senses, body)),
                    Some((_, Advice::Done)) => Break(Outcome::Done),
                    Some((_, Advice::Failed(reason))) => Break(Outcome::Failed(reason.clone())),
                };
            }
        }
        Continue(Proposal::STAND)
    }
}

fn along(way: &[Point], senses: &Senses, body: &Body) -> Proposal {
    let way = Vec::from_iter(way.iter().map(|at| senses.odometry().inverse() * *at));
    let nearest = (0..way.len()).min_by(|a, b| way[*a].length().total_cmp(&way[*b].length()));
    let Some((nearest, end)) = nearest.zip(way.last()) else {
        return Proposal::WaitFor("a clear way");
    };
    if end.length() < ARRIVED_M {
        return Proposal::STAND;
    }
    let aim = way[nearest..].iter().find(|at| at.length() >= AIM_M).unwrap_or(end).to_angle();
    let swerves = (0..=SWERVE_STEPS)
        .flat_map(|steps| [steps, -steps])
        .map(|steps| aim + f64::from(steps) * SWERVE_STEP_RAD);
    let clear = |clear_m: f64| {
        swerves
            .clone()
            .find(|bearing| room_towards_m(*bearing, senses, body) >= clear_m.min(end.length()))
    };
    let Some(bearing) = CLEAR_M.into_iter().find_map(clear).map(wrap_angle) else {
        return Proposal::WaitFor(OBSTACLE);
    };
    Proposal::Move(steer::head_for(bearing, SPEED.min(end.length()), senses, body))
}
