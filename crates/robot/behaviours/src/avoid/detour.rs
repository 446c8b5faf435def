//! The default way round an obstacle: A* over a small grid, back to the route beyond it.
//!
//! The way is planned afresh at every step, because the far side of an obstacle shows only in passing.
//! It needs no distinction between straights and curves.

use geometry::{Point, Pose, Twist};
use pathfinding::directed::astar::astar;

use super::manoeuvre::Manoeuvre;
use super::obstacles::Obstacles;
use super::situation::{HALT_M, LANE_M, Situation};
use crate::proposal::{OBSTACLE, Proposal};
use crate::safety::is_obstructed;

const CELL_M: f64 = 0.08;
/// The grid reaches this many cells to each side of the robot.
const REACH: i32 = 36;
const SIDE: usize = 2 * REACH as usize + 1;
/// The way keeps this far inside the grant, which leaves room to steer.
const INSIDE_M: f64 = 0.1;
/// The clearance around the robot's shell that the path must leave, and the clearance that it prefers.
const LEAST_AIR_M: f64 = 0.08;
const AMPLE_AIR_M: f64 = 0.4;
/// The cost factor of a cell that has only the least clearance.
const TIGHT_COST: f64 = 6.0;
/// The way rejoins the route at least this far ahead, and as far beyond the last obstacle.
const REJOIN_M: f64 = 0.7;
/// Obstacles are looked for this far along the route.
const HORIZON_M: f64 = 2.0;
/// Guidance takes over again within this distance of the route.
const BACK_M: f64 = 0.12;
/// Guidance also takes over within `NEARLY_BACK_M`, if the route is clear from `PASSED_M` behind the robot. A path on
/// the grid may run a cell or two beside the route for ever.
const NEARLY_BACK_M: f64 = 0.25;
const PASSED_M: f64 = 0.4;
const SPEED: f64 = 0.35;
/// The robot steers for the cell `AIM_CELLS` along its path, and turns on the spot for a bearing over `PIVOT_RAD`.
const AIM_CELLS: usize = 4;
const PIVOT_RAD: f64 = 0.6;

type Cell = (i32, i32);

#[derive(Debug)]
pub(super) struct Detour {
    /// The detour lasts at least until here, so that it gets the robot out of whatever held it.
    least_m: f64,
}

impl Detour {
    pub(super) fn new(situation: &Situation) -> Self {
        Self { least_m: (situation.along_m + 0.2).min(situation.lane.end_m - BACK_M) }
    }
}

impl Manoeuvre for Detour {
    fn propose(&mut self, situation: &Situation, obstacles: &Obstacles) -> Option<Proposal> {
        let (path, pose, along_m) =
            (&situation.course.path, situation.belief.pose, situation.along_m);
        let aside_m = pose.position().distance(path.position_at(along_m));
        let from_m = if aside_m < BACK_M { along_m } else { along_m - PASSED_M };
        let is_back = along_m >= self.least_m && aside_m < NEARLY_BACK_M;
        if is_back && obstacles.first_on_route(situation, from_m..along_m + 1.25 * HALT_M).is_none()
        {
            return None;
        }
        let mut clear_m = along_m;
        while let Some(blocked_m) = obstacles
            .first_on_route(situation, clear_m..(clear_m + REJOIN_M).max(along_m + 1.25 * HALT_M))
            && clear_m < along_m + HORIZON_M
        {
            clear_m = blocked_m;
        }
        let grid = Grid::new(situation, obstacles);
        let way = grid.way_to(path.position_at((clear_m + REJOIN_M).min(situation.lane.end_m)));
        let aim =
            way.and_then(|way| way.get(AIM_CELLS).or(way.last()).map(|&cell| grid.centre_of(cell)));
        Some(aim.map_or(Proposal::WaitFor(OBSTACLE), |aim| {
            Proposal::Move(head_for(aim, pose, situation))
        }))
    }
}

fn head_for(aim: Point, pose: Pose, situation: &Situation) -> Twist {
    let bearing = (pose.inverse() * aim).to_angle();
    let arc = Twist::new(
        SPEED * (1.0 - (bearing / PIVOT_RAD).powi(2)).max(0.0),
        (2.0 * bearing).clamp(-0.9, 0.9),
    );
    if is_obstructed(arc, situation.senses, situation.body) {
        // Turning away is always safe, and gives the sonars another angle on what is there.
        let (left_m, right_m) = situation.senses.surroundings.room_to_the_sides();
        return Twist::new(
            0.0,
            if bearing.abs() > 0.2 { arc.turn } else { 0.5f64.copysign(left_m - right_m) },
        );
    }
    arc
}

