//! A world as surfaces that can be seen, echoed from and bumped into.

mod ageing;
mod decor;
mod face;
mod outline;
mod poster;
mod shaft;
mod tape;
mod texture;

use std::collections::BTreeMap;

use geometry::{Grid, Occupancy, Point, Pose, Segment};
use model::{Lamp, Name, main_floor};
use rand::SeedableRng;

pub use self::ageing::Ageing;
pub(crate) use self::decor::{DOOR_HEIGHT_M, crate_faces, marker_faces, upright_faces};
pub(crate) use self::face::{Face, Finish};
pub(crate) use self::outline::Rectangle;
pub(crate) use self::tape::Marking;
pub(crate) use self::texture::Texture;
use crate::world::{Floor, World, WorldError, WorldPlace};
use crate::{Event, Random, WorldDoor, WorldLift};

/// Height of every ceiling.
pub(crate) const CEILING_M: f64 = 2.6;
const LAMP_SIZE: Point = Point::new(0.6, 0.6);
const PLAN_LAMP_SPACING_M: f64 = 2.5;
const SURVEY_CELL_M: f64 = 0.05;
/// A building looks the same in every run: only light, noise and people follow the run's seed.
const DECOR_SEED: u64 = 1;
/// A route must pass no closer to anything than this.
const ROUTE_CLEARANCE_M: f64 = 0.3;

/// Current flows while a robot stands within this of a charger's place, facing within this of its way.
const CONTACTS_M: f64 = 0.03;
const CONTACTS_RAD: f64 = 5f64.to_radians();
/// The contacts are in the floor, in front of a box like any other, with no marker on it.
const HOUSING_AHEAD_M: f64 = 0.65;
const HOUSING_SIZE: Point = Point::new(0.3, 0.3);
const HOUSING_HEIGHT_M: f64 = 0.9;

/// Everything in a world that stays where it is. Its surfaces are the main floor's: [`Scene::on`] gives another's.
#[derive(Debug, Clone)]
pub struct Scene {
    pub(crate) faces: Vec<Face>,
    pub(crate) lamps: Vec<Rectangle>,
    /// What a fisheye sees, and the share of that which is off.
    pub lights: Vec<Lamp>,
    pub(crate) lights_off: f64,
    drops: Vec<Rectangle>,
    /// The walls of the water.
    pub shores: Vec<Segment>,
    /// How a robot stands in each dock.
    docks: Vec<Pose>,
    pub(crate) floor: Texture,
    pub(crate) markings: Vec<Marking>,
    /// How unevenly the floor is lit.
    pub(crate) shadows: f32,
    /// The roughness of surfaces, and what pictures show.
    pub(crate) grain: Texture,
    further_floors: BTreeMap<Name, Self>,
    pub(crate) moving_doors: Vec<WorldDoor>,
    /// Each with the heights of its landings.
    pub(crate) lifts: Vec<(WorldLift, Vec<f64>)>,
}

impl Scene {
    /// Builds a world, after checking it.
    pub fn new(world: &World) -> Result<Self, WorldError> {
        Self::with_floor_plan(world, None)
    }

    /// Builds a world together with the floor plan that it names.
    pub fn with_floor_plan(world: &World, plan: Option<&Grid>) -> Result<Self, WorldError> {
        let is_bare = world.rooms.is_empty() && world.walls.is_empty() && world.floors.is_empty();
        if is_bare && world.floor_plan.is_none() {
            return Err(WorldError::NoRooms);
        }
        world.check_building()?;
        let mut scene = Self::of_floor(world, main_floor(), plan)?;
        for floor in &world.floors {
            let plan = plan.filter(|_| floor.like.as_ref() == Some(main_floor()));
            scene
                .further_floors
                .insert(floor.name.clone(), Self::of_floor(world, &floor.name, plan)?);
        }
        scene.moving_doors.clone_from(&world.moving_doors);
        for lift in &world.lifts {
            let elevations_m = lift.landings.iter().map(|it| world.elevation_m(&it.floor));
            scene.lifts.push((lift.clone(), elevations_m.collect::<Result<_, _>>()?));
        }
        Ok(scene)
    }

    /// The surfaces of one floor.
    pub fn on(&self, floor: &Name) -> Result<&Self, WorldError> {
        let main = (floor == main_floor()).then_some(self);
        main.or(self.further_floors.get(floor))
            .ok_or_else(|| WorldError::UnknownFloor(floor.clone()))
    }

