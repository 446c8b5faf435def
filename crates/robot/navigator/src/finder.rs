//! A robot's pose on a map that it is not drawing.

use std::time::Duration;

use geometry::{Grid, Point, Pose, Sweep};
use mapping::Locator;
use model::{FixState, MapFix};

/// The confidence at which a robot is sure, and below which it is lost.
const SURE: f64 = 0.95;
const GUESS: f64 = 0.5;
/// A robot that was sure drives on slowly for this far before it is lost. A crowd may have hidden the walls.
const COASTING_M: f64 = 1.0;
/// A belief that has moved further than this from one sweep to the next is a new one.
const JUMP_M: f64 = 1.0;
/// The error of a position from an operator, and of another robot's sighting, which may be up to a second old.
const PUT_DOUBT_M: f64 = 0.25;
const SIGHTING_DOUBT_M: f64 = 0.5;
/// Two floors' drawings agree on where a lift is to within this.
const SAME_POSE_M: f64 = 0.5;
const SAME_POSE_RAD: f64 = 0.3;
/// Sightings in quick succession share their errors, so they count once.
const SIGHTING_EVERY: Duration = Duration::from_secs(3);

#[derive(Debug)]
pub(super) struct Finder {
    pub(super) locator: Locator,
    pub(super) fix: Option<MapFix>,
    /// Where it was last sure.
    sure_at: Option<Pose>,
    sighted: Option<Duration>,
}

impl Finder {
    pub(super) fn new(map: &Grid, seed: u64, start: Option<Pose>) -> Option<Self> {
        let mut locator = Locator::new(map, seed)?;
        start.into_iter().for_each(|pose| locator.place(pose));
        Some(Self { locator, fix: None, sure_at: None, sighted: None })
    }

    pub(super) fn handle_sweep(&mut self, sweep: &Sweep) -> MapFix {
        let belief = self.locator.handle_sweep(sweep);
        let has_jumped = self.fix.is_some_and(|last| last.pose.distance(belief.pose) > JUMP_M);
        self.sure_at.take_if(|sure| has_jumped || sure.distance(belief.pose) > COASTING_M);
        let state = match belief.confidence {
            SURE.. => FixState::Tracking,
            GUESS.. => FixState::Uncertain,
            _ if self.sure_at.is_some() => FixState::Uncertain,
            _ => FixState::Lost,
        };
        let pose = if belief.confidence > 0.0 {
            self.locator.polished(belief.pose, sweep)
        } else {
            belief.pose
        };
        let fix = MapFix { pose, confidence: belief.confidence as f32, state };
        self.sure_at = fix.tracked().or(self.sure_at);
        *self.fix.insert(fix)
    }

    /// Takes the coordinator's word on where the robot stands, unless it is sure that it is there.
    pub(super) fn handle_put(&mut self, at: Point) {
        if self
            .fix
            .and_then(MapFix::tracked)
            .is_none_or(|pose| pose.position().distance(at) > JUMP_M)
        {
            self.locator.seek_near(at, PUT_DOUBT_M);
        }
    }

    /// Takes the coordinator's word on where the robot has come onto this map, from `former` on another. A bare car
    /// looks much the same each way round. So if the best fit is at `former` too, the maps lie above each other, and that
    /// settles it.
    pub(super) fn handle_arrival(&mut self, at: Point, former: Pose, sweep: &Sweep) {
        (self.fix, self.sure_at) = (None, None);
        self.locator.seek_near(at, PUT_DOUBT_M);
        let best = self.locator.handle_sweep(sweep);
        let offset = best.pose.to(former);
        if best.confidence > 0.0
            && offset.position().length() < SAME_POSE_M
            && offset.yaw.abs() < SAME_POSE_RAD
        {
            self.locator.place(best.pose);
        }
    }

    /// Takes the word of a better localiser, unless it is sure that it is there.
    pub(super) fn handle_fix(&mut self, pose: Pose) {
        if self.fix.and_then(MapFix::tracked).is_none_or(|own| own.distance(pose) > PUT_DOUBT_M) {
            self.locator.place(pose);
        }
    }

    pub(super) fn handle_sighting(&mut self, now: Duration, spots: &[Point]) {
        if !spots.is_empty() && self.sighted.is_none_or(|then| now - then >= SIGHTING_EVERY) {
            self.sighted = Some(now);
            self.locator.handle_sighting(spots, SIGHTING_DOUBT_M);
        }
    }
}