/// The robot's clearance at each cell. Cells are fixed in the route's frame, so that the path does not flicker as the
/// robot moves.
struct Grid {
    middle: Cell,
    air_m: Vec<f64>,
    /// Discs within which the way must stay.
    granted: Vec<(Point, f64)>,
}

impl Grid {
    fn new(situation: &Situation, obstacles: &Obstacles) -> Self {
        let spots_m = (-4..40)
            .map(|step| situation.along_m + 0.1 * f64::from(step))
            .filter(|m| *m <= situation.lane.end_m);
        let lane = spots_m.map(|along_m| (situation.course.path.position_at(along_m), LANE_M));
        let berths =
            situation.lane.berths.iter().map(|&(middle, aside_m)| (middle, aside_m - INSIDE_M));
        // A robot that is outside all of them may still come back.
        let pose = situation.belief.pose.position();
        let back = situation.course.path.position_at(situation.along_m);
        let granted = berths.chain(lane).chain([(back, back.distance(pose))]).collect();
        let middle = cell_of(situation.belief.pose.position());
        let mut grid = Self { middle, air_m: vec![AMPLE_AIR_M; SIDE * SIDE], granted };
        let radius_m = situation.body.radius_m;
        let spread = ((radius_m + AMPLE_AIR_M) / CELL_M) as i32;
        let mut points: Vec<Point> = obstacles.all().map(|(at, _)| at).collect();
        points.dedup_by_key(|at| cell_of(*at));
        for at in points {
            let (x, y) = cell_of(at);
            for cell in (x - spread..=x + spread)
                .flat_map(|x| (y - spread..=y + spread).map(move |y| (x, y)))
            {
                if let Some(index) = grid.index(cell) {
                    grid.air_m[index] =
                        grid.air_m[index].min(grid.centre_of(cell).distance(at) - radius_m);
                }
            }
        }
        grid
    }

    fn index(&self, (x, y): Cell) -> Option<usize> {
        let (x, y) = (x - self.middle.0, y - self.middle.1);
        (x.abs().max(y.abs()) <= REACH).then(|| (y + REACH) as usize * SIDE + (x + REACH) as usize)
    }

    fn centre_of(&self, (x, y): Cell) -> Point {
        Point::new(x.into(), y.into()) * CELL_M
    }

    fn air_m(&self, cell: Cell) -> f64 {
        self.index(cell).map_or(f64::MIN, |index| self.air_m[index])
    }

    /// The cheapest way from the robot to a point, or to beside it.
    fn way_to(&self, goal: Point) -> Option<Vec<Cell>> {
        // Costs are in hundredths of a cell.
        let steps = |&from: &Cell| {
            let around =
                (-1..=1).flat_map(move |x| (-1..=1).map(move |y| (from.0 + x, from.1 + y)));
            around.filter(move |&to| to != from && self.may_step(from, to)).map(move |to| {
                let tightness = (AMPLE_AIR_M - self.air_m(to)) / (AMPLE_AIR_M - LEAST_AIR_M);
                let cells = self.centre_of(from).distance(self.centre_of(to)) / CELL_M;
                (to, (100.0 * cells * (1.0 + (TIGHT_COST - 1.0) * tightness * tightness)) as u32)
            })
        };
        let left =
            |&cell: &Cell| (100.0 * (self.centre_of(cell).distance(goal) / CELL_M - 1.0)) as u32;
        astar(&self.middle, steps, left, |cell| left(cell) == 0).map(|(way, _)| way)
    }

    /// A robot that is too close to something already may move to where it is less so.
    fn may_step(&self, from: Cell, to: Cell) -> bool {
        (self.air_m(to) >= LEAST_AIR_M || self.air_m(to) > self.air_m(from))
            && self.granted.iter().any(|(middle, radius_m)| {
                middle.distance_squared(self.centre_of(to)) < radius_m * radius_m
            })
    }
}

fn cell_of(at: Point) -> Cell {
    (at / CELL_M).round().as_ivec2().into()
}
