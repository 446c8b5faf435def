//! Getting past what stands on the route: slow down, wait in case it walks on, then go round.

mod detour;
pub(crate) mod network;
mod neural;
mod obstacles;
mod stack;

use std::fmt::Debug;
use std::time::Duration;

use geometry::Twist;
use model::Body;

use self::detour::Detour;
use self::neural::Neural;
use self::obstacles::Obstacles;
use self::stack::Stack;
use crate::follow::Course;
use crate::guide::Belief;
use crate::proposal::{OBSTACLE, Proposal};
use crate::safety::is_obstructed;
use crate::senses::Senses;
use crate::{Avoider, Settings};

/// The robot stops when it could drive no further than this along its route. With its own radius, that
/// is the metre at which ASSIS takes something for an obstacle.
const HALT_M: f64 = 0.8;
/// Long enough for someone to walk by.
const PATIENCE: Duration = Duration::from_millis(2500);
/// Near something new, the robot takes at least this many seconds to cover the gap to it, because that
/// thing may move. It never goes slower for that than the least speed.
const CAUTION_S: f64 = 2.0;
const LEAST_CAUTIOUS_SPEED: f64 = 0.15;

/// What an avoider goes by.
pub(crate) struct Situation<'a> {
    pub(crate) senses: &'a Senses,
    pub(crate) body: &'a Body,
    pub(crate) settings: &'a Settings,
    pub(crate) course: &'a Course,
    pub(crate) belief: Belief,
    pub(crate) along_m: f64,
}

/// One way round one obstacle, or round a group of them.
trait Manoeuvre: Debug + Send {
    /// `None` once guidance can take over again.
    fn propose(&mut self, situation: &Situation, obstacles: &Obstacles) -> Option<Proposal>;
}

#[derive(Debug, Default)]
pub(crate) struct Avoidance {
    obstacles: Obstacles,
    blocked_since: Option<Duration>,
    manoeuvre: Option<Box<dyn Manoeuvre>>,
    is_in_sight: bool,
}

impl Avoidance {
    pub(crate) fn has_left_route(&self) -> bool {
        self.manoeuvre.is_some()
    }

    /// Whether the camera has a reason to see something other than what was taught.
    pub(crate) fn hinders_sight(&self) -> bool {
        self.has_left_route() || self.is_in_sight
    }

    /// What guidance asked for, or what must be done instead.
    pub(crate) fn propose(&mut self, guided: Twist, situation: &Situation) -> Proposal {
        self.obstacles.update(situation);
        self.is_in_sight = self.obstacles.any_new_ahead(situation.belief.pose);
        match self.choose(guided, situation) {
            Proposal::Move(twist) => {
                let gap_m =
                    self.obstacles.nearest_new_m(situation.belief.pose) - situation.body.radius_m;
                let careful = (gap_m / CAUTION_S).max(LEAST_CAUTIOUS_SPEED);
                Proposal::Move(twist * (twist.speed.abs() / careful).max(1.0).recip())
            }
            waiting => waiting,
        }
    }

    fn choose(&mut self, guided: Twist, situation: &Situation) -> Proposal {
        if let Some(proposal) =
            self.manoeuvre.as_mut().and_then(|going| going.propose(situation, &self.obstacles))
        {
            return proposal;
        }
        if self.manoeuvre.take().is_some() {
            self.blocked_since = None;
        }
        // Once it has stopped, an obstacle that wavers at the limit does not start it again.
        let look_m = if self.blocked_since.is_some() { 1.25 * HALT_M } else { HALT_M };
        let is_blocked = self
            .obstacles
            .first_on_route(situation, situation.along_m..situation.along_m + look_m)
            .is_some();
        if !is_blocked && !is_obstructed(guided, situation.senses, situation.body) {
            self.blocked_since = None;
            return Proposal::Move(guided);
        }
        let waited = situation.senses.now - *self.blocked_since.get_or_insert(situation.senses.now);
        if waited >= PATIENCE && !situation.belief.is_shaken {
            self.manoeuvre = match situation.settings.avoider {
                Avoider::Detour => Some(Box::new(Detour::new(situation))),
                Avoider::Stack => Some(Box::new(Stack::new(situation))),
                Avoider::Neural => Some(Box::new(Neural)),
                Avoider::Wait => None,
            };
        }
        Proposal::WaitFor(OBSTACLE)
    }
}
