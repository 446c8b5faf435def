//! Ways across a map for a round robot: Dijkstra's search over cells, which keeps off walls where it can.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use geometry::{Grid, Occupancy, Point};

use crate::clearance::Clearance;

/// A way keeps this much further from walls than it must, if it can.
const AMPLE_M: f64 = 0.45;
/// How many times longer a cell counts that has only the least room, and one that has less.
const TIGHT_COST: f64 = 4.0;
const ESCAPE_COST: f64 = 12.0;
/// Corners are rounded over about this length, and give up at most this much room for it.
const ROUNDING_M: f64 = 0.4;
const ROUNDING_LOSS_M: f64 = 0.03;
/// A frontier cell has this many unknown cells within two, which a gap between two beams has not.
const LEAST_UNKNOWN: usize = 6;

/// A map, and where on it a robot's centre may be.
#[derive(Debug, Clone)]
pub struct Terrain {
    grid: Grid,
    clearance: Clearance,
    least_m: f64,
}

/// The cheapest ways from some starts.
#[derive(Debug)]
pub struct Reach<'a> {
    terrain: &'a Terrain,
    millimetres: Vec<u32>,
    before: Vec<u32>,
    open: BinaryHeap<Reverse<(u32, u32)>>,
}

impl Terrain {
    /// For a robot that keeps `least_m` from walls, and may drive up to the edge of what is known.
    pub fn open(grid: Grid, least_m: f64) -> Self {
        let clearance = Clearance::new(&grid, |index| grid.cells[index] == Occupancy::Occupied);
        Self { grid, clearance, least_m }
    }

    /// Like [`Self::open`], but unknown cells count as wall. Specks that a scanner's beams have missed count as floor.
    pub fn closed(grid: &Grid, least_m: f64) -> Self {
        let cell = |(index, cell): (usize, &Occupancy)| {
            let is_free = |(next, _): &(usize, f64)| grid.cells[*next] == Occupancy::Free;
            match cell {
                Occupancy::Unknown if neighbours(grid, index).filter(is_free).count() >= 4 => {
                    Occupancy::Free
                }
                Occupancy::Unknown => Occupancy::Occupied,
                known => *known,
            }
        };
        Self::open(
            Grid { cells: grid.cells.iter().enumerate().map(cell).collect(), ..*grid },
            least_m,
        )
    }

    /// This terrain, for a robot that has been at these points. It fits wherever it has been, however the cells fall.
    pub fn with_trail(mut self, points: impl Iterator<Item = Point>) -> Self {
        for cell in Vec::from_iter(points.filter_map(|at| self.cell(at))) {
            self.grid.cells[cell] = Occupancy::Free;
            self.clearance.widen(cell, self.least_m);
        }
        self
    }

    /// This terrain, with an obstacle at each of these points.
    pub fn with_obstacles(&self, points: impl Iterator<Item = Point>) -> Self {
        let (mut cluttered, cells) =
            (self.clone(), BTreeSet::from_iter(points.filter_map(|at| self.cell(at))));
        cells
            .into_iter()
            .for_each(|cell| cluttered.clearance.add_wall(cell, self.least_m + AMPLE_M));
        cluttered
    }

    /// The metres from a spot to the nearest wall, up to 2.55. Off the map there are none.
    pub fn room_m(&self, at: Point) -> f64 {
        self.grid.index(at).map_or(0.0, |index| self.clearance.of_cell_m(index))
    }

    /// Whether the robot fits at a spot.
    pub fn fits(&self, at: Point) -> bool {
        self.grid.index(at).is_some_and(|index| self.fits_cell(index))
    }

    /// The cell that a spot is in.
    pub fn cell(&self, at: Point) -> Option<usize> {
        self.grid.index(at)
    }

    /// The middle of a cell.
    pub fn centre(&self, cell: usize) -> Point {
        self.grid.centre(cell)
    }

    /// Whether the robot fits in a cell, and would see something new from there.
    pub fn is_frontier(&self, cell: usize) -> bool {
        let Grid { width, cells, .. } = &self.grid;
        let is_unknown =
            |index: &usize| cells.get(*index).is_none_or(|cell| *cell == Occupancy::Unknown);
        let around = (0..25).map(|n| (cell + n / 5 * width + n % 5).wrapping_sub(2 * width + 2));
        self.fits_cell(cell)
            && [cell.wrapping_sub(1), cell + 1, cell.wrapping_sub(*width), cell + width]
                .iter()
                .any(is_unknown)
            && around.filter(is_unknown).count() >= LEAST_UNKNOWN
    }

