//! Finding ties between routes from their pictures, by the landmarks that robots follow them with.

mod meeting;
mod overlap;

use std::ops::Range;

use geometry::Pose;
use localisation::landmarks::{Agreement, LandmarkMap, PreparedFrame, Tracker};
pub(crate) use meeting::{End, Meeting, Panorama};
use model::{Camera, TaughtRoute, View};
pub(crate) use overlap::Overlaps;

/// The landmarks of some views of a route, for poses in the frame of its teacher's odometry.
pub(crate) struct Landmarks {
    pub(crate) map: LandmarkMap,
    odometry: Vec<Pose>,
}

impl Landmarks {
    pub(crate) fn new(route: &TaughtRoute) -> Self {
        Self {
            map: LandmarkMap::new(route),
            odometry: route.views.iter().map(|view| view.pose).collect(),
        }
    }

    /// Where a view of any route was taken, if that was near `guess`.
    pub(crate) fn locate(
        &self,
        views: Range<usize>,
        guess: Pose,
        view: &View,
        camera: Camera,
    ) -> (Pose, Agreement) {
        // The map has corrected the teacher's drift, so the two frames agree only around one view.
        let odometry_from_map = |view: usize| self.odometry[view] * self.map.pose(view).inverse();
        let distance_m = |view: &usize| self.odometry[*view].distance(guess);
        let nearest =
            views.clone().min_by(|a, b| distance_m(a).total_cmp(&distance_m(b))).unwrap_or(0);
        let sight = PreparedFrame::at_rest(&vision::shrink(&view.picture), camera, Pose::default());
        let (tracker, agreement) =
            Tracker::acquire(&self.map, views, odometry_from_map(nearest).to(guess), &sight);
        (odometry_from_map(agreement.view) * tracker.pose(Pose::default()), agreement)
    }
}

/// The metres from a route's start to each view.
pub(crate) fn along_m(route: &TaughtRoute) -> Vec<f64> {
    crate::shape::distances(route.views.iter().map(|view| view.pose))
}
