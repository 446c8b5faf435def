//! What a coordinator tells a robot.
//!
//! It is state, not events: the coordinator says which plan and grant a robot should have, and that can
//! be repeated or lost without harm.

use geometry::Point;
use serde::{Deserialize, Serialize};

use crate::{Action, OffRouteTask, PhotoId, RouteId, Task};

/// A spot on a route.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct RoutePosition {
    /// The route.
    pub route: RouteId,
    /// Metres from its start.
    pub along_m: f64,
}

/// A part of a route.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Stretch {
    /// The route.
    pub route: RouteId,
    /// Metres from the route's start to where it begins.
    pub from_m: f64,
    /// Metres from the route's start to where the stretch ends.
    pub to_m: f64,
}

impl Stretch {
    /// Where it begins.
    pub fn start(self) -> RoutePosition {
        RoutePosition { route: self.route, along_m: self.from_m }
    }

    /// Where it ends.
    pub fn end(self) -> RoutePosition {
        RoutePosition { route: self.route, along_m: self.to_m }
    }

    /// How long it is.
    pub fn length_m(self) -> f64 {
        self.to_m - self.from_m
    }
}

/// A stretch of a plan, which begins where the one before it ends.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Leg {
    /// What to follow.
    pub stretch: Stretch,
    /// The turn to the left from the route that the robot last followed onto this leg, if that is known.
    pub turn_rad: Option<f64>,
    /// How to follow it.
    #[serde(default)]
    pub guidance: Guidance,
}

/// How a route is followed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Guidance {
    /// By camera, along its taught views.
    #[default]
    Views,
    /// By laser, along its line on the site's map.
    Map,
    /// By camera, along floor tape from one coded square to another.
    Tape,
}

impl Guidance {
    /// Every kind.
    pub const ALL: [Self; 3] = [Self::Views, Self::Map, Self::Tape];
}

/// A part of a plan that is to be driven slowly.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct SpeedLimit {
    /// Metres along the plan to where it begins.
    pub from_m: f64,
    /// Metres along the plan to where the limit ends.
    pub to_m: f64,
    /// Metres a second.
    pub speed: f64,
}

/// One thing for a robot to do.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// Different for every plan that a site makes.
    pub id: u64,
    /// Changes when the robot is found or said to be somewhere, and must forget where it thought it was.
    pub placement: u64,
    /// What it is for.
    pub purpose: Purpose,
    /// The way.
    pub legs: Vec<Leg>,
    /// How much of the way was granted under earlier plans. The robot is somewhere on that part.
    pub inherited_m: f64,
    /// The slow zones on the way.
    pub speed_limits: Vec<SpeedLimit>,
    /// The metres along the plan from which the way is granted only while a door, or a lift's doors, are open.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub doors_m: Vec<f64>,
    /// What the dock looks like, if it lies beyond the end of the way and is to be found by that.
    #[serde(default)]
    pub dock_photo: Option<PhotoId>,
}

impl Plan {
    /// A robot this close to a part of a plan is on it.
    const SLACK_M: f64 = 0.4;

    /// A plan with no legs, and no id yet.
    pub fn new(purpose: Purpose) -> Self {
        Self {
            id: 0,
            placement: 0,
            purpose,
            legs: Vec::new(),
            inherited_m: 0.0,
            speed_limits: Vec::new(),
            doors_m: Vec::new(),
            dock_photo: None,
        }
    }

    /// A plan that has a robot stop where it is.
    pub fn halt() -> Self {
        Self::new(Purpose::Halt)
    }

    /// The metres along the plan at which a leg begins, or at which it ends if there is no such leg.
    pub fn metres_to(&self, leg: usize) -> f64 {
        self.legs.iter().take(leg).map(|leg| leg.stretch.length_m()).sum()
    }

    /// How long the way is.
    pub fn length_m(&self) -> f64 {
        self.metres_to(self.legs.len())
    }