    /// Begins a search from all these spots at once.
    pub fn reach(&self, starts: impl IntoIterator<Item = Point>) -> Reach<'_> {
        let count = self.grid.cells.len();
        let mut reach = Reach {
            terrain: self,
            millimetres: vec![u32::MAX; count],
            before: vec![u32::MAX; count],
            open: BinaryHeap::new(),
        };
        for cell in starts.into_iter().filter_map(|at| self.cell(at)) {
            reach.millimetres[cell] = 0;
            reach.open.push(Reverse((0, cell as u32)));
        }
        reach
    }

    /// A way with its steps and corners rounded off. Its ends stay.
    pub fn rounded(&self, mut way: Vec<Point>) -> Vec<Point> {
        let least_m = Vec::from_iter(
            way.iter()
                .map(|at| self.room_m(*at).min(self.least_m + AMPLE_M / 2.0) - ROUNDING_LOSS_M),
        );
        for _ in 0..(1.5 * (ROUNDING_M / self.grid.resolution_m).powi(2)).min(400.0) as usize {
            for index in 1..way.len().saturating_sub(1) {
                let between = (way[index - 1] + way[index + 1] + 2.0 * way[index]) / 4.0;
                if self.room_m(between) >= least_m[index] {
                    way[index] = between;
                }
            }
        }
        way
    }

    fn fits_cell(&self, cell: usize) -> bool {
        self.grid.cells[cell] == Occupancy::Free && self.clearance.of_cell_m(cell) >= self.least_m
    }

    /// The cost per metre of a step between two cells. A robot that is too near a wall already may get further from it.
    fn cost(&self, from: usize, to: usize) -> Option<f64> {
        let room_m = self.clearance.of_cell_m(to);
        let tightness = (1.0 - (room_m - self.least_m) / AMPLE_M).max(0.0);
        match self.fits_cell(to) {
            true => Some(1.0 + (TIGHT_COST - 1.0) * tightness * tightness),
            false => (room_m < self.least_m && room_m > self.clearance.of_cell_m(from))
                .then_some(ESCAPE_COST),
        }
    }
}

/// The cells round one, each with its distance in cells.
fn neighbours(grid: &Grid, cell: usize) -> impl Iterator<Item = (usize, f64)> {
    let (x, y) = (cell % grid.width, cell / grid.width);
    let steps = [(-1, 0), (1, 0), (0, -1), (0, 1), (-1, -1), (1, -1), (-1, 1), (1, 1)];
    steps.into_iter().filter_map(move |(right, up)| {
        let (x, y) =
            (x.checked_add_signed(right).filter(|x| *x < grid.width)?, y.checked_add_signed(up)?);
        let length = if right * up == 0 { 1.0 } else { std::f64::consts::SQRT_2 };
        Some((y * grid.width + x, length)).filter(|(next, _)| *next < grid.cells.len())
    })
}

impl Reach<'_> {
    /// What the way to a cell costs, in metres of open floor, if the search has come to it.
    pub fn cost_m(&self, cell: usize) -> Option<f64> {
        Some(self.millimetres[cell]).filter(|mm| *mm != u32::MAX).map(|mm| f64::from(mm) / 1000.0)
    }

    /// The middles of the cells from a start to one that the search has given.
    pub fn way_to(&self, cell: usize) -> Vec<Point> {
        let back = |cell: &usize| {
            Some(self.before[*cell]).filter(|it| *it != u32::MAX).map(|it| it as usize)
        };
        let mut way = Vec::from_iter(
            std::iter::successors(Some(cell), back).map(|cell| self.terrain.centre(cell)),
        );
        way.reverse();
        way
    }
}

/// Each cell that can be reached, cheapest first, with its cost.
impl Iterator for Reach<'_> {
    type Item = (usize, f64);

    fn next(&mut self) -> Option<Self::Item> {
        let (cost_mm, cell) = loop {
            let Reverse((cost_mm, cell)) = self.open.pop()?;
            if cost_mm == self.millimetres[cell as usize] {
                break (cost_mm, cell as usize);
            }
        };
        let grid = &self.terrain.grid;
        for (next, length) in neighbours(grid, cell) {
            let Some(cost) = self.terrain.cost(cell, next) else { continue };
            let total_mm =
                cost_mm.saturating_add((1000.0 * grid.resolution_m * length * cost) as u32);
            if total_mm < self.millimetres[next] {
                (self.millimetres[next], self.before[next]) = (total_mm, cell as u32);
                self.open.push(Reverse((total_mm, next as u32)));
            }
        }
        Some((cell, f64::from(cost_mm) / 1000.0))
    }
}
