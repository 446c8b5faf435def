//! Echoes, thinned to a grid and smoothed into small patches of wall.

use geometry::{Grid, Occupancy, Point, Pose, Sweep};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// Echoes within one such cell count as one.
const CELL_M: f64 = 0.05;
const BUCKET_M: f64 = 0.25;
/// A patch is fitted to the echoes within the first of these that holds enough.
const PATCH_RADII_M: [f64; 2] = [0.2, 0.5];
const LEAST_NEIGHBOURS: usize = 4;
/// Echoes lie on a line if their variance across it is under this share of that along it.
const FLATNESS: f64 = 0.2;
/// Further echoes are too sparse to match, and some logs write "no echo" as 50 m.
pub(crate) const REACH_M: f64 = 40.0;

/// A point of a surface.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Echo {
    pub(crate) at: Point,
    /// Towards where it was seen from, or zero if that is not known. It tells a thin wall's sides apart.
    pub(crate) facing: Point,
}

impl Echo {
    /// The echoes of a sweep that was taken at a pose.
    pub(crate) fn all(pose: Pose, sweep: &Sweep) -> impl Iterator<Item = Self> {
        let (shift, turn) = (pose.position(), pose.direction());
        let near = sweep.points.iter().filter(|at| at.distance(sweep.origin) < REACH_M);
        near.map(move |at| Self {
            at: shift + turn.rotate(*at),
            facing: turn.rotate(sweep.origin - *at).normalize_or_zero(),
        })
    }

    /// The faces of a map's walls. Only those count, since a drawn plan fills its walls and a scanned map does not.
    pub(crate) fn of_walls(map: &Grid) -> impl Iterator<Item = Self> {
        let around = [Point::X, Point::Y, Point::NEG_X, Point::NEG_Y]
            .map(|side| map.site_from_grid.direction().rotate(side) * map.resolution_m);
        let is_face = move |at: &Point| {
            around.iter().any(|side| map.is_free(*at + *side) || map.is_free(*at + 2.0 * *side))
        };
        map.centres(Occupancy::Occupied).filter(is_face).map(|at| Self { at, facing: Point::ZERO })
    }

    /// The same, each facing the floor beside it. A wall with floor on both sides faces neither way.
    pub(crate) fn of_walls_with_sides(map: &Grid) -> impl Iterator<Item = Self> {
        let sides = [Point::X, Point::Y, Point::NEG_X, Point::NEG_Y]
            .map(|side| map.site_from_grid.direction().rotate(side));
        Self::of_walls(map).map(move |Self { at, .. }| {
            let is_floor = |side: &&Point| {
                [1.0, 2.0, 3.0]
                    .iter()
                    .any(|cells| map.is_free(at + **side * *cells * map.resolution_m))
            };
            Self { at, facing: sides.iter().filter(is_floor).sum::<Point>().normalize_or_zero() }
        })
    }
}

pub(crate) fn cell_of(at: Point, side_m: f64) -> [i32; 2] {
    floored(at / side_m)
}

/// `floor` is a call into the C library on x86-64, and would take a sixth of SLAM's time.
pub(crate) fn floored(at: Point) -> [i32; 2] {
    at.to_array().map(|part| (part as i32).saturating_sub((part < f64::from(part as i32)).into()))
}

/// The mean of the echoes in each cell, with their number.
pub(crate) fn counted(echoes: impl IntoIterator<Item = Echo>, side_m: f64) -> Vec<(Echo, f64)> {
    let (mut sums, mut slots) = (Vec::<(Echo, f64)>::new(), FxHashMap::default());
    for Echo { at, facing } in echoes {
        let slot = *slots.entry(cell_of(at, side_m)).or_insert(sums.len());
        sums.resize(sums.len().max(slot + 1), Default::default());
        let (sum, count) = &mut sums[slot];
        (sum.at, sum.facing, *count) = (sum.at + at, sum.facing + facing, *count + 1.0);
    }
    sums.into_iter()
        .map(|(sum, count)| {
            (Echo { at: sum.at / count, facing: sum.facing.normalize_or_zero() }, count)
        })
        .collect()
}

