//! Joining maps whose frames are unknown.
//!
//! Every pair of wall patches, one from each map, votes for the poses that would lay one on the other. The
//! best poses are fitted, and then judged: walls of one map must not stand on the floor of the other.

use std::f64::consts::{PI, TAU};

use geometry::{Grid, Occupancy, Point, Pose, wrap_angle};
use rayon::prelude::*;

use crate::cloud::{Cloud, Echo, Shape, cell_of, thinned};
use crate::evidence::TooLarge;
use crate::fit::{Estimate, WIDE, fit};

const HEADINGS: usize = 360;
/// Two patches vote at a heading if that makes them parallel to within this many headings.
const PARALLEL: usize = 7;
/// Voters are at least this far apart, and further if there would be too many. So are the ballot's cells.
const VOTER_SPACING_M: f64 = 0.4;
const MAX_VOTERS: usize = 2000;
const MAX_BALLOT_SIDE: f64 = 600.0;
const CANDIDATES: usize = 24;
/// Walls are compared at points this far apart, and agree within this distance.
const SAMPLE_M: f64 = 0.15;
const AGREEMENT_M: f64 = 0.15;
/// A pose is believed if this share of the walls that both maps could see agree, and this many metres do.
/// Two real maps of one building reach 0.98, and two corridors that differ only in their furniture 0.89.
/// A shorter stretch, such as one corner, can match another by chance.
const LEAST_AGREEMENT: f64 = 0.92;
const LEAST_SHARED_M: f64 = 30.0;
/// The walls that agree must hold it in every direction with this many metres, as a bare corridor's do not.
const LEAST_GRIP_M: f64 = 6.0;
/// Another pose that is believed, and has this share of the best one's support, makes both doubtful.
const RIVALRY: f64 = 0.7;
const DISTINCT_M: f64 = 1.0;

/// Where a map lies in the first map's frame.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Placement {
    /// The first map's frame from this one's.
    pub pose: Pose,
    /// The share of the walls that agree, among those that both could see.
    pub confidence: f64,
}

/// Why maps cannot be merged.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum MergeError {
    #[error("it shares too little with the others to be placed with confidence")]
    NoOverlap(usize),
    #[error("it fits the others in several ways")]
    Ambiguous(usize),
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
}

/// One map of them all, in the first one's frame at the finest resolution, and where each lies in it. A map
/// need only overlap one that has been placed. An error has the index of one that could not be.
pub fn merge(first: &Grid, others: &[Grid]) -> Result<(Grid, Vec<Placement>), MergeError> {
    let (mut whole, mut placements) = (
        first.clone(),
        vec![Placement { pose: Pose::default(), confidence: 1.0 }; others.len() + 1],
    );
    let mut waiting =
        Vec::from_iter((1..).zip(others.par_iter().map(Walls::of).collect::<Vec<_>>()));
    while !waiting.is_empty() {
        let (placed, mut refusal) = (Walls::of(&whole), None);
        let found = waiting.iter().enumerate().find_map(|(slot, (index, walls))| {
            place(&placed, walls, *index)
                .map_err(|why| refusal = refusal.take().or(Some(why)))
                .ok()
                .map(|found| (slot, found))
        });
        let (slot, placement) = found.ok_or_else(|| refusal.unwrap_or(MergeError::NoOverlap(1)))?;
        let (index, walls) = waiting.remove(slot);
        (whole, placements[index]) = (overlay(&whole, walls.grid, placement.pose)?, placement);
    }
    Ok((whole, placements))
}

struct Walls<'a> {
    grid: &'a Grid,
    cloud: Cloud,
    samples: Vec<Echo>,
    middle: Point,
    radius_m: f64,
}

impl<'a> Walls<'a> {
    /// Only the faces count, since a drawn plan fills its walls and a scanned map does not.
    fn of(grid: &'a Grid) -> Self {
        let around = [Point::X, Point::Y, Point::NEG_X, Point::NEG_Y]
            .map(|side| grid.site_from_grid.direction().rotate(side) * grid.resolution_m);
        let is_face = |at: &Point| {
            around.iter().any(|side| grid.is_free(*at + *side) || grid.is_free(*at + 2.0 * *side))
        };
        let faces = Vec::from_iter(
            grid.centres(Occupancy::Occupied)
                .filter(is_face)
                .map(|at| Echo { at, facing: Point::ZERO }),
        );
        let samples = thinned(faces.iter().copied(), SAMPLE_M);
        let middle =
            samples.iter().map(|echo| echo.at).sum::<Point>() / samples.len().max(1) as f64;
        let radius_m = samples.iter().map(|echo| echo.at.distance(middle)).fold(0.0, f64::max);
        Self { grid, cloud: Cloud::new(faces), samples, middle, radius_m }
    }

