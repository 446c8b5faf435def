//! Sheets that have been placed in one frame.

use std::sync::Arc;

use geometry::{Grid, Occupancy, Pose};
use mapping::Joint;
use model::{MAX_MAP_SIDE, Name, Timestamp};

use super::TooLarge;

/// A merge that has failed is tried again after this many keys of each sheet: about 7 m of driving.
const RETRY_KEYS: usize = 35;

#[derive(Debug)]
pub(super) struct PlacedMap {
    pub(super) robot: Name,
    pub(super) sheet: u64,
    pub(super) is_finished: bool,
}

#[derive(Debug)]
pub(super) struct Group {
    pub(super) id: u64,
    pub(super) joint: Joint,
    /// One for each of the joint's drives.
    pub(super) members: Vec<PlacedMap>,
    /// The group's map, as it was last drawn.
    pub(super) whole: Arc<Grid>,
    pub(super) revision: u64,
    pub(super) drawn: Option<Timestamp>,
    /// Whether the group has changed since its map was drawn.
    pub(super) is_stale: bool,
    /// How many keys it had when a merge was last tried.
    tried: usize,
}

impl Group {
    pub(super) fn new(id: u64, revision: u64, base: Option<Arc<Grid>>) -> Self {
        let nothing = || Grid {
            site_from_grid: Pose::default(),
            resolution_m: 1.0,
            width: 1,
            cells: vec![Occupancy::Unknown],
        };
        let (joint, whole) =
            (Joint::new(base.clone()), base.unwrap_or_else(|| Arc::new(nothing())));
        Self {
            id,
            joint,
            members: Vec::new(),
            whole,
            revision,
            drawn: None,
            is_stale: false,
            tried: 0,
        }
    }

    pub(super) fn is_finished(&self) -> bool {
        self.members.iter().all(|member| member.is_finished)
    }

    /// Whether it has changed enough since a merge was last tried.
    pub(super) fn is_worth_a_try(&mut self) -> bool {
        let keys = (0..self.members.len()).map(|drive| self.joint.key_count(drive)).sum();
        let is_due = keys >= self.tried + RETRY_KEYS * self.members.len();
        self.tried = if is_due { keys } else { self.tried };
        is_due
    }

    /// Takes in another group, which lies at a pose.
    pub(super) fn absorb(&mut self, other: Self, pose: Pose) {
        self.joint.absorb(other.joint, pose);
        self.members.extend(other.members);
    }

    /// Draws the group's map again. If that fails, the group keeps only the map that it had.
    pub(super) fn redraw(&mut self, now: Timestamp, revision: u64) -> Result<(), TooLarge> {
        let grid =
            self.joint.grid().ok().filter(|grid| grid.width.max(grid.height()) <= MAX_MAP_SIDE);
        self.whole = Arc::new(grid.ok_or(TooLarge).inspect_err(|_| self.set())?);
        (self.revision, self.drawn, self.is_stale) = (revision, Some(now), false);
        Ok(())
    }

    /// Drops the sheets. Later ones add to the map as it was last drawn, and cannot bend it.
    pub(super) fn set(&mut self) {
        *self = Self::new(self.id, self.revision, Some(self.whole.clone()));
    }
}
