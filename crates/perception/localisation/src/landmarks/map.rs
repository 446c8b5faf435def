//! The landmarks of a taught route.

use std::ops::Range;
use std::sync::Arc;

use geometry::{Pose, wrap_angle};
use model::{Camera, Lens, Picture, TaughtRoute, View};

use super::RecentOdometry;
use super::bundle::{Bundle, Slack, Unknowns};
use super::keyframe::{Keyframe, USUAL_DEVIATION};
use super::look::PreparedLook;
use super::viewpoint::{HEIGHT, PITCH, ROLL, Viewpoint};

/// A route is adjusted in parts of this many views, which bounds the memory that it takes.
const PART_VIEWS: usize = 128;
/// The lens of an uncalibrated camera is doubted if its matches typically misfit by this much. Another takes its
/// place if that brings them down to this share.
const POOR_FIT_PX: f64 = 0.18;
const BETTER_FIT: f64 = 0.75;
/// The views on each side of a part that its own landmarks are looked for in.
const MARGIN_VIEWS: usize = 8;
/// The floor's slope is the median tilt of a view and so many on each side, which leaves out the camera's sway.
const SLOPE_VIEWS: usize = 4;
/// The share of itself by which an inverse depth may be off however well its matches fit, since the poses that it
/// was triangulated from are not exact.
const DEPTH_ERROR: f64 = 0.05;
/// In choosing the nearest view, a radian counts as this many metres.
const METRES_PER_RAD: f64 = 1.5;

/// The floor under a view, compared with the level plane of the route's frame.
#[derive(Debug, Clone, Copy)]
pub(super) struct Floor {
    height_m: f64,
    pitch_rad: f64,
    roll_rad: f64,
}

impl Floor {
    /// The viewpoint of a camera on a robot that stands on this floor.
    pub(super) fn viewpoint(
        self,
        ground: Pose,
        height_m: f64,
        pitch_rad: f64,
        roll_rad: f64,
    ) -> Viewpoint {
        Viewpoint::new(
            ground,
            self.height_m + height_m,
            self.pitch_rad + pitch_rad,
            self.roll_rad + roll_rad,
        )
    }

    fn under(view: usize, viewpoints: &[Viewpoint], camera: &Camera) -> Self {
        let around = &viewpoints
            [view.saturating_sub(SLOPE_VIEWS)..viewpoints.len().min(view + SLOPE_VIEWS + 1)];
        let median = |coordinate: usize| {
            let mut values = Vec::from_iter(around.iter().map(|it| it.coordinates()[coordinate]));
            values.sort_by(f64::total_cmp);
            values[values.len() / 2]
        };
        Self {
            height_m: viewpoints[view].coordinates()[HEIGHT] - camera.height_m,
            pitch_rad: median(PITCH) - camera.pitch_rad,
            roll_rad: median(ROLL) - camera.roll_rad,
        }
    }
}

#[derive(Debug)]
struct MapView {
    keyframe: Keyframe,
    floor: Floor,
    /// The teacher's pose, after bundle adjustment.
    pose: Pose,
}

/// The landmarks of each view of one route, and where the views were really taken. Cheap to clone.
#[derive(Debug, Clone, Default)]
pub struct LandmarkMap {
    views: Vec<Arc<MapView>>,
    /// Later looks at its sections.
    pub looks: Vec<Arc<PreparedLook>>,
    /// What was stated of the teacher's lens, and what its pictures show, if it was not calibrated.
    lenses: Option<[Lens; 2]>,
}

impl LandmarkMap {
    /// Finds and triangulates the landmarks, in a few milliseconds for each view.
    pub fn new(route: &TaughtRoute) -> Self {
        let mut map = Self::default();
        while map.views.len() < route.views.len() {
            map.add_part(route);
        }
        map
    }

    fn add_part(&mut self, route: &TaughtRoute) {
        let done = self.views.len();
        let first = done.saturating_sub(MARGIN_VIEWS);
        let end = route.views.len().min(done + PART_VIEWS + MARGIN_VIEWS);
        let (views, stated) = (
            &route.views[first..end],
            Camera { lens: self.lens_of(&route.camera), ..route.camera },
        );
        let mut bundle = adjust(views, &stated, Unknowns::Mount);
        if done == 0 && !stated.is_calibrated {
            bundle = with_better_lens(views, &stated, bundle);
            self.lenses = Some([stated.lens, bundle.camera().lens]);
        }
        let (camera, keyframes) = (bundle.camera(), bundle.into_keyframes());
        let viewpoints = Vec::from_iter(keyframes.iter().map(|keyframe| keyframe.viewpoint));
        let map_from_part = self.views.last().map_or(Pose::default(), |last| {
            last.keyframe.viewpoint.ground() * viewpoints[done - 1 - first].ground().inverse()
        });
        let kept = if end == route.views.len() { usize::MAX } else { PART_VIEWS };
        for (view, mut keyframe) in keyframes.into_iter().enumerate().skip(done - first).take(kept)
        {
            keyframe.viewpoint = keyframe.viewpoint.reframed(map_from_part);
            for landmark in &mut keyframe.landmarks {
                // What shows no parallax lies straight ahead, where things are usually far. Taking it for near
                // would let it vouch for a sideways position that it cannot see.
                landmark.inverse_depth =
                    (landmark.inverse_depth - landmark.variance / USUAL_DEVIATION).max(0.0);
                landmark.variance += (DEPTH_ERROR * landmark.inverse_depth).powi(2);
            }
            let pose = keyframe.viewpoint.ground() * camera.robot_from_camera.inverse();
            self.views.push(Arc::new(MapView {
                keyframe,
                floor: Floor::under(view, &viewpoints, &camera),
                pose,
            }));
        }
    }

