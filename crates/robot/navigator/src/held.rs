//! The map that a robot has from the atlas.

use std::collections::VecDeque;
use std::sync::Arc;

use geometry::{Grid, Occupancy, Point, Pose, Sweep};
use mapping::{Layer, Terrain};

/// Ways are planned on cells of this size, with this much air beside the robot.
const PLANNING_CELL_M: f64 = 0.1;
const AIR_M: f64 = 0.11;
/// The last 200 m of its way are kept, or a gap that it has just squeezed through could shut it in.
const TRAIL_STEP_M: f64 = 0.05;
const TRAIL_LEN: usize = 4000;
const JUMP_M: f64 = 0.4;

#[derive(Debug)]
pub(super) struct Held {
    pub(super) frame: u64,
    pub(super) is_site: bool,
    pub(super) revision: u64,
    pub(super) grid: Arc<Grid>,
    /// Made when it is first needed.
    terrain: Option<Terrain>,
    trail: VecDeque<Point>,
}

impl Held {
    pub(super) fn new(frame: u64, is_site: bool, revision: u64, grid: Arc<Grid>) -> Self {
        Self { frame, is_site, revision, grid, terrain: None, trail: VecDeque::new() }
    }

    /// Takes a later revision.
    pub(super) fn revise(&mut self, revision: u64, grid: Arc<Grid>) {
        (self.revision, self.grid, self.terrain) = (revision, grid, None);
    }

    /// Whether most beams of a sweep from a pose end on its walls.
    pub(super) fn explains(&self, sweep: &Sweep, pose: Pose) -> bool {
        let is_wall = |at: Point| self.grid.at(at) == Occupancy::Occupied;
        let is_on_a_wall = |echo: &&Point| {
            let step = echo.normalize_or_zero() * self.grid.resolution_m;
            (-2..=2).any(|cells| is_wall(pose * (**echo + step * f64::from(cells))))
        };
        2 * sweep.points.iter().filter(is_on_a_wall).count()
            > sweep.points.len() + sweep.misses.len()
    }

    /// Notes where the robot is.
    pub(super) fn tread(&mut self, at: Point) {
        if self.trail.is_empty() {
            self.trail.push_back(at);
        }
        while let Some(last) = self.trail.back().filter(|last| last.distance(at) >= TRAIL_STEP_M) {
            // It has not driven across a jump.
            self.trail.push_back(if last.distance(at) > JUMP_M {
                at
            } else {
                last.move_towards(at, TRAIL_STEP_M)
            });
        }
        self.trail.drain(..self.trail.len().saturating_sub(TRAIL_LEN));
    }

    pub(super) fn terrain(&mut self, radius_m: f64) -> &Terrain {
        self.terrain.get_or_insert_with(|| {
            let whole = [Layer::firm(Pose::default(), &self.grid)];
            let coarse = mapping::overlay(&whole, PLANNING_CELL_M.max(self.grid.resolution_m));
            Terrain::open(coarse.unwrap_or_else(|_| Grid::clone(&self.grid)), radius_m + AIR_M)
                .with_trail(self.trail.iter().copied())
        })
    }
}
