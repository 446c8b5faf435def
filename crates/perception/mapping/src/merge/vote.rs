//! Where one map might lie on another. Every pair of wall patches, one from each map, votes for the poses that would lay
//! one on the other, and the likeliest poses are fitted.

use std::f64::consts::{PI, TAU};

use geometry::{Point, Pose, wrap_angle};
use rayon::prelude::*;

use super::walls::{SAMPLE_M, Walls};
use crate::cloud::cell_of;

const HEADINGS: usize = 360;
/// Two patches vote at a heading if that makes them parallel to within this many headings.
const PARALLEL: usize = 7;
/// Voters are at least this far apart, and further if there would be too many. So are the ballot's cells.
const VOTER_SPACING_M: f64 = 0.4;
const MAX_VOTERS: usize = 2000;
const MAX_BALLOT_SIDE: f64 = 600.0;
const CANDIDATES: usize = 40;
/// A sighting may be this wrong, since the robots report at different moments.
pub(super) const SIGHTING_DOUBT_M: f64 = 1.0;

/// The likeliest poses of the moving map's frame. A sighting is one spot, as it lies on each of the two.
pub(super) fn candidates(fixed: &Walls, moving: &Walls, sighting: Option<[Point; 2]>) -> Vec<Pose> {
    let (sparse, uncentre) = (moving.centred(VOTER_SPACING_M), moving.centre().inverse());
    vote(fixed, moving, sighting)
        .into_par_iter()
        .map(|start| fixed.settle(&sparse, start) * uncentre)
        .collect()
}

/// Points of straight walls, from the middle, by their direction in headings up to half a turn.
fn voters(walls: &Walls) -> Vec<Vec<Point>> {
    let spacing_m = VOTER_SPACING_M.max(SAMPLE_M * walls.samples.len() as f64 / MAX_VOTERS as f64);
    let (mut voters, mut taken) =
        (vec![Vec::new(); HEADINGS / 2], rustc_hash::FxHashSet::default());
    for (at, normal) in walls.straight_points() {
        if taken.insert(cell_of(at, spacing_m)) {
            let heading =
                (normal.to_angle().rem_euclid(PI) / TAU * HEADINGS as f64).round() as usize;
            voters[heading % (HEADINGS / 2)].push(at - walls.middle);
        }
    }
    voters
}

/// The likeliest poses of the moving map's middle.
fn vote(fixed: &Walls, moving: &Walls, sighting: Option<[Point; 2]>) -> Vec<Pose> {
    let (ours, theirs, reach_m) =
        (voters(fixed), voters(moving), fixed.radius_m + moving.radius_m + 1.0);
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
            && chosen.iter().all(|other| {
                moving.is_distinct([pose, *other].map(|it| it * moving.centre().inverse()))
            })
        {
            chosen.push(pose);
        }
    }
    chosen
}
