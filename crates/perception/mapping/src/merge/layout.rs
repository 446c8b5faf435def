//! What a map's obstacles may be, by their shape alone: walls, furniture or chairs. Walls may have doorways.

use std::f64::consts::PI;

use geometry::{Grid, Point};
use pathfinding::undirected::connected_components::connected_components;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::walls::Walls;
use crate::cloud::cell_of;

/// Samples in neighbouring cells of this side are of one thing.
const JOINED_M: f64 = 0.2;
/// What stands free and is no larger than this may be a chair, a bin or a person.
const CHAIR_M: f64 = 1.0;
/// A wall is straight for this long, which tables and sofas are not. Or it has `BROKEN_WALL_M` in one line, whatever
/// doors and furniture leave out.
const WALL_M: f64 = 2.5;
const BROKEN_WALL_M: f64 = 4.0;
/// A line through a sample is tried in so many directions. It has `STEPS` steps to each side, and is this thick.
const DIRECTIONS: usize = 120;
const STEPS: i32 = 15;
const STEP_M: f64 = 0.25;
const THICKNESS_M: f64 = 0.16;
/// What is this near to a wall belongs to it, as its corners and its radiators do.
const FIXED_M: f64 = 0.3;
/// A corner is told by the floor this far around it.
const CORNER_M: f64 = 0.45;
/// The steps that a doorway may take.
const DOORWAY_STEPS: std::ops::RangeInclusive<u32> = 2..=7;
/// A map has open floor at a point if it has floor this far to each side. Stray beams through glass do not.
const OPEN_M: f64 = 0.12;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Chair,
    /// A corner of it, which no short piece of wall can be taken for.
    Furniture,
    /// Next to a wall, or too short to tell.
    Trim,
    Wall,
}

/// The indices of the points of each thing, with its size.
pub(super) fn things(points: &[Point]) -> impl Iterator<Item = (Vec<usize>, f64)> {
    let mut cells: FxHashMap<[i32; 2], Vec<usize>> = FxHashMap::default();
    points
        .iter()
        .enumerate()
        .for_each(|(index, at)| cells.entry(cell_of(*at, JOINED_M)).or_default().push(index));
    let around =
        |cell: &[i32; 2]| Vec::from_iter(neighbours(*cell).filter(|cell| cells.contains_key(cell)));
    let groups = connected_components(&Vec::from_iter(cells.keys().copied()), around);
    groups.into_iter().map(move |group| {
        let indices = Vec::from_iter(group.iter().flat_map(|cell| &cells[cell]).copied());
        let width_m = |turn: u8| {
            let way = Point::from_angle(f64::from(turn) * PI / 8.0);
            let along = || indices.iter().map(|index| points[*index].dot(way));
            along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min)
        };
        let size_m = (0..8).map(width_m).fold(0.0, f64::max);
        (indices, size_m)
    })
}

/// Points, by the square of some side that each is in.
struct Buckets {
    side_m: f64,
    points: FxHashMap<[i32; 2], Vec<Point>>,
}

impl Buckets {
    fn of(points: impl Iterator<Item = Point>, side_m: f64) -> Self {
        let mut buckets = Self { side_m, points: FxHashMap::default() };
        points.for_each(|at| buckets.points.entry(cell_of(at, side_m)).or_default().push(at));
        buckets
    }

    /// The way from a point to each that is within a side of it.
    fn around(&self, at: Point) -> impl Iterator<Item = Point> {
        let near = neighbours(cell_of(at, self.side_m)).filter_map(|cell| self.points.get(&cell));
        near.flatten().map(move |other| *other - at).filter(|way| way.length() < self.side_m)
    }
}

fn neighbours([x, y]: [i32; 2]) -> impl Iterator<Item = [i32; 2]> {
    (0..9).map(move |step| [x + step % 3 - 1, y + step / 3 - 1])
}

/// The line through a sample that has most of the others on it, by a Hough transform.
struct Line {
    way: Point,
    /// A bit for each step that has any. The sample's own is number `STEPS`.
    steps: u32,
}

