//! Joining maps whose frames are unknown.
//!
//! Every pair of wall patches, one from each map, votes for the poses that would lay one on the other. The
//! best poses are fitted, and then judged: walls of one map must not stand on the floor of the other. One robot's
//! sighting of another rules out most poses, so that less overlap will do, but it never decides alone.

use std::f64::consts::{PI, TAU};

use geometry::{Grid, Point, Pose, wrap_angle};
use rayon::prelude::*;

use crate::cloud::{Cloud, Echo, Shape, cell_of, thinned};
use crate::evidence::TooLarge;
use crate::fit::{Estimate, WIDE, fit};
use crate::overlay::{Layer, overlay};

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
const DRIFT_M: f64 = 0.6;
/// A pose is believed if this share of the walls that both maps could see agree, and this many metres do.
/// Two real maps of one building reach 0.98, and two corridors that differ only in their furniture 0.89.
/// A shorter stretch, such as one corner, can match another by chance.
const LEAST_AGREEMENT: f64 = 0.92;
const LEAST_SHARED_M: f64 = 30.0;
/// The walls that agree must constrain the pose in every direction with this many metres, as a bare corridor's do not.
const LEAST_GRIP_M: f64 = 6.0;
/// With a sighting: the least metres of shared wall, and of wall that constrains each direction. The sighting may be
/// `SIGHTING_DOUBT_M` wrong, since the robots report at different moments.
const SIGHTED_SHARED_M: f64 = 10.0;
const SIGHTED_GRIP_M: f64 = 1.5;
const SIGHTING_DOUBT_M: f64 = 1.0;
/// Another pose that has this share of the best one's support makes both doubtful, if it is believed too or its
/// agreement is within this of the best one's.
const RIVALRY: f64 = 0.7;
const RIVAL_SLACK: f64 = 0.06;
const DISTINCT_M: f64 = 1.0;

/// Where a map lies in the first map's frame.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Placement {
    /// The first map's frame from this one's.
    pub pose: Pose,
    /// The share of the walls that agree, among those that both could see.
    pub confidence: f64,
    /// The metres of wall that agree.
    pub shared_m: f64,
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
        vec![
            Placement { pose: Pose::default(), confidence: 1.0, shared_m: f64::INFINITY };
            others.len() + 1
        ],
    );
    let mut waiting =
        Vec::from_iter((1..).zip(others.par_iter().map(Walls::of).collect::<Vec<_>>()));
    while !waiting.is_empty() {
        let (placed, mut refusal) = (Walls::of(&whole), None);
        let found = waiting.iter().enumerate().find_map(|(slot, (index, walls))| {
            search(&placed, walls, None, *index)
                .map_err(|why| refusal = refusal.take().or(Some(why)))
                .ok()
                .map(|found| (slot, found))
        });
        let (slot, placement) = found.ok_or_else(|| refusal.unwrap_or(MergeError::NoOverlap(1)))?;
        let (index, walls) = waiting.remove(slot);
        let layers =
            [Layer::firm(Pose::default(), &whole), Layer::firm(placement.pose, walls.grid)];
        let resolution_m = whole.resolution_m.min(walls.grid.resolution_m);
        (whole, placements[index]) = (overlay(&layers, resolution_m)?, placement);
    }
    Ok((whole, placements))
}

/// Where one map lies on another, if that is beyond doubt. A sighting is one spot, as it lies on each of the two.
pub fn place(fixed: &Grid, moving: &Grid, sighting: Option<[Point; 2]>) -> Option<Placement> {
    search(&Walls::of(fixed), &Walls::of(moving), sighting, 1).ok()
}

/// Whether nothing speaks against a pose, but for the drift that either map may have.
pub fn could_lie_at(fixed: &Grid, moving: &Grid, pose: Pose) -> bool {
    let (fixed, moving) = (Walls::of(fixed), Walls::of(moving));
    let verdicts =
        [fixed.judge(&moving, pose, DRIFT_M), moving.judge(&fixed, pose.inverse(), DRIFT_M)];
    verdicts.iter().all(|verdict| verdict.agreement() >= LEAST_AGREEMENT)
}

