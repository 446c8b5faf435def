//! Joining maps whose frames are unknown.
//!
//! `vote` finds the poses at which one map might lie on another. Maps from different days or programs are then laid on
//! each other with a `bend`, and judged by `compare`. Those that robots make side by side are judged by `same_day`.

mod bend;
mod compare;
mod layout;
mod same_day;
mod vote;
mod walls;

use geometry::{Grid, Pose};
use rayon::prelude::*;

use self::bend::Bend;
use self::compare::Comparison;
use self::layout::Layout;
pub use self::same_day::{could_lie_at, place};
use crate::evidence::TooLarge;
use crate::overlay::{Layer, overlay};

/// The metres of wall that two maps must share. A shorter stretch, such as one corner, can match another by chance.
const LEAST_SHARED_M: f64 = 30.0;
/// Of those, this many must hold the pose in its weakest direction.
const LEAST_GRIP_M: f64 = 6.0;
/// Another pose that has this share of the best one's support makes both doubtful, if it fits about as well.
const RIVALRY: f64 = 0.7;
/// One that has this much less agreement does not.
const RIVAL_SLACK: f64 = 0.05;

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

/// Why a map is not placed, at the pose where it fits best.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum Doubt {
    #[error(
        "it shares too little with the others: {shared_m:.0} m of wall where it fits best, and {needed_m} m are needed"
    )]
    TooLittleShared { shared_m: f64, needed_m: f64 },
    #[error("all that it shares with the others is parallel walls, along which it could slide")]
    OnlyParallelWalls,
    #[error("where it fits best, {walls_m:.0} m of wall stand on the other map's floor")]
    OtherWalls { walls_m: f64 },
    #[error("where it fits best, only {:.0}% of what both maps show agrees", 100.0 * agreement)]
    Unlike { agreement: f64 },
    #[error("its walls fit, but only {:.0}% of its furniture, as in a wing that only looks alike", 100.0 * agreement)]
    OtherFurniture { agreement: f64 },
    #[error("its walls fit, but its doorways are elsewhere, as in a wing that only looks alike")]
    OtherDoorways,
    #[error("it fits the others in several ways")]
    Ambiguous,
}

/// Why maps cannot be merged.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum MergeError {
    /// With the map's index.
    #[error("{1}")]
    NotPlaced(usize, Doubt),
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
}

/// One map of them all, in the first one's frame at the finest resolution, and where each lies in it. A map need only
/// overlap one that has been placed. Unless furniture is heeded, a wing is taken for any other that has the same walls.
pub fn merge(
    first: &Grid,
    others: &[Grid],
    heeds_furniture: bool,
) -> Result<(Grid, Vec<Placement>), MergeError> {
    let own = Placement { pose: Pose::default(), confidence: 1.0, shared_m: f64::INFINITY };
    let (mut whole, mut placements) = (first.clone(), vec![own; others.len() + 1]);
    let mut waiting =
        Vec::from_iter((1..).zip(others.par_iter().map(Layout::of).collect::<Vec<_>>()));
    while !waiting.is_empty() {
        let (placed, mut refusal) = (Layout::of(&whole), None);
        let found = waiting.iter().enumerate().find_map(|(slot, (index, layout))| {
            let found = search(&placed, layout, heeds_furniture);
            found
                .map_err(|doubt| _ = refusal.get_or_insert(MergeError::NotPlaced(*index, doubt)))
                .ok()
                .zip(Some(slot))
        });
        let Some(((placement, bend), slot)) = found else {
            return Err(refusal.unwrap_or(MergeError::NotPlaced(1, Doubt::Ambiguous)));
        };
        let (index, Layout { walls, .. }) = waiting.remove(slot);
        let bent = bend.applied_to(&walls, placement.pose);
        let layers = [
            Layer::firm(Pose::default(), &whole),
            Layer::firm(placement.pose, bent.as_ref().unwrap_or(walls.grid)),
        ];
        let resolution_m = whole.resolution_m.min(walls.grid.resolution_m);
        (whole, placements[index]) = (overlay(&layers, resolution_m)?, placement);
    }
    Ok((whole, placements))
}

struct Candidate {
    pose: Pose,
    bend: Bend,
    comparison: Comparison,
    doubt: Option<Doubt>,
}

fn search(
    fixed: &Layout,
    moving: &Layout,
    heeds_furniture: bool,
) -> Result<(Placement, Bend), Doubt> {
    let judged = |start: Pose| {
        let bend = Bend::fitted(&fixed.walls, &moving.walls, start);
        let comparison = Comparison::of(fixed, moving, &bend);
        Candidate {
            pose: bend.nearest_pose(&fixed.walls, &moving.walls),
            bend,
            comparison,
            doubt: comparison.doubt(heeds_furniture),
        }
    };
    let found: Vec<_> =
        vote::candidates(&fixed.walls, &moving.walls, None).into_par_iter().map(judged).collect();
    let best =
        found.iter().max_by(|a, b| a.comparison.promise().total_cmp(&b.comparison.promise()));
    let Candidate { pose, bend, comparison, doubt } =
        best.ok_or(Doubt::TooLittleShared { shared_m: 0.0, needed_m: LEAST_SHARED_M })?;
    doubt.map_or(Ok(()), Err)?;
    let (confidence, shared_m) = (comparison.agreement(), comparison.shared_m());
    let is_rival = |other: &Candidate| {
        moving.walls.is_distinct([*pose, other.pose])
            && other.comparison.shared_m() >= RIVALRY * shared_m
            && other.comparison.agreement() >= confidence - RIVAL_SLACK
            && !matches!(other.doubt, Some(Doubt::OtherWalls { .. }))
    };
    if found.iter().any(is_rival) {
        return Err(Doubt::Ambiguous);
    }
    Ok((Placement { pose: *pose, confidence, shared_m }, bend.clone()))
}
