//! What a world file says of further floors, moving doors and lifts.

use geometry::{Point, Pose, Segment};
use model::{Name, main_floor};
use serde::Deserialize;

use crate::world::{Door, Doorway, Drop, Furniture, Poster, Room};

/// That of a lift for 13 people.
const USUAL_CAR_DOOR_M: f64 = 1.1;

/// A floor other than the main one.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WorldFloor {
    /// What it is called.
    pub name: Name,
    /// Its height above the main floor.
    pub elevation_m: f64,
    /// The floor that it looks exactly like, if it has no rooms or walls of its own.
    pub(crate) like: Option<Name>,
    #[serde(default)]
    pub(super) rooms: Vec<Room>,
    #[serde(default)]
    pub(super) walls: Vec<[Point; 2]>,
    #[serde(default)]
    pub(super) doorways: Vec<Doorway>,
    #[serde(default)]
    pub(super) doors: Vec<Door>,
    #[serde(default)]
    pub(super) furniture: Vec<Furniture>,
    #[serde(default)]
    pub(super) posters: Vec<Poster>,
    #[serde(default)]
    pub(super) drops: Vec<Drop>,
}

impl WorldFloor {
    /// A floor with nothing but free-standing walls.
    pub fn of_walls(name: Name, elevation_m: f64, walls: Vec<[Point; 2]>) -> Self {
        Self {
            name,
            elevation_m,
            like: None,
            rooms: Vec::new(),
            walls,
            doorways: Vec::new(),
            doors: Vec::new(),
            furniture: Vec::new(),
            posters: Vec::new(),
            drops: Vec::new(),
        }
    }
}

/// How a door opens.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum DoorKind {
    /// Two leaves slide into the wall.
    #[default]
    Sliding,
    /// A motor swings it, to the left as seen from the first post towards the second.
    Swinging,
    /// It swings likewise, but a person must open it.
    Manual,
}

/// A door that opens and shuts.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WorldDoor {
    /// What it is called.
    pub name: Name,
    /// The floor that it is on.
    #[serde(default = "main_name")]
    pub floor: Name,
    /// Its two sides.
    pub posts: [Point; 2],
    /// How it opens.
    #[serde(default)]
    pub kind: DoorKind,
}

impl WorldDoor {
    /// The line between its posts.
    pub fn doorway(&self) -> Segment {
        Segment::new(self.posts[0], self.posts[1])
    }

    /// How far from the doorway its leaves reach.
    pub fn swing_m(&self) -> f64 {
        if self.kind == DoorKind::Sliding { 0.0 } else { super::leaves::leaf_m(self.doorway()) }
    }
}

/// A lift with one car.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WorldLift {
    /// What it is called.
    pub name: Name,
    /// The middle of its car.
    pub at: Point,
    /// The way that the car's front faces.
    pub facing_deg: f64,
    /// The car's size from back to front.
    pub depth_m: f64,
    /// The car's size from side to side.
    pub width_m: f64,
    /// Where it stops. It starts at the first, to which a fire also recalls it.
    pub landings: Vec<WorldLanding>,
}

/// A lift's stop at one floor.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WorldLanding {
    /// The floor, whose name the lift uses too.
    pub floor: Name,
    /// The sides of the doors, in any wall of the car. Without them, the doors are in the middle of its front.
    pub posts: Option<[Point; 2]>,
}

impl WorldLift {
    /// Whether a point is inside the car, as seen from above.
    pub fn contains(&self, at: Point) -> bool {
        (self.pose().inverse() * at).abs().cmple(self.half_size()).all()
    }

    /// The line between the posts of its doors at a floor, if it stops there.
    pub fn doorway(&self, floor: &Name) -> Option<Segment> {
        self.opening(floor).map(|(_, doorway)| doorway)
    }

    /// The walls of the car at a floor, with a gap for the doors.
    pub(crate) fn walls(&self, floor: &Name) -> Vec<Segment> {
        let Some((open, doorway)) = self.opening(floor) else { return Vec::new() };
        let mut walls = self.sides().to_vec();
        let side = walls.remove(open);
        walls.extend([Segment::new(side.from, doorway.from), Segment::new(doorway.to, side.to)]);
        walls.retain(|wall| wall.length() > 1e-3);
        walls
    }

    pub(crate) fn pose(&self) -> Pose {
        Pose::new(self.at.x, self.at.y, self.facing_deg.to_radians())
    }

    pub(crate) fn half_size(&self) -> Point {
        Point::new(self.depth_m, self.width_m) / 2.0
    }

    /// Counter-clockwise, from the front.
    fn sides(&self) -> [Segment; 4] {
        let corners = [[1.0, -1.0], [1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0]]
            .map(|signs| self.pose() * (Point::from(signs) * self.half_size()));
        std::array::from_fn(|side| Segment::new(corners[side], corners[(side + 1) % 4]))
    }

    /// Which side has the doors at a floor, and the part of that side which they take up.
    fn opening(&self, floor: &Name) -> Option<(usize, Segment)> {
        let landing = self.landings.iter().find(|landing| landing.floor == *floor)?;
        let usual = [-0.5, 0.5]
            .map(|side| self.pose() * Point::new(self.depth_m / 2.0, side * USUAL_CAR_DOOR_M));
        let [a, b] = landing.posts.unwrap_or(usual);
        let away_m = |side: &Segment| side.distance(a.midpoint(b));
        let sides = self.sides().into_iter().enumerate();
        let (index, side) = sides.min_by(|(_, a), (_, b)| away_m(a).total_cmp(&away_m(b)))?;
        let [a, b] = [a, b].map(|post| side.nearest_share(post));
        Some((index, Segment::new(side.at(a.min(b)), side.at(a.max(b)))))
    }
}

pub(crate) fn main_name() -> Name {
    main_floor().clone()
}
