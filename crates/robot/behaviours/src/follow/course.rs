//! A route, prepared for following.

use geometry::Pose;
use localisation::Localiser;
use localisation::landmarks::LandmarkMap;
use model::{BadRoute, FreeRoom, Guidance, Line, RouteId, Square, TaughtRoute};
use vision::Encoding;

use super::paper_route::PaperRoute;
use super::path::Path;
use crate::FollowerKind;

/// All that a robot needs on board to follow a route without the network.
#[derive(Debug)]
pub struct Course {
    pub(crate) id: RouteId,
    /// By the map or by tape, the path is in the map's frame, and there are no landmarks or views.
    pub(crate) guidance: Guidance,
    pub(crate) path: Path,
    pub(crate) rooms: Vec<FreeRoom>,
    pub(crate) landmarks: LandmarkMap,
    /// Knows this route's views, and has seen nothing yet.
    pub(crate) localiser: Localiser,
    pub(crate) paper: Option<PaperRoute>,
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
            localiser,
            squares: Vec::new(),
            paper: (follower == FollowerKind::Paper).then(|| PaperRoute::new(route)),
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
            localiser: Localiser::new(),
            paper: None,
        }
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
