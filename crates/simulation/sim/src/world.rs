//! The world file: a building as its users describe it. `docs/simulator.md` explains each key.

use std::path::PathBuf;

use geometry::{Point, Pose, Segment};
use model::{Name, PlaceKind, Square};
use serde::Deserialize;

use crate::building::{WorldDoor, WorldFloor, WorldLift, main_name};

/// The text of the built-in office's world file.
pub const OFFICE: &str = include_str!("../worlds/office.toml");

/// That of a lift and a second floor, which can be [added](World::add_floors) to the office.
pub const UPSTAIRS: &str = include_str!("../worlds/upstairs.toml");

/// That of a corridor that is nearly symmetric.
pub const CORRIDOR: &str = include_str!("../worlds/corridor.toml");

/// No coordinate is further from the origin.
pub(crate) const MAX_EXTENT_M: f64 = 1000.0;

/// A building, with the places and routes that are to be taught in it.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct World {
    /// A ROS map_server file, relative to the world's, whose walls are built as well as the rooms.
    pub floor_plan: Option<PathBuf>,
    #[serde(default)]
    pub(crate) drops: Vec<Drop>,
    #[serde(default)]
    pub(crate) floor: Floor,
    #[serde(default)]
    pub(crate) rooms: Vec<Room>,
    /// The ends of each wall that stands by itself.
    #[serde(default)]
    pub(crate) walls: Vec<[Point; 2]>,
    #[serde(default)]
    pub(crate) doorways: Vec<Doorway>,
    #[serde(default)]
    pub(crate) doors: Vec<Door>,
    #[serde(default)]
    pub(crate) furniture: Vec<Furniture>,
    #[serde(default)]
    pub(crate) posters: Vec<Poster>,
    /// The places between which straight streets of tape are laid.
    #[serde(default)]
    pub tapes: Vec<[Name; 2]>,
    /// The share of that tape which has worn away.
    #[serde(default)]
    pub(crate) tape_wear: f64,
    /// How unevenly the floor is lit, from 0 to 1.
    #[serde(default)]
    pub(crate) shadows: f64,
    /// The x, y and height of each lamp that a fisheye sees, if those are not the rooms' own.
    #[serde(default)]
    pub(crate) lamps: Vec<[f64; 3]>,
    /// The share of the lamps that a fisheye finds switched off.
    #[serde(default)]
    pub(crate) lamps_off: f64,
    /// The corners of each stretch of water, in order round it.
    #[serde(default)]
    pub(crate) basins: Vec<Vec<Point>>,
    /// Named spots.
    #[serde(default)]
    pub places: Vec<WorldPlace>,
    /// Ways between them.
    #[serde(default)]
    pub(crate) routes: Vec<WorldRoute>,
    /// The ways of other makers' vehicles. Those with the same corner meet there.
    #[serde(default)]
    pub lanes: Vec<WorldRoute>,
    /// The floors other than the main one, which the keys above describe.
    #[serde(default)]
    pub floors: Vec<WorldFloor>,
    /// The doors that open and shut, on all floors.
    #[serde(default)]
    pub moving_doors: Vec<WorldDoor>,
    /// Its lifts.
    #[serde(default)]
    pub lifts: Vec<WorldLift>,
}

