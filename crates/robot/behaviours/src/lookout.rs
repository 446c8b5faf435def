//! Watching, on a patrol, for stretches that look different from how they were taught.

use model::RoutePosition;

use crate::follow::Follower;
use crate::guide::CameraFix;
use crate::senses::Senses;

/// A picture is compared only if it was taken this close to a view, so that little but the cameras'
/// heights sets them apart.
const SAME_SPOT_M: f64 = 0.06;
const SAME_HEADING_RAD: f64 = 0.1;
/// The changed part of a picture that counts, in square radians: a person at about 6 m.
const MIN_CHANGE_SR: f64 = 0.014;
/// A change must show in this many views running, which noise and a slip of the pose do not.
const CONFIRMING_VIEWS: u32 = 2;
/// A change is visible along about this much of the route, and is reported once.
pub(crate) const STRETCH_M: f64 = 6.0;

#[derive(Debug, Default)]
pub(crate) struct Lookout {
    last_view: Option<usize>,
    views_running: u32,
    /// Where changes have been seen on this patrol.
    known: Vec<RoutePosition>,
    /// Whether the last of those is yet to be reported.
    has_news: bool,
}

impl Lookout {
    /// Whether a change has been seen since the last call.
    pub(crate) fn take_news(&mut self) -> bool {
        std::mem::take(&mut self.has_news)
    }

    /// Compares this step's picture with what was taught or accepted. True if it has found a new change.
    pub(crate) fn watch(&mut self, follower: &Follower, senses: &Senses) -> bool {
        let here = follower.position();
        let is_known = |at: &RoutePosition| {
            at.route == here.route && (at.along_m - here.along_m).abs() < STRETCH_M
        };
        if self.known.iter().any(is_known) {
            return false;
        }
        if let Some(change_sr) = self.compare(follower, senses) {
            self.views_running =
                if change_sr >= MIN_CHANGE_SR { self.views_running + 1 } else { 0 };
        }
        let is_new = self.views_running >= CONFIRMING_VIEWS;
        if is_new {
            self.known.push(here);
            (self.views_running, self.has_news) = (0, true);
        }
        is_new
    }

    /// How much has changed, if this step's picture is the first that was taken at a view.
    fn compare(&mut self, follower: &Follower, senses: &Senses) -> Option<f64> {
        let (belief, working_frame) = (follower.belief?, senses.working_frame.as_ref()?);
        let CameraFix { viewpoint, camera, .. } = belief.confirmed()?;
        let pose = belief.pose * senses.odometry().to(working_frame.recent.at(camera.delay_s));
        let offset = follower.course.path.pose(belief.view).to(pose);
        let is_at_view =
            offset.position().length() < SAME_SPOT_M && offset.yaw.abs() < SAME_HEADING_RAD;
        let landmarks = &follower.course.landmarks;
        (is_at_view && self.last_view.replace(belief.view) != Some(belief.view)).then(|| {
            landmarks.largest_change_sr(belief.view, &working_frame.picture, &camera, &viewpoint)
        })
    }
}