    /// Points of straight walls, from the middle, by their direction in headings up to half a turn.
    fn voters(&self) -> Vec<Vec<Point>> {
        let spacing_m =
            VOTER_SPACING_M.max(SAMPLE_M * self.samples.len() as f64 / MAX_VOTERS as f64);
        let (mut voters, mut taken) =
            (vec![Vec::new(); HEADINGS / 2], rustc_hash::FxHashSet::default());
        for patch in &self.cloud.patches {
            if let Shape::Wall(normal) = patch.shape
                && taken.insert(cell_of(patch.at, spacing_m))
            {
                let heading =
                    (normal.to_angle().rem_euclid(PI) / TAU * HEADINGS as f64).round() as usize;
                voters[heading % (HEADINGS / 2)].push(patch.at - self.middle);
            }
        }
        voters
    }

    /// How another map's walls sit on this one.
    fn judge(&self, other: &Self, pose: Pose, verdict: &mut Verdict) {
        for at in other.samples.iter().map(|echo| pose * echo.at) {
            match self.cloud.nearest(
                Echo { at, facing: Point::ZERO },
                AGREEMENT_M.max(1.5 * self.grid.resolution_m),
            ) {
                Some(patch) => {
                    verdict.agreeing += 1.0;
                    if let Shape::Wall(normal) = patch.shape {
                        (verdict.straight, verdict.lean) =
                            (verdict.straight + 1.0, verdict.lean + normal.rotate(normal));
                    }
                }
                None => verdict.clashing += f64::from(self.grid.is_free(at)),
            }
        }
    }
}

/// Counts of samples.
#[derive(Debug, Default)]
struct Verdict {
    agreeing: f64,
    clashing: f64,
    straight: f64,
    /// The sum of the straight ones' normals at twice their angles. It is long if they are all parallel.
    lean: Point,
}

impl Verdict {
    fn agreement(&self) -> f64 {
        self.agreeing / (self.agreeing + self.clashing).max(1.0)
    }

    fn grip_m(&self) -> f64 {
        (self.straight - self.lean.length()) / 2.0 * SAMPLE_M
    }
}

fn place(fixed: &Walls, moving: &Walls, index: usize) -> Result<Placement, MergeError> {
    let centred = |spacing_m| {
        thinned(
            moving.samples.iter().map(|echo| Echo { at: echo.at - moving.middle, ..*echo }),
            spacing_m,
        )
    };
    let (sparse, dense, uncentre) = (
        centred(VOTER_SPACING_M),
        centred(SAMPLE_M / 2.0),
        Pose::new(-moving.middle.x, -moving.middle.y, 0.0),
    );
    let settle = |echoes, start| {
        fit(&fixed.cloud, echoes, start, Estimate::within(start, 2.0, 1.0), WIDE).estimate.pose
    };
    let judged = |centred: Pose| {
        let (pose, mut there, mut back) =
            (centred * uncentre, Verdict::default(), Verdict::default());
        fixed.judge(moving, pose, &mut there);
        moving.judge(fixed, pose.inverse(), &mut back);
        let (agreement, support_m) =
            (there.agreement().min(back.agreement()), SAMPLE_M * there.agreeing.min(back.agreeing));
        (agreement >= LEAST_AGREEMENT
            && support_m >= LEAST_SHARED_M
            && there.grip_m() >= LEAST_GRIP_M)
            .then_some((centred, agreement, support_m))
    };
    let mut believed: Vec<_> = vote(fixed, moving)
        .into_par_iter()
        .filter_map(|start| judged(settle(&sparse, start)))
        .collect();
    believed.sort_by(|a, b| b.2.total_cmp(&a.2));
    let &(best, confidence, support_m) = believed.first().ok_or(MergeError::NoOverlap(index))?;
    if believed.iter().any(|(other, _, rival_m)| {
        is_distinct(best, *other, moving.radius_m) && *rival_m >= RIVALRY * support_m
    }) {
        return Err(MergeError::Ambiguous(index));
    }
    Ok(Placement { pose: settle(&dense, best) * uncentre, confidence })
}