/// A mistake in a world file that its syntax allows.
#[derive(Debug, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum WorldError {
    #[error("the world has no rooms and no floor plan")]
    NoRooms,
    #[error("{what} is {value}, but must be between {least} and {most}")]
    OutOfRange { what: &'static str, value: f64, least: f64, most: f64 },
    #[error("the {what} at [{}, {}] is not on the wall of any room", at.x, at.y)]
    NotOnAWall { what: &'static str, at: Point },
    #[error("the world has no place \"{0}\"")]
    UnknownPlace(Name),
    #[error("the world has no floor \"{0}\"")]
    UnknownFloor(Name),
    #[error("the world has no {what} \"{name}\"")]
    UnknownDevice { what: &'static str, name: Name },
    #[error("two {what} are called \"{name}\"")]
    Duplicate { what: &'static str, name: Name },
    #[error(
        "the floor \"{0}\" can be like another only if that has its own rooms or walls, and it has none"
    )]
    BadLikeness(Name),
    #[error("\"{from}\" and \"{to}\" are on different floors, so no route or tape can join them")]
    AcrossFloors { from: Name, to: Name },
    #[error("the place \"{0}\" is outside every room")]
    PlaceOutside(Name),
    #[error("the route from \"{from}\" to \"{to}\" runs into something near [{:.1}, {:.1}]", at.x, at.y)]
    RouteObstructed { from: Name, to: Name, at: Point },
    #[error("the robot is stuck near [{:.1}, {:.1}]", .0.x, .0.y)]
    Stuck(Point),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Floor {
    Plain,
    #[default]
    Tiles,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Walls {
    /// Paint and a skirting board.
    Plain,
    /// Pictures, notice boards and shelves, different everywhere.
    #[default]
    Decorated,
}

/// A rectangle of floor. Rooms that overlap are one space; rooms that touch have a wall between them.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Room {
    pub(crate) from: Point,
    pub(crate) to: Point,
    #[serde(default)]
    pub(crate) walls: Walls,
    #[serde(default = "Room::usual_light_spacing")]
    pub(crate) lights_every_m: f64,
    /// Identical closed doors along both long walls.
    pub(crate) doors_every_m: Option<f64>,
}

impl Room {
    fn usual_light_spacing() -> f64 {
        3.0
    }
}

/// An opening in the wall between two rooms.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Doorway {
    pub(crate) at: Point,
    pub(crate) width_m: f64,
}

/// A closed door with a sign that no other door has.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Door {
    pub(crate) at: Point,
}

/// A box that stands on the floor.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Furniture {
    pub(crate) from: Point,
    pub(crate) to: Point,
    pub(crate) height_m: f64,
}

/// A display stand with a detailed picture on its front, which no other has.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Poster {
    /// The middle of its front, and the way that this faces.
    pub(crate) at: Point,
    pub(crate) facing_deg: f64,
    pub(crate) width_m: f64,
}

/// A rectangle without floor, such as the top of some stairs.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Drop {
    pub(crate) from: Point,
    pub(crate) to: Point,
}

/// Where a place really is.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WorldPlace {
    /// What it is called.
    pub name: Name,
    /// What it is for.
    #[serde(default)]
    pub kind: PlaceKind,
    /// The floor that it is on.
    #[serde(default = "main_name")]
    pub floor: Name,
    at: Point,
    #[serde(default)]
    facing_deg: f64,
    /// The coded square that lies here, with its arrow the way that the place faces.
    pub square: Option<Square>,
    /// At a charger: x, y and degrees of a robot on the contacts, if those are not at the place itself.
    dock: Option<[f64; 3]>,
}

impl WorldPlace {
    /// A place at which a robot starts, or docks, with this pose.
    pub fn new(name: Name, kind: PlaceKind, floor: Name, pose: Pose) -> Self {
        let (at, facing_deg) = (pose.position(), pose.yaw.to_degrees());
        Self { name, kind, floor, at, facing_deg, square: None, dock: None }
    }

    /// How a robot that starts here stands.
    pub fn pose(&self) -> Pose {
        Pose::new(self.at.x, self.at.y, self.facing_deg.to_radians())
    }

    /// How a robot stands on its contacts, if it is a charger.
    pub fn dock(&self) -> Option<Pose> {
        let dock =
            self.dock.map_or(self.pose(), |[x, y, degrees]| Pose::new(x, y, degrees.to_radians()));
        (self.kind == PlaceKind::Charger).then_some(dock)
    }
}

/// How an operator would drive from one place to another.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WorldRoute {
    /// The start.
    pub from: Name,
    /// The goal.
    pub to: Name,
    #[serde(default)]
    via: Vec<Point>,
    #[serde(default)]
    both_ways: bool,
    /// Whether the operator stops and turns on the spot at each corner, instead of rounding it.
    #[serde(default)]
    pub(crate) pivots: bool,
}

impl World {
    /// The place with this name.
    pub fn place(&self, name: &Name) -> Result<&WorldPlace, WorldError> {
        let found = self.places.iter().find(|place| place.name == *name);
        found.ok_or_else(|| WorldError::UnknownPlace(name.clone()))
    }

