//! A world taken apart into its floors, and the checks that concern several.

use geometry::Segment;
use model::{Name, main_floor};

use super::{WorldDoor, WorldFloor, WorldLift};
use crate::world::{MAX_EXTENT_M, World, WorldError, WorldPlace, WorldRoute, within};

/// Each floor is a scene of its own, in memory.
const MAX_FLOORS: f64 = 200.0;

impl World {
    /// A world of these floors, to which doors, lifts and places can be added. One of them may be the main floor.
    pub fn of_floors(mut floors: Vec<WorldFloor>) -> Self {
        let main = floors.extract_if(.., |floor| floor.name == *main_floor());
        let walls = main.flat_map(|floor| floor.walls).collect();
        Self { walls, floors, ..Self::default() }
    }

    /// Takes over another world's further floors, with its doors, lifts, places and routes.
    pub fn add_floors(&mut self, other: Self) {
        self.floors.extend(other.floors);
        self.moving_doors.extend(other.moving_doors);
        self.lifts.extend(other.lifts);
        self.places.extend(other.places);
        self.routes.extend(other.routes);
    }

    /// The height of a floor above the main one.
    pub fn elevation_m(&self, floor: &Name) -> Result<f64, WorldError> {
        Ok(self.further_floor(floor)?.map_or(0.0, |index| self.floors[index].elevation_m))
    }

    /// The lift whose car a place stands for, which is then called `LIFT@FLOOR`, and the distance to its doors.
    pub fn lift_with_car(&self, place: &WorldPlace) -> Option<(&WorldLift, f64)> {
        let name = place.name.as_str().strip_suffix(place.floor.as_str())?.strip_suffix('@')?;
        let lift = self.lifts.iter().find(|lift| lift.name.as_str() == name)?;
        Some((lift, lift.doorway(&place.floor)?.distance(place.pose().position())))
    }

    /// The doors through which a step on a floor leads.
    pub fn doors_crossed(&self, floor: &Name, step: Segment) -> impl Iterator<Item = &WorldDoor> {
        self.moving_doors.iter().filter(move |door| {
            let hit = door.doorway().hit_by(step.from, step.to - step.from);
            door.floor == *floor && hit.is_some_and(|(share, _)| share <= 1.0)
        })
    }

    /// The doors through which a route leads.
    pub fn doors_on(&self, route: &WorldRoute) -> Result<Vec<&WorldDoor>, WorldError> {
        let (floor, corners) = (&self.place(&route.from)?.floor, self.waypoints(route)?);
        let legs = corners.array_windows().map(|[from, to]| Segment::new(*from, *to));
        Ok(legs.flat_map(|leg| self.doors_crossed(floor, leg)).collect())
    }

    /// The index of a floor in `floors`, or `None` for the main floor.
    fn further_floor(&self, name: &Name) -> Result<Option<usize>, WorldError> {
        let index = self.floors.iter().position(|floor| floor.name == *name);
        (index.is_some() || name == main_floor())
            .then_some(index)
            .ok_or_else(|| WorldError::UnknownFloor(name.clone()))
    }

    /// One floor as a world of its own, with a number that floors share only if they look the same.
    pub(crate) fn only(&self, name: &Name) -> Result<(Self, u64), WorldError> {
        let like = self.further_floor(name)?.and_then(|index| self.floors[index].like.as_ref());
        let looks = self.further_floor(like.unwrap_or(name))?;
        let mut world = match looks.map(|index| self.floors[index].clone()) {
            None => Self { floors: Vec::new(), ..self.clone() },
            Some(WorldFloor {
                rooms, walls, doorways, doors, furniture, posters, drops, ..
            }) => {
                let (floor, shadows, lifts) = (self.floor, self.shadows, self.lifts.clone());
                let bare = Self { floor, shadows, lifts, ..Self::default() };
                Self { rooms, walls, doorways, doors, furniture, posters, drops, ..bare }
            }
        };
        // A name that no place has is kept on the main floor, for it to be refused there.
        let is_here = |place: &Name| self.place(place).map_or(main_floor(), |it| &it.floor) == name;
        world.places = self.places.iter().filter(|it| it.floor == *name).cloned().collect();
        world.routes = self.routes.iter().filter(|it| is_here(&it.from)).cloned().collect();
        world.tapes = self.tapes.iter().filter(|[from, _]| is_here(from)).cloned().collect();
        Ok((world, looks.map_or(0, |index| index as u64 + 1)))
    }

    /// Checks all that concerns more than one floor.
    pub(crate) fn check_building(&self) -> Result<(), WorldError> {
        within("the number of floors", self.floors.len() as f64, 0.0, MAX_FLOORS)?;
        distinct("floors", self.floors.iter().map(|it| &it.name).chain([main_floor()]))?;
        distinct("doors", self.moving_doors.iter().map(|door| &door.name))?;
        distinct("lifts", self.lifts.iter().map(|lift| &lift.name))?;
        distinct("places", self.places.iter().map(|place| &place.name))?;
        for floor in &self.floors {
            within("elevation_m", floor.elevation_m, -MAX_EXTENT_M, MAX_EXTENT_M)?;
            let Some(like) = &floor.like else { continue };
            let is_a_copy =
                self.further_floor(like)?.is_some_and(|it| self.floors[it].like.is_some());
            if is_a_copy || !floor.rooms.is_empty() || !floor.walls.is_empty() {
                return Err(WorldError::BadLikeness(floor.name.clone()));
            }
        }
        for door in &self.moving_doors {
            self.further_floor(&door.floor)?;
            within("a door's distance from the origin", door.posts[0].length(), 0.0, 2000.0)?;
            within("the width of a door", door.doorway().length(), 0.1, 30.0)?;
        }
        self.lifts.iter().try_for_each(|lift| self.check_lift(lift))?;
        self.places.iter().try_for_each(|place| self.further_floor(&place.floor).map(drop))?;
        let ends = self.routes.iter().chain(&self.lanes).map(|route| [&route.from, &route.to]);
        for [from, to] in ends.chain(self.tapes.iter().map(<[Name; 2]>::each_ref)) {
            if self.place(from)?.floor != self.place(to)?.floor {
                return Err(WorldError::AcrossFloors { from: from.clone(), to: to.clone() });
            }
        }
        Ok(())
    }

    fn check_lift(&self, lift: &WorldLift) -> Result<(), WorldError> {
        within("a lift's distance from the origin", lift.at.length(), 0.0, 2000.0)?;
        within("facing_deg", lift.facing_deg, -360.0, 360.0)?;
        within("a lift's depth_m", lift.depth_m, 0.5, 20.0)?;
        within("a lift's width_m", lift.width_m, 0.5, 20.0)?;
        within("a lift's number of landings", lift.landings.len() as f64, 1.0, MAX_FLOORS)?;
        distinct("landings of one lift", lift.landings.iter().map(|landing| &landing.floor))?;
        lift.landings.iter().try_for_each(|landing| {
            self.further_floor(&landing.floor)?;
            let width_m = lift.doorway(&landing.floor).map_or(0.0, Segment::length);
            within("the width of a lift's doors", width_m, 0.1, 20.0)
        })
    }
}

fn distinct<'a>(
    what: &'static str,
    mut names: impl Iterator<Item = &'a Name>,
) -> Result<(), WorldError> {
    let mut seen = std::collections::BTreeSet::new();
    let twin = names.find(|name| !seen.insert(*name));
    twin.map_or(Ok(()), |name| Err(WorldError::Duplicate { what, name: name.clone() }))
}