struct Walls<'a> {
    grid: &'a Grid,
    cloud: Cloud,
    samples: Vec<Echo>,
    middle: Point,
    radius_m: f64,
}

impl<'a> Walls<'a> {
    fn of(grid: &'a Grid) -> Self {
        let faces = Vec::from_iter(Echo::of_walls(grid));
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
    fn judge(&self, other: &Self, pose: Pose, tolerance_m: f64) -> Verdict {
        let (mut verdict, radius_m) =
            (Verdict::default(), tolerance_m.max(1.5 * self.grid.resolution_m));
        for at in other.samples.iter().map(|echo| pose * echo.at) {
            match self.cloud.nearest(Echo { at, facing: Point::ZERO }, radius_m) {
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
        verdict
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

fn search(
    fixed: &Walls,
    moving: &Walls,
    sighting: Option<[Point; 2]>,
    index: usize,
) -> Result<Placement, MergeError> {
    let (least_shared_m, least_grip_m) = match sighting {
        Some(_) => (SIGHTED_SHARED_M, SIGHTED_GRIP_M),
        None => (LEAST_SHARED_M, LEAST_GRIP_M),
    };
    let is_as_sighted = |pose: Pose| {
        sighting.is_none_or(|[here, there]| here.distance(pose * there) < SIGHTING_DOUBT_M)
    };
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
        let pose = centred * uncentre;
        let (there, back) = (
            fixed.judge(moving, pose, AGREEMENT_M),
            moving.judge(fixed, pose.inverse(), AGREEMENT_M),
        );
        let (agreement, support_m) =
            (there.agreement().min(back.agreement()), SAMPLE_M * there.agreeing.min(back.agreeing));
        let is_believed = agreement >= LEAST_AGREEMENT
            && support_m >= least_shared_m
            && there.grip_m() >= least_grip_m;
        is_as_sighted(pose).then_some((
            Placement { pose: centred, confidence: agreement, shared_m: support_m },
            is_believed,
        ))
    };
    let found: Vec<_> = vote(fixed, moving, sighting)
        .into_par_iter()
        .filter_map(|start| judged(settle(&sparse, start)))
        .collect();
    let believed =
        found.iter().filter(|(_, is_believed)| *is_believed).map(|(placement, _)| *placement);
    let best = believed
        .max_by(|a, b| a.shared_m.total_cmp(&b.shared_m))
        .ok_or(MergeError::NoOverlap(index))?;
    let is_rival = |(other, is_believed): &(Placement, bool)| {
        is_distinct(best.pose, other.pose, moving.radius_m)
            && other.shared_m >= RIVALRY * best.shared_m
            && (*is_believed || other.confidence >= best.confidence - RIVAL_SLACK)
    };
    if found.iter().any(is_rival) {
        return Err(MergeError::Ambiguous(index));
    }
    Ok(Placement { pose: settle(&dense, best.pose) * uncentre, ..best })
}

fn is_distinct(a: Pose, b: Pose, radius_m: f64) -> bool {
    a.distance(b) + radius_m * wrap_angle(a.yaw - b.yaw).abs() / 2.0 > DISTINCT_M
}

/// The likeliest poses of the moving map's middle.
fn vote(fixed: &Walls, moving: &Walls, sighting: Option<[Point; 2]>) -> Vec<Pose> {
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
        let [first, last] = match sighting {
            Some([here, there]) => {
                let middle = here + turn.rotate(moving.middle - there) - fixed.middle + reach_m;
                [-SIGHTING_DOUBT_M, SIGHTING_DOUBT_M]
                    .map(|doubt_m| (middle + doubt_m) / cell_m - 0.5)
            }
            None => [Point::ZERO, Point::MAX],
        };
        let span = |first: f64, last: f64| first as usize..=(last as usize).min(side - 2);
        let mut peaks = Vec::new();
        for _ in 0..3 {
            let votes = |cell: usize| {
                ballot[cell] + ballot[cell + 1] + ballot[cell + side] + ballot[cell + side + 1]
            };
            let (most, cell) = span(first.y, last.y)
                .flat_map(|row| span(first.x, last.x).map(move |column| row * side + column))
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
