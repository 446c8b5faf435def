//! The sheet that a robot is mapping, and its way to the atlas.

use geometry::{Key, Pose, Sweep};
use mapping::Slam;
use model::LocalMap;

/// A robot that has moved less than this, in metres or radians, sees nothing new.
const STILL: f64 = 0.02;
/// An atlas that has restarted may have lost this many keys of what the site's map had taken in.
const UNSTORED_KEYS: usize = 80;

#[derive(Debug, Default)]
pub(super) struct Draft {
    id: u64,
    slam: Slam,
    /// The odometry of the last sweep that SLAM had.
    odometry: Option<Pose>,
    keys: Vec<Key>,
    /// How many keys the atlas has, and how many it will have if the report in flight arrives.
    held: usize,
    sent: usize,
    /// The robot's pose on the local map.
    pub(super) pose: Pose,
    /// The local map's pose on the map that the robot holds.
    pub(super) placement: Option<Pose>,
    pub(super) is_finished: bool,
    is_handed_in: bool,
}

impl Draft {
    /// The sheet's frame is that of odometry, as it is now.
    pub(super) fn new(id: u64, placement: Option<Pose>) -> Self {
        Self { id, placement, ..Self::default() }
    }

    pub(super) fn handle_sweep(&mut self, sweep: &Sweep) {
        let moved = self.odometry.map(|last| last.to(sweep.odometry));
        let unmoved = moved.filter(|moved| {
            self.is_finished || moved.position().length().max(moved.yaw.abs()) < STILL
        });
        if unmoved.is_none() {
            self.odometry = Some(sweep.odometry);
            self.keys.extend(self.slam.handle_sweep(sweep));
        }
        self.pose = self.slam.local() * unmoved.unwrap_or_default();
    }

    /// Whether the atlas has all that there is so far.
    pub(super) fn is_delivered(&self) -> bool {
        self.held == self.keys.len()
    }

    /// `site` is the frame of the map that the robot holds, if that is the site's.
    pub(super) fn sheet(&mut self, site: Option<u64>) -> LocalMap {
        self.sent = self.keys.len().min(self.held + LocalMap::MAX_KEYS);
        self.is_handed_in = self.is_finished && self.sent == self.keys.len();
        LocalMap {
            id: self.id,
            first: self.held as u32,
            keys: self.keys[self.held..self.sent].to_vec(),
            placement: site.zip(self.placement),
            is_finished: self.is_handed_in,
        }
    }

    /// Takes the atlas's word on where the sheet lies. Returns whether that is the end of it.
    pub(super) fn handle_placement(&mut self, placement: Pose) -> bool {
        (self.held, self.placement) = (self.sent, Some(placement));
        self.is_handed_in
    }

    /// For an atlas that knows nothing of the sheet. What a site's map has taken in is not sent again.
    pub(super) fn start_again(&mut self, is_on_site: bool) {
        self.placement.take_if(|_| !is_on_site);
        self.keys.drain(..self.placement.map_or(0, |_| self.held.saturating_sub(UNSTORED_KEYS)));
        self.held = 0;
    }
}