    /// The keyframe and the adjusted pose of each view of a pass.
    pub(super) fn keyframes_of(
        pass: &TaughtRoute,
    ) -> impl Iterator<Item = (Keyframe, Pose)> + use<> {
        let views = Self::new(pass).views.into_iter().filter_map(Arc::into_inner);
        views.map(|view| (view.keyframe, view.pose))
    }

    /// The looks that cover a view.
    pub(super) fn looks_at(&self, view: usize) -> impl Iterator<Item = &PreparedLook> {
        self.looks.iter().map(Arc::as_ref).filter(move |look| look.views().contains(&view))
    }

    /// What a patrol compares with at a view: the look that an operator has accepted, or else the taught picture.
    pub(super) fn baseline(&self, view: usize) -> &Keyframe {
        let accepted = self.looks_at(view).filter(|look| look.label.is_baseline).last();
        accepted.and_then(|look| look.keyframe(view)).unwrap_or(self.keyframe(view))
    }

    /// A view's picture, as it was taught or has been accepted since.
    pub fn picture(&self, view: usize) -> &Picture {
        &self.baseline(view).picture
    }

    /// Where the teacher was at a view. The first is where its odometry says, and the rest are adjusted.
    pub fn pose(&self, view: usize) -> Pose {
        self.views[view].pose
    }

    /// How many landmarks a view has as it was taught.
    pub fn landmark_count(&self, view: usize) -> usize {
        self.keyframe(view).landmarks.len()
    }

    /// The best guess at a camera's lens. An uncalibrated one that is described as the teacher's was is taken to be
    /// of the same make.
    pub fn lens_of(&self, camera: &Camera) -> Lens {
        let alike =
            self.lenses.filter(|[stated, _]| !camera.is_calibrated && *stated == camera.lens);
        alike.map_or(camera.lens, |[_, found]| found)
    }

    pub(super) fn view_count(&self) -> usize {
        self.views.len()
    }

    pub(super) fn keyframe(&self, view: usize) -> &Keyframe {
        &self.views[view].keyframe
    }

    pub(super) fn floor(&self, view: usize) -> Floor {
        self.views[view].floor
    }

    /// The one of some views that was taken nearest to a camera's pose.
    pub(super) fn nearest_view(&self, views: Range<usize>, camera: Pose) -> usize {
        let remoteness = |view: &usize| {
            let taught = self.keyframe(*view).viewpoint.ground();
            taught.distance(camera) + METRES_PER_RAD * wrap_angle(taught.yaw - camera.yaw).abs()
        };
        views.min_by(|a, b| remoteness(a).total_cmp(&remoteness(b))).unwrap_or(0)
    }
}

/// Some views in a row, adjusted.
fn adjust(views: &[View], stated: &Camera, unknowns: Unknowns) -> Bundle {
    let pictures = views.iter().map(|view| {
        (vision::shrink(&view.picture), RecentOdometry::steady(view.pose, view.motion, stated))
    });
    let mut bundle = Bundle::new(pictures, *stated, unknowns);
    match unknowns {
        Unknowns::Mount => {
            bundle.match_neighbours(&[1], Slack::ODOMETRY);
            bundle.adjust();
            bundle.match_neighbours(&[2], Slack::ADJUSTED);
        }
        Unknowns::MountAndLens => bundle.settle_lens(),
    }
    // A short baseline leaves little room for a false match, and narrows the search in a longer one.
    for gaps in [&[3][..], &[5, MARGIN_VIEWS]] {
        bundle.match_neighbours(gaps, Slack::ADJUSTED);
        bundle.adjust();
    }
    bundle
}

/// Adjusts the views again with the lens among the unknowns, if the stated lens fits badly. Keeps `as_stated` unless
/// the result fits clearly better.
fn with_better_lens(views: &[View], stated: &Camera, as_stated: Bundle) -> Bundle {
    let misfit_px = as_stated.misfit_px();
    let free = (misfit_px > POOR_FIT_PX).then(|| adjust(views, stated, Unknowns::MountAndLens));
    free.filter(|free| free.misfit_px() < BETTER_FIT * misfit_px).unwrap_or(as_stated)
}
