//! Getting past what stands on the route: slow down, wait in case it walks on, then go round.

mod detour;
mod manoeuvre;
pub(crate) mod network;
mod neural;
mod obstacles;
mod situation;
mod stack;

use std::time::Duration;

use geometry::Twist;

use self::detour::Detour;
use self::manoeuvre::Manoeuvre;
use self::neural::Neural;
pub(crate) use self::obstacles::Obstacles;
use self::situation::HALT_M;
pub(crate) use self::situation::Situation;
use self::stack::Stack;
use crate::Avoider;
use crate::proposal::{OBSTACLE, Proposal};
use crate::safety::is_obstructed;

/// Long enough for someone to walk by.
const PATIENCE: Duration = Duration::from_millis(2500);
/// Near something new, the robot takes at least this many seconds to cover the gap to it, because that
/// thing may move. It never goes slower for that than the least speed.
const CAUTION_S: f64 = 2.0;
const LEAST_CAUTIOUS_SPEED: f64 = 0.15;

#[derive(Debug, Default)]
pub(crate) struct Avoidance {
    /// The number of the request for room beside the route. It lasts from being blocked until being back on the route.
    pub(crate) request: Option<u32>,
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
        self.observe(situation);
        let proposal = self.choose(guided, situation);
        let number = self.request.unwrap_or(situation.senses.now.as_millis() as u32);
        self.request = (self.blocked_since.is_some() || self.has_left_route()).then_some(number);
        match proposal {
            Proposal::Move(twist) if self.has_left_route() && situation.trespasses(twist) => {
                Proposal::WaitFor("room to go round an obstacle")
            }
            Proposal::Move(twist) => {
                let gap_m =
                    self.obstacles.nearest_new_m(situation.belief.pose) - situation.body.radius_m;
                let careful = (gap_m / CAUTION_S).max(LEAST_CAUTIOUS_SPEED);
                Proposal::Move(twist * (twist.pace() / careful).max(1.0).recip())
            }
            waiting => waiting,
        }
    }

    /// Takes in a step in which the robot has nowhere to go.
    pub(crate) fn stand_by(&mut self, situation: &Situation) {
        self.observe(situation);
        (self.blocked_since, self.manoeuvre, self.request) = (None, None, None);
    }

    fn observe(&mut self, situation: &Situation) {
        self.obstacles.update(situation);
        self.is_in_sight = self.obstacles.any_new_ahead(situation.belief.pose);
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
