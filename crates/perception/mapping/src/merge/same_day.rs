//! Placing maps that robots are making at the same time, with no person to check the result.
//!
//! Nothing has moved between such maps, so nearly all that both have seen must agree, furniture too. One robot's
//! sighting of another rules out most poses, so that less overlap will do, but it never decides alone.

use geometry::{Grid, Point, Pose};
use rayon::prelude::*;

use super::vote::{SIGHTING_DOUBT_M, candidates};
use super::walls::{AGREEMENT_M, Grip, SAMPLE_M, Walls};
use super::{LEAST_GRIP_M, LEAST_SHARED_M, Placement, RIVALRY};

/// How far a map may have drifted.
const DRIFT_M: f64 = 0.6;
/// A pose is believed if this share of the walls that both maps could see agree. Two halves of one real log reach
/// 0.98, and two corridors that differ only in their furniture 0.89.
const LEAST_AGREEMENT: f64 = 0.92;
/// With a sighting: the least metres of shared wall, and of wall that constrains each direction.
const SIGHTED_SHARED_M: f64 = 10.0;
const SIGHTED_GRIP_M: f64 = 1.5;
/// A rival that is not believed counts too, if its agreement is within this of the best one's.
const RIVAL_SLACK: f64 = 0.06;

/// Counts of one map's samples, as they sit on another map.
#[derive(Debug, Default)]
struct Verdict {
    agreeing: f64,
    clashing: f64,
    grip: Grip,
}

impl Verdict {
    fn of(fixed: &Walls, moving: &Walls, pose: Pose, tolerance_m: f64) -> Self {
        let mut verdict = Self::default();
        for at in moving.samples.iter().map(|echo| pose * echo.at) {
            match fixed.near(at, tolerance_m) {
                Some(patch) => {
                    verdict.agreeing += 1.0;
                    verdict.grip.add(patch);
                }
                None => verdict.clashing += f64::from(fixed.grid.is_free(at)),
            }
        }
        verdict
    }

    fn both_ways(fixed: &Walls, moving: &Walls, pose: Pose, tolerance_m: f64) -> [Self; 2] {
        [
            Self::of(fixed, moving, pose, tolerance_m),
            Self::of(moving, fixed, pose.inverse(), tolerance_m),
        ]
    }

    fn agreement(&self) -> f64 {
        self.agreeing / (self.agreeing + self.clashing).max(1.0)
    }
}

/// Where one map lies on another, if that is beyond doubt. A sighting is one spot, as it lies on each of the two.
pub fn place(fixed: &Grid, moving: &Grid, sighting: Option<[Point; 2]>) -> Option<Placement> {
    let (fixed, moving) = (&Walls::of(fixed), &Walls::of(moving));
    let (least_shared_m, least_grip_m) = match sighting {
        Some(_) => (SIGHTED_SHARED_M, SIGHTED_GRIP_M),
        None => (LEAST_SHARED_M, LEAST_GRIP_M),
    };
    let is_as_sighted = |pose: &Pose| {
        sighting.is_none_or(|[here, there]| here.distance(*pose * there) < SIGHTING_DOUBT_M)
    };
    let judged = |pose: Pose| {
        let [there, back] = Verdict::both_ways(fixed, moving, pose, AGREEMENT_M);
        let (confidence, shared_m) =
            (there.agreement().min(back.agreement()), SAMPLE_M * there.agreeing.min(back.agreeing));
        let is_believed = confidence >= LEAST_AGREEMENT
            && shared_m >= least_shared_m
            && there.grip.metres() >= least_grip_m;
        (Placement { pose, confidence, shared_m }, is_believed)
    };
    let found: Vec<_> = candidates(fixed, moving, sighting)
        .into_par_iter()
        .filter(is_as_sighted)
        .map(judged)
        .collect();
    let believed =
        found.iter().filter(|(_, is_believed)| *is_believed).map(|(placement, _)| *placement);
    let best = believed.max_by(|a, b| a.shared_m.total_cmp(&b.shared_m))?;
    let is_rival = |(other, is_believed): &(Placement, bool)| {
        moving.is_distinct([best.pose, other.pose])
            && other.shared_m >= RIVALRY * best.shared_m
            && (*is_believed || other.confidence >= best.confidence - RIVAL_SLACK)
    };
    (!found.iter().any(is_rival))
        .then(|| Placement { pose: fixed.refined(moving, best.pose), ..best })
}

/// Whether nothing speaks against a pose, but for the drift that either map may have.
pub fn could_lie_at(fixed: &Grid, moving: &Grid, pose: Pose) -> bool {
    let verdicts = Verdict::both_ways(&Walls::of(fixed), &Walls::of(moving), pose, DRIFT_M);
    verdicts.iter().all(|verdict| verdict.agreement() >= LEAST_AGREEMENT)
}
