//! What passes between a laser robot's pilot, its navigator and the coordinator's atlas.
//!
//! The navigator maps, locates and plans beside the control loop. A robot that maps sends the keys of its
//! SLAM as a sheet, and the atlas joins that to the others.

use std::sync::Arc;
use std::time::Duration;

use geometry::{Grid, Key, Point, Pose, Sweep};

use crate::{Camera, Colours, FixState, FreeRoom, Lamp, Marker, Picture, RouteId, Square};

/// The most cells along a side of the site's map: 409 m at 5 cm.
pub const MAX_MAP_SIDE: usize = 8192;

/// A route as it lies on the site's map.
#[derive(Debug, Clone, PartialEq)]
pub struct Line {
    /// The route.
    pub id: RouteId,
    /// Its usual metres a second.
    pub speed: f64,
    /// At least two, from the start to the goal.
    pub waypoints: Vec<Waypoint>,
    /// If it is a street of floor tape: the square at each end, and how that lies.
    pub squares: Vec<(Square, Pose)>,
}

/// One spot of a line.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Waypoint {
    /// Metres from the start, as plans count them.
    pub along_m: f64,
    /// On the map.
    pub pose: Pose,
    /// How far the map's walls are.
    pub room: FreeRoom,
}

/// A pose on the site's map, and how sure that is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MapFix {
    /// The likeliest, given in every state.
    pub pose: Pose,
    /// The chance that it is right, or nearly.
    pub confidence: f32,
    /// What the robot should make of it.
    pub state: FixState,
}

impl MapFix {
    /// The pose, if it is sure.
    pub fn tracked(self) -> Option<Pose> {
        (self.state == FixState::Tracking).then_some(self.pose)
    }
}

/// What a pilot hands its navigator after a step with a new scan, or without a laser a new picture of the ceiling.
#[derive(Debug, Clone)]
pub struct Observation {
    /// When the scan was taken.
    pub taken: Duration,
    /// The scan, which is empty without a laser.
    pub sweep: Sweep,
    /// The camera's colours, with that camera as it stood in the sweep's frame.
    pub colours: Option<(Arc<Colours>, Camera)>,
    /// Whether an operator wants a map made.
    pub is_mapping: bool,
    /// The fisheye's latest picture, with the odometry pose that it was taken from.
    pub ceiling: Option<(Arc<Picture>, Pose)>,
    /// Whether an operator wants the lights surveyed.
    pub is_surveying: bool,
    /// The id of a plan that leaves the routes, and what it is for.
    pub roaming_goal: Option<(u64, RoamingGoal)>,
    /// That of the latest plan, or 0. With each new one, the robot may be on another floor.
    pub placement: u64,
    /// Where on the map that placement says the robot is, until it has set off.
    pub expected_at: Option<Point>,
}

/// What a roaming robot is after.
#[derive(Debug, Clone, PartialEq)]
pub enum RoamingGoal {
    /// To map all that can be reached.
    Explore,
    /// To reach the nearest of these spots of the site's map.
    Join(Vec<Point>),
}

/// What a navigator tells its pilot about an observation.
#[derive(Debug, Clone, PartialEq)]
pub struct Bearings {
    /// When the observation was taken.
    pub taken: Duration,
    /// The observation's placement. `None` in a recording that lacks it.
    pub placement: Option<u64>,
    /// Where the origin of odometry lies on the map of the robot's floor. `None` until the robot is sure to have that map.
    pub fix: Option<MapFix>,
    /// The id of the roaming goal's plan, and what to do about it.
    pub advice: Option<(u64, Advice)>,
}

/// How a roaming robot is to go on.
#[derive(Debug, Clone, PartialEq)]
pub enum Advice {
    /// Through these points of the odometry frame. There are none while something is in the way.
    Go(Vec<Point>),
    /// The roaming goal has been achieved.
    Done,
    /// The roaming goal cannot be achieved, for this reason.
    Failed(String),
}

/// What a navigator tells the atlas. Points are on its sheet if it has one, and else on the site's map.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct MapReport {
    /// What the robot wears.
    pub marker: Option<Marker>,
    /// The map that it is making.
    pub sheet: Option<LocalMap>,
    /// Where it is, if it is sure.
    pub position: Option<Point>,
    /// The frontier that it is making for.
    pub goal: Option<Point>,
    /// The markers that it has just seen, each with samples of where that may be.
    pub markers: Vec<(Marker, Vec<Point>)>,
    /// The revision of the map that it holds, or 0.
    pub revision: u64,
    /// The revision of the site's lights that it holds, if it has a use for them.
    pub lights_revision: Option<u64>,
    /// The lights of a survey that has ended, until a report with them has been answered.
    pub surveyed: Vec<Lamp>,
}

/// The next part of one robot's own map. Its frame is that of the keys' local poses.
#[derive(Debug, Clone, PartialEq)]
pub struct LocalMap {
    /// Different for each that a robot begins.
    pub id: u64,
    /// How many keys came before these. Sending some again is harmless.
    pub first: u32,
    /// At most [`Self::MAX_KEYS`].
    pub keys: Vec<Key>,
    /// With the first key: the frame of the site's map, and the sheet's pose in that, if the robot knows.
    pub placement: Option<(u64, Pose)>,
    /// Whether no more keys will come.
    pub is_finished: bool,
}

impl LocalMap {
    /// The most keys in one report.
    pub const MAX_KEYS: usize = 50;
}

/// What the atlas answers. Points are on the map that it is about.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Briefing {
    /// Stands for the map that the robot's sheet is part of, or else the site's. 0 if there is none.
    pub frame: u64,
    /// Whether `frame` is the site's map.
    pub is_site: bool,
    /// Changes whenever the map does.
    pub revision: u64,
    /// The map, unless the robot holds it.
    pub grid: Option<Arc<Grid>>,
    /// Where the sheet lies, near its latest key. `None` if the atlas lacks its beginning.
    pub placement: Option<Pose>,
    /// Where other explorers are going.
    pub claims: Vec<Point>,
    /// Samples of where another robot has just seen this one.
    pub seen_at: Vec<Point>,
    /// The site's lights, if the robot wants them and holds another revision.
    pub lights: Option<Lights>,
}

/// The lights on a site's ceiling.
#[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Lights {
    /// Changes whenever the lamps do. 0 if there have never been any.
    pub revision: u64,
    /// On the site's map.
    pub lamps: Vec<Lamp>,
}

impl Lights {
    /// What to tell a robot that has reported the revision that it holds.
    pub fn news_for(&self, held: Option<u64>) -> Option<Self> {
        held.is_some_and(|held| held != self.revision).then(|| self.clone())
    }
}
