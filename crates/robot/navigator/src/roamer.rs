//! Choosing a goal off the routes, and the way there.
//!
//! An explorer makes for the nearest frontier (Yamauchi, 1997). One that is near another explorer's goal counts as
//! further off, which spreads them out (after Burgard et al., 2005).

use std::collections::VecDeque;
use std::time::Duration;

use geometry::{Point, Pose, Sweep};
use mapping::Terrain;

/// Another explorer's goal claims all within `CLAIM_M` of driving. Each metre inside a claim costs `CROWDING` metres.
const CLAIM_M: f64 = 12.0;
const CROWDING: f64 = 3.0;
/// A goal over `SAME_GOAL_M` from the last one is a change of goal, which costs `FICKLE_M` of driving.
const SAME_GOAL_M: f64 = 2.0;
const FICKLE_M: f64 = 2.5;
/// A robot this near to its goal is there.
const THERE_M: f64 = 0.2;
/// A goal is given up, with all others within `SHUN_M`, if the robot has not gained `HEADWAY_M` on it in `PATIENCE`, or
/// has turned away from it `MAX_TRIES` times.
const SHUN_M: f64 = 0.8;
const HEADWAY_M: f64 = 0.3;
const PATIENCE: Duration = Duration::from_secs(15);
const MAX_TRIES: u32 = 4;
/// Echoes this near to the robot and this far from the map's walls are obstacles, which it remembers for this long.
const OBSTACLE_REACH_M: f64 = 3.0;
const OBSTACLE_GAP_M: f64 = 0.17;
const OBSTACLE_LIFE: Duration = Duration::from_secs(3);
/// The pilot is told this much of the way.
const TOLD_M: f64 = 3.0;

/// What to make for.
pub(super) enum Goals<'a> {
    /// With other explorers' goals.
    Frontiers(&'a [Point]),
    Spots(&'a [Point]),
}

/// What has come of planning.
#[derive(Debug, PartialEq)]
pub(super) enum Course {
    /// The next part of the way. It is empty while something blocks every way.
    Along(Vec<Point>),
    /// The robot is at one of its spots.
    There,
    /// No goal is left that can be reached.
    Nowhere,
}

#[derive(Debug, Default)]
pub(super) struct Roamer {
    pub(super) goal: Option<Point>,
    /// When the robot last got nearer to its goal, and the path's cost at that time.
    headway: (Duration, f64),
    /// Goals that it has turned away from, and what each counts for.
    tries: Vec<(Point, u32)>,
    obstacles: VecDeque<(Duration, Point)>,
}

impl Roamer {
    pub(super) fn plan(
        &mut self,
        now: Duration,
        pose: Pose,
        sweep: &Sweep,
        terrain: &Terrain,
        goals: &Goals,
    ) -> Course {
        self.obstacles.retain(|(heard, _)| now - *heard < OBSTACLE_LIFE);
        let near =
            sweep.points.iter().filter(|at| at.length() < OBSTACLE_REACH_M).map(|at| pose * *at);
        self.obstacles
            .extend(near.filter(|at| terrain.room_m(*at) > OBSTACLE_GAP_M).map(|at| (now, at)));
        let cluttered = (!self.obstacles.is_empty())
            .then(|| terrain.with_obstacles(self.obstacles.iter().map(|(_, at)| *at)));
        let clear = cluttered.as_ref().unwrap_or(terrain);

        let here = pose.position();
        let found = self.choose(here, clear, goals).map(|found| (found, true));
        let blocked = || {
            cluttered
                .as_ref()
                .and_then(|_| self.choose(here, terrain, goals))
                .map(|found| (found, false))
        };
        let Some(((mut way, cost_m), is_clear)) = found.or_else(blocked) else {
            return Course::Nowhere;
        };
        let goal = way[way.len() - 1];
        let is_there = here.distance(goal) < THERE_M;
        if is_there && matches!(goals, Goals::Spots(_)) {
            return Course::There;
        }
        self.note_goal(now, goal, cost_m);
        if is_there || now - self.headway.0 > PATIENCE {
            self.tries.push((goal, MAX_TRIES));
            self.goal = None;
        }
        let mut left_m = TOLD_M;
        let told = way.array_windows().take_while(|[a, b]| {
            left_m -= a.distance(*b);
            left_m > 0.0
        });
        way.truncate(if is_clear { told.count() + 1 } else { 0 });
        Course::Along(clear.rounded(way))
    }

    fn note_goal(&mut self, now: Duration, goal: Point, cost_m: f64) {
        let last = self.goal.replace(goal);
        let is_new = last.is_none_or(|last| last.distance(goal) > SHUN_M);
        self.tries
            .extend(last.filter(|last| last.distance(goal) > SAME_GOAL_M).map(|last| (last, 1)));
        if is_new || cost_m < self.headway.1 - HEADWAY_M {
            self.headway = (now, cost_m);
        }
    }

    /// The way to the best goal, and its cost.
    fn choose(&self, here: Point, terrain: &Terrain, goals: &Goals) -> Option<(Vec<Point>, f64)> {
        let (claims, spots) = match goals {
            Goals::Frontiers(claims) => (*claims, None),
            Goals::Spots(spots) => {
                (&[][..], Some(Vec::from_iter(spots.iter().filter_map(|at| terrain.cell(*at)))))
            }
        };
        let mut claimed = terrain.reach(claims.iter().copied());
        claimed.find(|(_, cost_m)| *cost_m > CLAIM_M);
        let (mut reach, mut best) = (terrain.reach([here]), None::<(f64, usize, f64)>);
        for (cell, cost_m) in reach.by_ref() {
            if best.is_some_and(|(least_m, ..)| cost_m > least_m) {
                break;
            }
            if spots
                .as_ref()
                .map_or_else(|| terrain.is_frontier(cell), |spots| spots.contains(&cell))
            {
                let crowding_m = claimed
                    .cost_m(cell)
                    .map_or(0.0, |away_m| CROWDING * (CLAIM_M - away_m).max(0.0));
                let total_m = cost_m + crowding_m + self.reluctance_m(terrain.centre(cell));
                if total_m < best.map_or(f64::INFINITY, |(least_m, ..)| least_m) {
                    best = Some((total_m, cell, cost_m));
                }
            }
        }
        best.map(|(_, cell, cost_m)| (reach.way_to(cell), cost_m))
    }

    fn reluctance_m(&self, goal: Point) -> f64 {
        let tries =
            self.tries.iter().filter(|(at, _)| at.distance(goal) < SHUN_M).map(|(_, tries)| tries);
        match self.goal {
            _ if tries.sum::<u32>() >= MAX_TRIES => f64::INFINITY,
            Some(last) if last.distance(goal) > SAME_GOAL_M => FICKLE_M,
            _ => 0.0,
        }
    }
}
