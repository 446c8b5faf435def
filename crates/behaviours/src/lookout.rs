//! Watching, on a patrol, for stretches that look different from how they were taught.

use model::{Body, RoutePosition};

use crate::follow::Follower;
use crate::senses::Senses;

/// A picture is compared only if it was taken this close to a view, so that little but the cameras'
/// heights sets them apart.
const SAME_SPOT_M: f64 = 0.06;
const SAME_HEADING_RAD: f64 = 0.1;
/// The changed part of a picture that counts, in square radians: a person at about 6 m.
const MIN_CHANGE_SR: f64 = 0.018;
/// A change must show in this many views running, which noise and a slip of the pose do not.
const CONFIRMING_VIEWS: u32 = 3;
/// A change is visible along about this much of the route, and is reported once.
const STRETCH_M: f64 = 6.0;

#[derive(Debug, Default)]
pub(crate) struct Lookout {
    last_view: Option<usize>,
    views_running: u32,
    /// Where changes have been seen on this patrol.
    known: Vec<RoutePosition>,
}

impl Lookout {
    /// Returns the view that this step's picture differs from, if that is news.
    pub(crate) fn watch(
        &mut self,
        follower: &Follower,
        senses: &Senses,
        body: &Body,
    ) -> Option<usize> {
        let (belief, glimpse) =
            (follower.belief.filter(|belief| belief.is_confirmed)?, senses.glimpse.as_ref()?);
        let pose = belief.pose * senses.odometry().to(glimpse.odometry);
        let offset = follower.course.path.pose(belief.view).to(pose);
        let is_at_view =
            offset.position().length() < SAME_SPOT_M && offset.yaw.abs() < SAME_HEADING_RAD;
        if !is_at_view || self.last_view.replace(belief.view) == Some(belief.view) {
            return None;
        }
        let landmarks = &follower.course.landmarks;
        let has_changed =
            landmarks.largest_change_sr(belief.view, &glimpse.picture, &body.camera, pose)
                >= MIN_CHANGE_SR;
        self.views_running = if has_changed { self.views_running + 1 } else { 0 };

        let here = follower.position();
        let is_known = self
            .known
            .iter()
            .any(|at| at.route == here.route && (at.along_m - here.along_m).abs() < STRETCH_M);
        (self.views_running >= CONFIRMING_VIEWS && !is_known).then(|| {
            self.known.push(here);
            belief.view
        })
    }
}