    /// Checks that the door or lift which an event names is there.
    pub fn check_event(&self, event: &Event) -> Result<(), WorldError> {
        let unknown =
            |what, name: &Name| Err(WorldError::UnknownDevice { what, name: name.clone() });
        match event {
            Event::DoorFault { door, .. }
                if self.moving_doors.iter().all(|it| it.name != *door) =>
            {
                unknown("moving door", door)
            }
            Event::LiftFault { lift, .. } if self.lifts.iter().all(|(it, _)| it.name != *lift) => {
                unknown("lift", lift)
            }
            _ => Ok(()),
        }
    }

    fn of_floor(world: &World, name: &Name, plan: Option<&Grid>) -> Result<Self, WorldError> {
        let (world, looks) = &world.only(name)?;
        world.check_ranges()?;
        let mut random = Random::seed_from_u64(DECOR_SEED + looks);
        let grain = Texture::clouds(&mut random);
        let floor = match world.floor {
            Floor::Plain => Texture::uniform(),
            Floor::Tiles => Texture::tiles(&mut random),
        };
        let mut faces = decor::furnish(world, &mut random)?;
        faces.extend(plan.map(|plan| decor::plan_faces(plan, &mut random)).unwrap_or_default());
        let walls = world.walls.iter().map(|[from, to]| Segment::new(*from, *to));
        let walls = walls.filter(|wall| wall.length() > 0.0);
        faces.extend(walls.map(|wall| decor::decorated_wall(wall, &mut random)));
        let cars = || world.lifts.iter().filter(|lift| lift.doorway(name).is_some());
        cars().for_each(|lift| shaft::build(&mut faces, lift, name));
        let lamps: Vec<Rectangle> = (world.rooms.iter())
            .flat_map(|room| Rectangle::new(room.from, room.to).grid(room.lights_every_m))
            .chain(plan.into_iter().flat_map(lamps_of))
            .chain(walled(world).into_iter().flat_map(|area| area.grid(PLAN_LAMP_SPACING_M)))
            .chain(cars().map(|lift| lift.at))
            .map(|centre| Rectangle::around(centre, LAMP_SIZE))
            .collect();
        let lights = match &world.lamps[..] {
            [] => lamps
                .iter()
                .map(|lamp| Lamp { position: lamp.centre(), height_m: CEILING_M })
                .collect(),
            listed => listed.iter().map(|&[x, y, height_m]| Lamp::new(x, y, height_m)).collect(),
        };
        let drops = world.drops.iter().map(|drop| Rectangle::new(drop.from, drop.to)).collect();
        let docks = Vec::from_iter(world.places.iter().filter_map(WorldPlace::dock));
        for dock in &docks {
            let housing = Rectangle::around(*dock * Point::new(HOUSING_AHEAD_M, 0.0), HOUSING_SIZE);
            faces.extend(crate_faces(housing, HOUSING_HEIGHT_M, &mut random));
        }
        faces.extend(world.posters.iter().flat_map(|stand| poster::faces(stand, &mut random)));
        let (markings, shadows) = (tape::markings(world, &mut random)?, world.shadows as f32);
        let scene = Self {
            faces,
            lamps,
            lights,
            lights_off: world.lamps_off,
            drops,
            shores: world.shores(),
            docks,
            floor,
            markings,
            shadows,
            grain,
            further_floors: BTreeMap::new(),
            moving_doors: Vec::new(),
            lifts: Vec::new(),
        };
        scene.check_places_and_routes(world, plan)?;
        Ok(scene)
    }