    /// Every route to teach, with each return trip after its outward route.
    pub fn routes(&self) -> Vec<WorldRoute> {
        let back = |route: &WorldRoute| WorldRoute {
            from: route.to.clone(),
            to: route.from.clone(),
            via: route.via.iter().rev().copied().collect(),

            ..*route
        };
        let both = |route: &WorldRoute| [Some(route.clone()), route.both_ways.then(|| back(route))];
        self.routes.iter().flat_map(both).flatten().collect()
    }

    /// The corners of a route, from its start to its goal.
    pub fn waypoints(&self, route: &WorldRoute) -> Result<Vec<Point>, WorldError> {
        Ok([&[self.place(&route.from)?.at], &route.via[..], &[self.place(&route.to)?.at]].concat())
    }

    /// The walls of the water.
    pub fn shores(&self) -> Vec<Segment> {
        let sides = self
            .basins
            .iter()
            .flat_map(|corners| corners.iter().zip(corners.iter().cycle().skip(1)));
        sides
            .map(|(from, to)| Segment::new(*from, *to))
            .filter(|side| side.length() > 0.0)
            .collect()
    }

    /// The straight pieces of all the routes.
    pub fn legs(&self) -> Result<Vec<Segment>, WorldError> {
        let corners = self
            .routes()
            .iter()
            .map(|route| self.waypoints(route))
            .collect::<Result<Vec<_>, _>>()?;
        Ok(corners
            .iter()
            .flat_map(|corners| corners.array_windows().map(|[a, b]| Segment::new(*a, *b)))
            .collect())
    }

    /// Checks every number, so that building the scene takes bounded time.
    pub(crate) fn check_ranges(&self) -> Result<(), WorldError> {
        let points = (self.rooms.iter().flat_map(|room| [room.from, room.to]))
            .chain(self.furniture.iter().flat_map(|piece| [piece.from, piece.to]))
            .chain(self.posters.iter().map(|poster| poster.at))
            .chain(self.walls.iter().flatten().copied())
            .chain(self.basins.iter().flatten().copied())
            .chain(self.lamps.iter().map(|[x, y, _]| Point::new(*x, *y)))
            .chain(self.places.iter().flat_map(|place| {
                [place.pose(), place.dock().unwrap_or_default()].map(Pose::position)
            }))
            .chain(
                self.routes.iter().chain(&self.lanes).flat_map(|route| route.via.iter().copied()),
            );
        for coordinate in points.flat_map(|point| point.to_array()) {
            within("a coordinate", coordinate, -MAX_EXTENT_M, MAX_EXTENT_M)?;
        }
        for room in &self.rooms {
            let side_m = (room.to - room.from).abs().min_element();
            within("a room's shorter side", side_m, 0.5, MAX_EXTENT_M)?;
            within("lights_every_m", room.lights_every_m, 1.5, MAX_EXTENT_M)?;
            within("doors_every_m", room.doors_every_m.unwrap_or(2.0), 1.5, MAX_EXTENT_M)?;
        }
        self.doorways.iter().try_for_each(|way| within("width_m", way.width_m, 0.3, 10.0))?;
        for poster in &self.posters {
            within("a poster's width_m", poster.width_m, 0.2, 3.0)?;
            within("facing_deg", poster.facing_deg, -360.0, 360.0)?;
        }
        within("tape_wear", self.tape_wear, 0.0, 0.9)?;
        within("shadows", self.shadows, 0.0, 1.0)?;
        within("lamps_off", self.lamps_off, 0.0, 1.0)?;
        self.lamps
            .iter()
            .try_for_each(|[.., height_m]| within("a lamp's height", *height_m, 2.0, 50.0))?;
        self.furniture.iter().try_for_each(|piece| within("height_m", piece.height_m, 0.1, 2.6))?;
        self.places.iter().try_for_each(|at| within("facing_deg", at.facing_deg, -360.0, 360.0))
    }
}

/// Refuses a number outside its range, and NaN.
pub(crate) fn within(
    what: &'static str,
    value: f64,
    least: f64,
    most: f64,
) -> Result<(), WorldError> {
    let refusal = WorldError::OutOfRange { what, value, least, most };
    (least..=most).contains(&value).then_some(()).ok_or(refusal)
}