pub(crate) fn thinned(echoes: impl IntoIterator<Item = Echo>, side_m: f64) -> Vec<Echo> {
    counted(echoes, side_m).into_iter().map(|(echo, _)| echo).collect()
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Shape {
    /// With its normal.
    Wall(Point),
    /// A corner, a post or clutter.
    Lump,
    /// Nothing is near, so this may be any point of a distant wall.
    Lone,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Patch {
    pub(crate) at: Point,
    pub(crate) shape: Shape,
    /// The side that it was seen from, or zero.
    front: Point,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Cloud {
    pub(crate) patches: Vec<Patch>,
    buckets: FxHashMap<[i32; 2], Vec<u32>>,
}

impl Cloud {
    pub(crate) fn new(echoes: impl IntoIterator<Item = Echo>) -> Self {
        let (cells, mut cloud) = (counted(echoes, CELL_M), Self::default());
        for (index, (echo, _)) in (0..).zip(&cells) {
            cloud.buckets.entry(cell_of(echo.at, BUCKET_M)).or_default().push(index);
        }
        let patch = |(echo, _): &(Echo, f64)| {
            let fitted = PATCH_RADII_M.into_iter().find_map(|radius_m| {
                let near = cloud.around(echo.at, radius_m).map(|index| cells[index]);
                fit_patch(
                    *echo,
                    near.filter(|(it, _)| {
                        it.at.distance_squared(echo.at) <= radius_m * radius_m
                            && it.facing.dot(echo.facing) >= 0.0
                    }),
                )
            });
            fitted.unwrap_or(Patch { at: echo.at, shape: Shape::Lone, front: echo.facing })
        };
        cloud.patches = cells.par_iter().map(patch).collect();
        cloud
    }

    /// The nearest patch within a radius that an echo could have come from.
    pub(crate) fn nearest(&self, echo: Echo, radius_m: f64) -> Option<&Patch> {
        let (mut best, mut least) = (None, radius_m * radius_m);
        for patch in self.around(echo.at, radius_m).map(|index| &self.patches[index]) {
            let square = patch.at.distance_squared(echo.at);
            if square < least && patch.front.dot(echo.facing) >= 0.0 {
                (best, least) = (Some(patch), square);
            }
        }
        best
    }

    fn around(&self, at: Point, radius_m: f64) -> impl Iterator<Item = usize> {
        let [[left, bottom], [right, top]] =
            [at - radius_m, at + radius_m].map(|corner| cell_of(corner, BUCKET_M));
        let buckets = (left..=right).flat_map(move |x| (bottom..=top).map(move |y| [x, y]));
        buckets
            .filter_map(|bucket| self.buckets.get(&bucket))
            .flatten()
            .map(|index| *index as usize)
    }
}

fn fit_patch(echo: Echo, neighbours: impl Iterator<Item = (Echo, f64)>) -> Option<Patch> {
    let (mut count, mut weight, mut sum, mut squares, mut cross) =
        (0, 0.0, Point::ZERO, Point::ZERO, 0.0);
    for (neighbour, hits) in neighbours {
        let offset = neighbour.at - echo.at;
        (count, weight, sum) = (count + 1, weight + hits, sum + hits * offset);
        (squares, cross) = (squares + hits * offset * offset, cross + hits * offset.x * offset.y);
    }
    let mean = sum / weight;
    let (variance, covariance) = (squares / weight - mean * mean, cross / weight - mean.x * mean.y);
    let (middle, skew) =
        (variance.element_sum() / 2.0, Point::new((variance.x - variance.y) / 2.0, covariance));
    let normal = Point::from_angle(skew.to_angle() / 2.0).perp();
    (count >= LEAST_NEIGHBOURS).then(|| {
        match middle - skew.length() < FLATNESS * (middle + skew.length()) {
            true => Patch {
                at: echo.at + normal * normal.dot(mean),
                shape: Shape::Wall(normal),
                front: (normal * normal.dot(echo.facing)).normalize_or_zero(),
            },
            false => Patch { at: echo.at, shape: Shape::Lump, front: echo.facing },
        }
    })
}