    /// The photo that a robot needs for it.
    pub fn photo(&self) -> Option<PhotoId> {
        if let Purpose::OffRoute(OffRouteTask::Photo(id)) = self.purpose {
            Some(id)
        } else {
            self.dock_photo
        }
    }

    /// The stretches between two distances along the plan.
    pub fn between(&self, from_m: f64, to_m: f64) -> impl Iterator<Item = Stretch> {
        let mut next_m = 0.0;
        self.legs.iter().filter_map(move |&Leg { stretch, .. }| {
            let shift_m = stretch.from_m - next_m;
            next_m += stretch.length_m();
            let (from_m, to_m) =
                (stretch.from_m.max(from_m + shift_m), stretch.to_m.min(to_m + shift_m));
            (from_m < to_m).then_some(Stretch { from_m, to_m, ..stretch })
        })
    }

    /// The leg on whose inherited part a spot lies.
    pub fn inherited_leg(&self, at: RoutePosition) -> Option<usize> {
        (0..self.legs.len()).find(|&leg| {
            let (stretch, left_m) =
                (self.legs[leg].stretch, self.inherited_m - self.metres_to(leg));
            let inherited = stretch.from_m - Self::SLACK_M
                ..stretch.to_m.min(stretch.from_m + left_m) + Self::SLACK_M;
            stretch.route == at.route && left_m > -1e-6 && inherited.contains(&at.along_m)
        })
    }
}

/// What a plan is for.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Purpose {
    /// To reach the end of the way.
    Travel,
    /// To reach the end of the way, watching for changes.
    Patrol,
    /// To reach the end of the way, and stop on a charger's contacts with current flowing.
    Dock,
    /// To stop at once, and say where. The way is what the robot may have been driving.
    Halt,
    /// To look round, and say where the robot may be.
    Locate,
    /// To show or speak some text.
    Say(String),
    /// To take a picture.
    Picture,
    /// To map all that can be reached, together with the others that do.
    Explore,
    /// To drive to the nearest of some spots of the site's map, which lie on routes.
    Join(Vec<Point>),
    /// To do something off the routes.
    #[serde(rename = "venture")]
    OffRoute(OffRouteTask),
    /// For a companion.
    Task(Task),
    /// To do some work where it stands.
    Action(Action),
}

impl Purpose {
    /// Whether it has the robot drive along a way.
    pub fn is_a_trip(&self) -> bool {
        match self {
            Self::Travel | Self::Patrol | Self::Dock => true,
            Self::Halt
            | Self::Locate
            | Self::Say(_)
            | Self::Picture
            | Self::Explore
            | Self::Join(_)
            | Self::OffRoute(_)
            | Self::Task(_)
            | Self::Action(_) => false,
        }
    }

    /// What it has the robot do in a zone, if anything.
    pub fn off_route_task(&self) -> Option<OffRouteTask> {
        if let Self::OffRoute(task) = self { Some(*task) } else { None }
    }
}

/// The space that is reserved for a robot.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Grant {
    /// How far along its plan the robot may drive. For a robot that follows another, the total distance that it may
    /// drive.
    pub until_m: f64,
    /// Which of its [requests for room](crate::Report::detour) the berths answer.
    pub detour: Option<u32>,
    /// Where it may leave the way.
    pub berths: Vec<Berth>,
    /// On an off-route task: how far it may go from where it left the routes, or last had its leader in sight.
    pub zone_m: f64,
    /// The most metres a second, while another robot follows this one.
    pub max_speed: Option<f64>,
}

/// A disc of room around a spot of a plan.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Berth {
    /// Metres along the plan to its middle.
    pub at_m: f64,
    /// How far from there the robot's centre may go.
    pub aside_m: f64,
}

/// All that a robot is told.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Assignment {
    /// What it should be doing.
    pub plan: Option<Plan>,
    /// Where the robot may drive.
    pub grant: Grant,
}
