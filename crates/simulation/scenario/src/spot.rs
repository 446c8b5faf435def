//! Points of a scenario that its seed may choose.

use geometry::Point;
use rand::RngExt;
use serde::Deserialize;
use sim::Scene;

use crate::teaching::Track;
use crate::{Random, ScenarioError};

/// A chosen spot is at least this far from any wall.
const CLEARANCE_M: f64 = 0.3;
const TRIES: u32 = 1000;

/// A point, or a way to choose one.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "[x, y], { beside_route_m = [least, most] } or { within = [[x, y], [x, y]] }"
)]
pub(crate) enum Spot {
    At(Point),
    /// Anywhere along the taught routes, this far to either side.
    BesideRoute {
        beside_route_m: [f64; 2],
    },
    /// Anywhere between two opposite corners.
    Within {
        within: [Point; 2],
    },
}

impl Spot {
    pub(crate) fn choose(
        &self,
        scene: &Scene,
        taught: &[Track],
        random: &mut Random,
    ) -> Result<Point, ScenarioError> {
        let is_free = |at: &Point| scene.outline().all(|wall| wall.distance(*at) > CLEARANCE_M);
        let mut draw = || match *self {
            Self::At(at) => Some(at),
            Self::Within { within: [a, b] } => {
                Some(a + (b - a) * Point::new(random.random(), random.random())).filter(is_free)
            }
            Self::BesideRoute { beside_route_m: [least, most] } => {
                let track = &taught.get(random.random_range(0..taught.len().max(1)))?.points;
                let index = random.random_range(1..track.len());
                let aside = (track[index] - track[index - 1]).try_normalize()?.perp()
                    * if random.random() { 1.0 } else { -1.0 };
                let at = track[index] + aside * (least + (most - least) * random.random::<f64>());
                let is_behind_wall = scene.outline().any(|wall| {
                    wall.hit_by(track[index], at - track[index]).is_some_and(|hit| hit.0 < 1.0)
                });
                let is_too_near = track.iter().any(|on| on.distance(at) < least - 0.01);
                Some(at).filter(|at| is_free(at) && !is_behind_wall && !is_too_near)
            }
        };
        (0..TRIES)
            .find_map(|_| draw())
            .ok_or(ScenarioError::Invalid("an event's spot has no room for it"))
    }
}
