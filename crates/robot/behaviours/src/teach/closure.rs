//! Noticing that a route which is being taught has come back to its start.

use std::sync::Arc;

use geometry::{Pose, wrap_angle};
use localisation::landmarks::{LandmarkMap, PreparedFrame, Tracker};
use model::{Camera, RouteId, TaughtRoute, View};

/// The start's landmarks are triangulated from this many views.
const START_VIEWS: usize = 5;
/// A shorter way round is no loop.
const MIN_LOOP_M: f64 = 4.0;
/// Odometry must put the robot this near to the start, and further by a share of the distance driven.
/// That tells the start from another corner that looks like it.
const NEAR_M: f64 = 1.0;
const DRIFT_SHARE: f64 = 0.12;
const NEAR_RAD: f64 = 1.0;
/// The loop is closed while the camera puts the robot this near to the start.
const CLOSED_M: f64 = 0.5;
/// A look takes a few milliseconds, so only one picture in this many gets one.
const LOOK_EVERY: u32 = 3;

#[derive(Debug, Default)]
pub(super) struct Closure {
    pub(super) is_closed: bool,
    start: Option<LandmarkMap>,
    driven_m: f64,
    pose: Pose,
    pictures: u32,
}

impl Closure {
    /// Takes the newest view, and those that have been kept.
    pub(super) fn observe(&mut self, view: &View, kept: &[Arc<View>], camera: Camera) {
        self.driven_m += std::mem::replace(&mut self.pose, view.pose).distance(view.pose);
        self.pictures += 1;
        let may_be_back = self.driven_m > MIN_LOOP_M
            && view.pose.position().length()
                < (NEAR_M + DRIFT_SHARE * self.driven_m).min(self.driven_m / 2.0)
            && wrap_angle(view.pose.yaw).abs() < NEAR_RAD;
        if !may_be_back {
            return self.is_closed = false;
        }
        if self.pictures.is_multiple_of(LOOK_EVERY) {
            let views = kept.len().min(START_VIEWS);
            let start = self.start.get_or_insert_with(|| {
                let views = kept[..views].iter().map(|view| View::clone(view)).collect();
                LandmarkMap::new(&TaughtRoute {
                    panorama: Vec::new(),
                    id: RouteId(0),
                    camera,
                    views,
                })
            });
            let (tracker, agreement) = Tracker::acquire(
                start,
                0..views,
                Pose::default(),
                &PreparedFrame::at_rest(&view.picture, camera, view.pose),
            );
            self.is_closed =
                agreement.is_clear() && tracker.pose(view.pose).position().length() < CLOSED_M;
        }
    }
}
