//! A route, prepared for following.

use std::sync::Arc;

use geometry::Pose;
use localisation::Localiser;
use localisation::landmarks::{LandmarkMap, PreparedLook};
use model::{BadRoute, FreeRoom, Guidance, Line, Look, LookLabel, RouteId, Square, TaughtRoute};
use vision::Encoding;

use super::paper_route::PaperRoute;
use super::path::Path;
use crate::FollowerKind;

/// A later look at a section of one course. Cheap to clone.
#[derive(Debug, Clone)]
pub struct CourseLook {
    landmarks: Arc<PreparedLook>,
    encodings: Arc<[Encoding]>,
}

impl CourseLook {
    /// Which it is.
    pub fn label(&self) -> LookLabel {
        self.landmarks.label
    }
}

/// All that a robot needs on board to follow a route without the network.
#[derive(Debug, Clone)]
pub struct Course {
    pub(crate) id: RouteId,
    /// By the map or by tape, the path is in the map's frame, and there are no landmarks or views.
    pub(crate) guidance: Guidance,
    pub(crate) path: Path,
    pub(crate) rooms: Vec<FreeRoom>,
    pub(crate) landmarks: LandmarkMap,
    /// The teacher's odometry at each view, and the encoding of its picture.
    odometry: Vec<Pose>,
    encodings: Vec<Encoding>,
    /// Knows this route's views, and has seen nothing yet.
    pub(crate) localiser: Localiser,
    pub(crate) paper: Option<Arc<PaperRoute>>,
    /// At the ends of a street of tape.
    pub(crate) squares: Vec<(Square, Pose)>,
}

impl Course {
    /// Prepares a route. That takes milliseconds for each view, so it is no job for the control loop.
    pub fn new(route: &TaughtRoute, follower: FollowerKind) -> Result<Self, BadRoute> {
        TaughtRoute::check_view_count(route.views.len())?;
        let landmarks = LandmarkMap::new(route);
        let path = Path::new(route.views.iter().map(|view| (view.pose, view.motion)));
        let path = match follower {
            FollowerKind::Landmarks => path.through(|view| landmarks.pose(view)),
            FollowerKind::Paper | FollowerKind::Odometry => path,
        };

        let encodings: Vec<_> = route
            .views
            .iter()
            .map(|view| Encoding::of_camera(&view.picture, &route.camera))
            .collect();
        let along_m: Vec<f64> = (0..encodings.len()).map(|view| path.along_m(view)).collect();
        let mut localiser = Localiser::new();
        localiser.add_route(route.id, &encodings, Some(&along_m)).map_err(|_| BadRoute::TooLong)?;
        Ok(Self {
            id: route.id,
            guidance: Guidance::Views,
            path,
            rooms: route.views.iter().map(|view| view.room).collect(),
            landmarks,
            odometry: route.views.iter().map(|view| view.pose).collect(),
            encodings,
            localiser,
            squares: Vec::new(),
            paper: (follower == FollowerKind::Paper).then(|| PaperRoute::new(route).into()),
        })
    }

    /// Prepares a route's line, which has at least two waypoints.
    pub fn on_map(line: &Line) -> Self {
        Self {
            id: line.id,
            guidance: if line.squares.is_empty() { Guidance::Map } else { Guidance::Tape },
            squares: line.squares.clone(),
            path: Path::of_line(line),
            rooms: line.waypoints.iter().map(|waypoint| waypoint.room).collect(),
            landmarks: LandmarkMap::default(),
            odometry: Vec::new(),
            encodings: Vec::new(),
            localiser: Localiser::new(),
            paper: None,
        }
    }

    /// Prepares a look, unless it does not fit this route. That is no job for the control loop either.
    pub fn prepare(&self, look: &Look, label: LookLabel) -> Option<CourseLook> {
        let encode = |view: &model::View| Encoding::of_camera(&view.picture, &look.pass.camera);
        Some(CourseLook {
            landmarks: PreparedLook::new(&self.landmarks, look, label)?.into(),
            encodings: look.pass.views.iter().map(encode).collect(),
        })
    }

    /// A course that is as taught, with some looks added. They are given oldest first.
    pub fn with_looks(&self, looks: &[CourseLook]) -> Self {
        let (mut course, mut newest) = (self.clone(), self.encodings.clone());
        for CourseLook { landmarks, encodings } in looks {
            newest[landmarks.views()].clone_from_slice(encodings);
            course.landmarks.looks.push(landmarks.clone());
        }
        if !looks.is_empty() {
            _ = course.localiser.add_look(self.id, &newest);
        }
        course
    }

    /// The looks that it has.
    pub fn looks(&self) -> impl Iterator<Item = LookLabel> {
        self.landmarks.looks.iter().map(|look| look.label)
    }

    /// A pose near a view, in the frame of the teacher's odometry. The path has had its drift taken out.
    pub(crate) fn in_odometry(&self, view: usize, pose: Pose) -> Pose {
        self.odometry[view] * self.path.pose(view).to(pose)
    }

    /// How it is followed.
    pub fn guidance(&self) -> Guidance {
        self.guidance
    }

    /// Which teaching this was prepared from.
    pub fn id(&self) -> RouteId {
        self.id
    }

    /// How many views it has, which decides how much memory it takes.
    pub fn view_count(&self) -> usize {
        self.rooms.len()
    }
}
