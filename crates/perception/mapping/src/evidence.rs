//! An occupancy grid without edges. Copies share the tiles that neither has changed.

use std::borrow::Borrow;
use std::sync::Arc;

use geometry::{Grid, Occupancy, Point, Pose, Sweep};
use rustc_hash::FxHashMap;

use crate::cloud::{cell_of, floored};

const TILE_BITS: i32 = 5;
const TILE_SIDE: i32 = 1 << TILE_BITS;
/// A cell is a wall if over this share of the beams that reached it ended there.
const SOLID_SHARE: f32 = 0.25;
/// A longer beam only clears this much, since a small error of heading would smear its end.
const REACH_M: f64 = 20.0;
/// As many as a map's file may have.
const MAX_CELLS: i64 = 100_000_000;

#[derive(Debug, Clone, Copy, Default)]
struct Cell {
    visits: u16,
    hits: u16,
    /// The mean of the hits, in 256ths of the cell.
    mean: [u8; 2],
}

impl Cell {
    fn is_solid(self) -> bool {
        f32::from(self.hits) > SOLID_SHARE * f32::from(self.visits)
    }

    fn visit(&mut self) {
        if self.visits == u16::MAX {
            (self.visits, self.hits) = (self.visits / 2, self.hits / 2);
        }
        self.visits += 1;
    }
}

type Tile = [Cell; (TILE_SIDE * TILE_SIDE) as usize];

/// A map that would have too many cells.
#[derive(Debug, thiserror::Error)]
#[error(
    "the map would be {0:.0} by {1:.0} m, which is over 100 million cells\nhelp: choose a coarser --resolution"
)]
pub struct TooLarge(f64, f64);

impl TooLarge {
    /// The columns and the rows that an area takes.
    pub(crate) fn check(size_m: Point, resolution_m: f64) -> Result<[usize; 2], Self> {
        let cells = (size_m / resolution_m).round().max(Point::ONE);
        (cells.element_product() <= MAX_CELLS as f64)
            .then_some([cells.x as usize, cells.y as usize])
            .ok_or(Self(size_m.x, size_m.y))
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Evidence {
    resolution_m: f64,
    tiles: FxHashMap<[i32; 2], Arc<Tile>>,
}

fn split([x, y]: [i32; 2]) -> ([i32; 2], usize) {
    (
        [x >> TILE_BITS, y >> TILE_BITS],
        ((y & (TILE_SIDE - 1)) * TILE_SIDE + (x & (TILE_SIDE - 1))) as usize,
    )
}

impl Evidence {
    pub(crate) fn new(resolution_m: f64) -> Self {
        Self { resolution_m, tiles: FxHashMap::default() }
    }

    pub(crate) fn add(&mut self, pose: Pose, sweep: &Sweep) {
        let (from, side_m) = (pose * sweep.origin, self.resolution_m);
        let ends = sweep
            .points
            .iter()
            .map(|at| (at, true))
            .chain(sweep.misses.iter().map(|at| (at, false)));
        for (to, is_echo) in ends.map(|(at, is_echo)| (pose * *at, is_echo)) {
            // Stopping short keeps a glancing beam from wearing its own wall away.
            let (way, end) = ((to - from).clamp_length_max(REACH_M), cell_of(to, side_m));
            let steps = (way.abs().max_element() / side_m).ceil() as i32;
            let (start, stride) = (from / side_m, way / side_m / f64::from(steps));
            let cells = (0..steps - 1).map(|step| floored(start + stride * f64::from(step)));
            let mut cells = cells.filter(|cell| *cell != end).map(split).peekable();
            while let Some(&(key, _)) = cells.peek() {
                let tile = self.tile(key);
                while let Some((_, index)) = cells.next_if(|(next, _)| *next == key) {
                    tile[index].visit();
                }
            }
            if is_echo && from.distance(to) <= REACH_M {
                let (key, index) = split(end);
                let cell = &mut self.tile(key)[index];
                cell.visit();
                cell.hits += 1;
                let old = Point::from(cell.mean.map(f64::from));
                let mean = old.lerp((to / side_m).fract_gl() * 256.0, f64::from(cell.hits).recip());
                cell.mean = mean.to_array().map(|part| part.round() as u8);
            }
        }
    }

    /// The squared distance to the nearest wall in this cell or one beside it.
    pub(crate) fn miss_squared(&self, at: Point) -> Option<f64> {
        let ([x, y], mut least, mut last) = (cell_of(at, self.resolution_m), None, None);
        for cell in (y - 1..=y + 1).flat_map(|y| (x - 1..=x + 1).map(move |x| [x, y])) {
            let (key, index) = split(cell);
            let (_, tile) = *last.insert(
                last.filter(|(known, _)| *known == key)
                    .unwrap_or_else(|| (key, self.tiles.get(&key))),
            );
            if let Some(found) = tile.map(|tile| tile[index]).filter(|found| found.is_solid()) {
                let wall = Point::from(cell.map(f64::from))
                    + Point::from(found.mean.map(f64::from)) / 256.0;
                least = Some(
                    at.distance_squared(wall * self.resolution_m)
                        .min(least.unwrap_or(f64::INFINITY)),
                );
            }
        }
        least
    }

    fn tile(&mut self, key: [i32; 2]) -> &mut Tile {
        Arc::make_mut(self.tiles.entry(key).or_insert_with(|| Arc::new([Cell::default(); _])))
    }

    pub(crate) fn to_grid(&self) -> Result<Grid, TooLarge> {
        let corners =
            || self.tiles.keys().map(|key| Point::from(key.map(f64::from)) * f64::from(TILE_SIDE));
        let [first, last] =
            [Point::min, Point::max].map(|extreme| corners().reduce(extreme).unwrap_or_default());
        let [width, height] = TooLarge::check(
            (last - first + f64::from(TILE_SIDE)) * self.resolution_m,
            self.resolution_m,
        )?;
        let mut cells = vec![Occupancy::Unknown; width * height];
        for (corner, tile) in corners().zip(self.tiles.values()) {
            let [left, bottom] = (corner - first).to_array().map(|cells| cells as usize);
            for (index, cell) in tile.iter().enumerate().filter(|(_, cell)| cell.visits > 0) {
                let (row, column) =
                    (bottom + index / TILE_SIDE as usize, left + index % TILE_SIDE as usize);
                cells[row * width + column] =
                    if cell.is_solid() { Occupancy::Occupied } else { Occupancy::Free };
            }
        }
        let site_from_grid =
            Pose::new(first.x * self.resolution_m, first.y * self.resolution_m, 0.0);
        Ok(Grid { site_from_grid, resolution_m: self.resolution_m, width, cells })
    }
}

/// The map that some sweeps make from their poses.
pub fn draw(
    sweeps: impl IntoIterator<Item = (Pose, impl Borrow<Sweep>)>,
    resolution_m: f64,
) -> Result<Grid, TooLarge> {
    let mut evidence = Evidence::new(resolution_m);
    for (pose, sweep) in sweeps {
        evidence.add(pose, sweep.borrow());
        let side_m = (evidence.tiles.len() as f64).sqrt() * f64::from(TILE_SIDE) * resolution_m;
        TooLarge::check(Point::splat(side_m), resolution_m)?;
    }
    evidence.to_grid()
}