    /// The walls and furniture as seen from above.
    pub fn outline(&self) -> impl Iterator<Item = Segment> + '_ {
        self.faces.iter().filter(|face| face.is_solid()).map(|face| face.segment)
    }

    /// Those of them that reach the ceiling.
    pub(crate) fn walls(&self) -> impl Iterator<Item = Segment> + '_ {
        self.faces.iter().filter(|face| face.hides_all()).map(|face| face.segment)
    }

    /// A map as a careful survey would give it: the walls, and the floor that can be seen from a spot.
    pub fn survey(&self, from: Point) -> Grid {
        let ends = || self.outline().flat_map(|wall| [wall.from, wall.to]);
        let [first, last] =
            [Point::min, Point::max].map(|extreme| ends().reduce(extreme).unwrap_or_default());
        // Half a cell off, since walls tend to lie on round numbers.
        let first = first - 2.5 * SURVEY_CELL_M;
        let [width, height] =
            ((last - first) / SURVEY_CELL_M + 3.0).to_array().map(|cells| cells as usize);
        let cells = vec![Occupancy::Unknown; width * height];
        let mut grid = Grid {
            site_from_grid: Pose::new(first.x, first.y, 0.0),
            resolution_m: SURVEY_CELL_M,
            width,
            cells,
        };
        for wall in self.outline() {
            let steps = (2.0 * wall.length() / SURVEY_CELL_M).ceil().max(1.0);
            let points = (0..=steps as u32).map(|step| wall.at(f64::from(step) / steps));
            for cell in Vec::from_iter(points.filter_map(|at| grid.index(at))) {
                grid.cells[cell] = Occupancy::Occupied;
            }
        }
        let mut open = Vec::from_iter(grid.index(from));
        while let Some(index) = open.pop() {
            if let Some(cell) =
                grid.cells.get_mut(index).filter(|cell| **cell == Occupancy::Unknown)
            {
                *cell = Occupancy::Free;
                open.extend([
                    index + 1,
                    index + width,
                    index.wrapping_sub(1),
                    index.wrapping_sub(width),
                ]);
            }
        }
        grid
    }

    pub(crate) fn is_on_contacts(&self, robot: Pose) -> bool {
        let mut errors = self.docks.iter().map(|dock| dock.to(robot));
        errors
            .any(|error| error.position().length() <= CONTACTS_M && error.yaw.abs() <= CONTACTS_RAD)
    }

    pub(crate) fn is_drop(&self, at: Point) -> bool {
        self.drops.iter().any(|drop| drop.contains(at))
    }

    fn check_places_and_routes(
        &self,
        world: &World,
        plan: Option<&Grid>,
    ) -> Result<(), WorldError> {
        for place in &world.places {
            let at = place.pose().position();
            // Free-standing walls enclose nothing for certain.
            if world.walls.is_empty()
                && !plan.is_some_and(|plan| plan.is_free(at))
                && !world.lifts.iter().any(|lift| lift.contains(at))
                && !world.rooms.iter().any(|room| Rectangle::new(room.from, room.to).contains(at))
            {
                return Err(WorldError::PlaceOutside(place.name.clone()));
            }
        }
        for route in world.routes() {
            let waypoints = world.waypoints(&route)?;
            let mut legs = waypoints.array_windows().map(|[from, to]| Segment::new(*from, *to));
            if let Some(at) = legs.find_map(|leg| self.obstruction(leg)) {
                return Err(WorldError::RouteObstructed { from: route.from, to: route.to, at });
            }
        }
        Ok(())
    }

    fn obstruction(&self, leg: Segment) -> Option<Point> {
        let steps = (leg.length() / ROUTE_CLEARANCE_M).ceil().max(1.0);
        (0..=steps as usize)
            .map(|step| leg.at(step as f64 / steps))
            .find(|&at| self.outline().any(|wall| wall.distance(at) < ROUTE_CLEARANCE_M))
    }
}

/// The rectangle round a floor's free-standing walls, if it has no rooms.
fn walled(world: &World) -> Option<Rectangle> {
    let ends = || world.walls.iter().flatten().copied().filter(|_| world.rooms.is_empty());
    Some(Rectangle::new(ends().reduce(Point::min)?, ends().reduce(Point::max)?))
}

fn lamps_of(plan: &Grid) -> impl Iterator<Item = Point> {
    let [min, max] = [Point::min, Point::max]
        .map(|extreme| plan.corners().into_iter().reduce(extreme).unwrap_or_default());
    Rectangle::new(min, max).grid(PLAN_LAMP_SPACING_M).filter(|at| plan.is_free(*at))
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    const TWO_ROOMS: &str = r#"
        rooms = [{ from = [0, 0], to = [4, 4] }, { from = [4, 0], to = [8, 4] }]
        places = [{ name = "a", at = [2, 2] }, { name = "b", at = [6, 2] }]
        routes = [{ from = "a", to = "b" }]
    "#;

    pub(crate) fn build(text: &str) -> Result<Scene, WorldError> {
        Scene::new(&toml::from_str(text).unwrap())
    }

    #[test]
    fn the_office_is_a_valid_world() {
        assert!(build(crate::OFFICE).unwrap().outline().count() > 50);
    }

    #[test]
    fn rooms_that_touch_are_joined_only_by_a_doorway() {
        assert!(matches!(build(TWO_ROOMS), Err(WorldError::RouteObstructed { .. })));
        build(&format!("{TWO_ROOMS} doorways = [{{ at = [4, 2], width_m = 1 }}]")).unwrap();
    }

    #[test]
    fn mistakes_are_named() {
        let error = |text: &str| build(text).unwrap_err().to_string();
        assert_eq!(
            error(&format!("{TWO_ROOMS} doorways = [{{ at = [3, 2], width_m = 1 }}]")),
            "the doorway at [3, 2] is not on the wall of any room"
        );
        assert!(error(&TWO_ROOMS.replace("[8, 4]", "[nan, 4]")).starts_with("a coordinate is NaN"));
        assert!(error(&TWO_ROOMS.replace("to = \"b\"", "to = \"c\"")).contains("no place \"c\""));
    }
}
