//! Finding ties between routes from their pictures, by the landmarks that robots follow them with.

mod meeting;
mod overlap;

use std::ops::Range;

use geometry::Pose;
use localisation::landmarks::{Agreement, LandmarkMap, Sight, Tracker};
pub(crate) use meeting::{End, Panorama};
use model::{Camera, TaughtRoute, View};
pub(crate) use overlap::Overlaps;

/// Where in a route's frame a view of any route was taken, if that was near `guess`.
fn locate(
    map: &LandmarkMap,
    views: Range<usize>,
    guess: Pose,
    view: &View,
    camera: Camera,
) -> (Pose, Agreement) {
    let sight = Sight::new(&vision::shrink(&view.picture), camera, Pose::default());
    let (tracker, agreement) = Tracker::acquire(map, views, guess, &sight);
    (tracker.pose(Pose::default()), agreement)
}

/// The metres from a route's start to each view.
pub(crate) fn along_m(route: &TaughtRoute) -> Vec<f64> {
    crate::shape::distances(route.views.iter().map(|view| view.pose))
}