fn is_distinct(a: Pose, b: Pose, radius_m: f64) -> bool {
    a.distance(b) + radius_m * wrap_angle(a.yaw - b.yaw).abs() / 2.0 > DISTINCT_M
}

/// The likeliest poses of the moving map's middle.
fn vote(fixed: &Walls, moving: &Walls) -> Vec<Pose> {
    let (ours, theirs, reach_m) =
        (fixed.voters(), moving.voters(), fixed.radius_m + moving.radius_m + 1.0);
    let cell_m = VOTER_SPACING_M.max(2.0 * reach_m / MAX_BALLOT_SIDE);
    let side = (2.0 * reach_m / cell_m) as usize + 2;
    let peaks_at = |heading: usize| {
        let (yaw, mut ballot) = (TAU * heading as f64 / HEADINGS as f64, vec![0u32; side * side]);
        let turn = Point::from_angle(yaw);
        for (direction, points) in theirs.iter().enumerate() {
            let parallel = (0..=2 * PARALLEL)
                .map(|step| &ours[(direction + heading + HEADINGS + step - PARALLEL) % ours.len()]);
            let targets = Vec::from_iter(parallel.flatten().map(|at| (*at + reach_m) / cell_m));
            for at in points.iter().map(|at| turn.rotate(*at) / cell_m) {
                targets.iter().for_each(|to| {
                    ballot[(to.y - at.y) as usize * side + (to.x - at.x) as usize] += 1
                });
            }
        }
        // Votes are summed over two by two cells, since a peak may lie on an edge.
        let mut peaks = Vec::new();
        for _ in 0..3 {
            let votes = |cell: usize| {
                ballot[cell] + ballot[cell + 1] + ballot[cell + side] + ballot[cell + side + 1]
            };
            let (most, cell) = (0..ballot.len() - side - 1)
                .map(|cell| (votes(cell), cell))
                .max()
                .unwrap_or_default();
            let at = fixed.middle - reach_m
                + cell_m * (Point::new((cell % side) as f64, (cell / side) as f64) + 1.0);
            peaks.push((most, Pose::new(at.x, at.y, wrap_angle(yaw))));
            for row in (cell / side).saturating_sub(2)..(cell / side + 4).min(side) {
                ballot[row * side..][(cell % side).saturating_sub(2)..(cell % side + 4).min(side)]
                    .fill(0);
            }
        }
        peaks
    };
    let (mut peaks, mut chosen): (Vec<_>, Vec<Pose>) =
        ((0..HEADINGS).into_par_iter().flat_map_iter(peaks_at).collect(), Vec::new());
    peaks.sort_by_key(|(votes, _)| std::cmp::Reverse(*votes));
    for (_, pose) in peaks {
        if chosen.len() < CANDIDATES
            && chosen.iter().all(|other| is_distinct(pose, *other, moving.radius_m))
        {
            chosen.push(pose);
        }
    }
    chosen
}

/// A wall in either map is a wall, and floor in either is floor otherwise.
fn overlay(base: &Grid, other: &Grid, pose: Pose) -> Result<Grid, TooLarge> {
    let other = Grid { site_from_grid: pose * other.site_from_grid, ..other.clone() };
    let (frame, resolution_m) = (base.site_from_grid, base.resolution_m.min(other.resolution_m));
    let corners = || {
        base.corners()
            .into_iter()
            .chain(other.corners())
            .map(|corner| frame.inverse() * corner / resolution_m)
    };
    let [first, last] = [Point::min, Point::max]
        .map(|extreme| corners().reduce(extreme).unwrap_or_default().round() * resolution_m);
    let [width, height] = TooLarge::check(last - first, resolution_m)?;
    let mut whole = Grid {
        site_from_grid: frame * Pose::new(first.x, first.y, 0.0),
        resolution_m,
        width,
        cells: Vec::new(),
    };
    let cell = |index| match [base, &other].map(|map| map.at(whole.centre(index))) {
        found if found.contains(&Occupancy::Occupied) => Occupancy::Occupied,
        found if found.contains(&Occupancy::Free) => Occupancy::Free,
        _ => Occupancy::Unknown,
    };
    whole.cells = (0..width * height).into_par_iter().map(cell).collect();
    // Sampling a turned map skips some cells, which would leave holes in a thin wall.
    for index in Vec::from_iter(other.centres(Occupancy::Occupied).filter_map(|at| whole.index(at)))
    {
        whole.cells[index] = Occupancy::Occupied;
    }
    Ok(whole)
}