impl Line {
    fn through(at: Point, samples: &Buckets) -> Self {
        let (mut lines, turn_rad) = ([1_u32 << STEPS; DIRECTIONS], PI / DIRECTIONS as f64);
        for way in samples.around(at).filter(|way| way.length() > STEP_M / 2.0) {
            let (middle, half) =
                (way.to_angle() / turn_rad, THICKNESS_M / 2.0 / way.length() / turn_rad);
            for turn in (middle - half).ceil() as i32..=(middle + half).floor() as i32 {
                let is_ahead = turn.div_euclid(DIRECTIONS as i32) % 2 == 0;
                let step = (way.length() / STEP_M).round() as i32 * if is_ahead { 1 } else { -1 };
                lines[turn.rem_euclid(DIRECTIONS as i32) as usize] |= 1 << (STEPS + step);
            }
        }
        // Steps count in pairs, since a line across a room meets single ones by chance.
        let (turn, steps) = (0..)
            .zip(lines)
            .max_by_key(|(_, steps)| (steps & steps >> 1).count_ones())
            .unwrap_or_default();
        Self { way: Point::from_angle(f64::from(turn) * turn_rad), steps }
    }

    fn is_wall(&self) -> bool {
        let unbroken =
            (self.steps >> STEPS).trailing_ones() + (self.steps << (31 - STEPS)).leading_ones() - 2;
        let [unbroken_m, all_m] = [unbroken, (self.steps & self.steps >> 1).count_ones()]
            .map(|steps| f64::from(steps) * STEP_M);
        unbroken_m >= WALL_M || (unbroken > 1 && all_m >= BROKEN_WALL_M)
    }

    /// The way to the middle of a gap that begins just ahead of the sample, and has wall beyond it.
    fn gap(&self) -> Option<Point> {
        let ahead = self.steps >> (STEPS + 1);
        let len = Some(ahead.trailing_zeros()).filter(|len| DOORWAY_STEPS.contains(len))?;
        (ahead >> len & 3 == 3).then(|| self.way * STEP_M * f64::from(len + 1) / 2.0)
    }
}

pub(super) struct Layout<'a> {
    pub(super) walls: Walls<'a>,
    /// Of each of the walls' samples.
    pub(super) kinds: Vec<Kind>,
    /// The middle of each open doorway.
    pub(super) doorways: Vec<Point>,
}

impl<'a> Layout<'a> {
    pub(super) fn of(grid: &'a Grid) -> Self {
        let walls = Walls::of(grid);
        let points = Vec::from_iter(walls.samples.iter().map(|echo| echo.at));
        let all = Buckets::of(points.iter().copied(), f64::from(STEPS) * STEP_M);
        let lines: Vec<_> = points.par_iter().map(|at| Line::through(*at, &all)).collect();
        let on_walls = || points.iter().zip(&lines).filter(|(_, line)| line.is_wall());
        let firm = Buckets::of(on_walls().map(|(at, _)| *at), FIXED_M);
        let kind = |(at, line): (&Point, &Line)| match firm.around(*at).next() {
            _ if line.is_wall() => Kind::Wall,
            None if corner_at(grid, *at).is_some() => Kind::Furniture,
            _ => Kind::Trim,
        };
        let mut kinds = Vec::from_iter(points.iter().zip(&lines).map(kind));
        for (indices, _) in things(&points).filter(|(_, size_m)| *size_m <= CHAIR_M) {
            indices.into_iter().for_each(|index| kinds[index] = Kind::Chair);
        }
        let gaps = Vec::from_iter(
            on_walls()
                .filter_map(|(at, line)| Some(*at + line.gap()?))
                .filter(|at| is_open(grid, *at)),
        );
        let doorways = things(&gaps)
            .map(|(indices, _)| {
                indices.iter().map(|index| gaps[*index]).sum::<Point>() / indices.len() as f64
            })
            .collect();
        Self { walls, kinds, doorways }
    }
}

pub(super) fn is_open(grid: &Grid, at: Point) -> bool {
    [Point::ZERO, Point::X, Point::Y, Point::NEG_X, Point::NEG_Y]
        .iter()
        .all(|side| grid.is_free(at + OPEN_M * *side))
}

/// The way that a corner points, if the floor around a point makes one arc of about three quarters. A flat face has
/// less, the end of a thin wall more, and its middle two arcs.
pub(super) fn corner_at(grid: &Grid, at: Point) -> Option<Point> {
    let ways: [Point; 16] = std::array::from_fn(|turn| Point::from_angle(turn as f64 * PI / 8.0));
    let is_floor = ways.map(|way| grid.is_free(at + CORNER_M * way));
    let arcs = (0..16).filter(|turn| is_floor[*turn] && !is_floor[(turn + 1) % 16]).count();
    let floor = Vec::from_iter((0..16).filter(|turn| is_floor[*turn]).map(|turn| ways[turn]));
    (arcs == 1 && (9..=13).contains(&floor.len()))
        .then(|| floor.iter().sum::<Point>().normalize_or_zero())
}
