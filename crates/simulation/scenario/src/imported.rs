//! An Open-RMF building as a world to simulate, and as the site of a run.

use dispatch::Dispatcher;
use geometry::{Point, Segment};
use layout::Doorway;
use model::PlaceKind;
use rmf::Import;
use sim::{DoorKind, World, WorldDoor, WorldFloor, WorldLanding, WorldLift, WorldPlace};

use crate::ScenarioError;
use crate::teaching::{Track, evenly};

/// Robots that start nearer to each other than this would be in each other's way.
const APART_M: f64 = 1.2;

/// The building as its file has it. The doors that no lane crosses are shut, and there is no furniture.
pub fn world_of(Import { site, levels, .. }: &Import) -> World {
    let floors = levels.iter().map(|level| {
        let walls = level.walls.iter().chain(&level.unused_doors).map(|wall| [wall.from, wall.to]);
        WorldFloor::of_walls(level.name.clone(), level.elevation_m, walls.collect())
    });
    let mut world = World::of_floors(floors.collect());
    for (name, pose) in &site.pins {
        let floor = site.building.floor_of(name).clone();
        world.places.push(WorldPlace::new(name.clone(), site.places[name], floor, *pose));
    }
    for (name, door) in &site.building.doors {
        let Some(Doorway::Between { floor, posts }) = door.doorways.first() else { continue };
        let kind = match door.is_manual {
            true => DoorKind::Manual,
            false if door.swing_m > 0.0 => DoorKind::Swinging,
            false => DoorKind::Sliding,
        };
        let (name, floor) = (name.clone(), floor.clone());
        world.moving_doors.push(WorldDoor { name, floor, posts: *posts, kind });
    }
    for (name, lift) in &site.building.lifts {
        let stops =
            Vec::from_iter(levels.iter().filter_map(|it| Some((&it.name, it.cars.get(name)?))));
        let landings = stops.iter().map(|(floor, car)| {
            // A simulated car has one door at each floor: the one that the way out leads through.
            let out = site.routes.values().find(|route| route.from == lift.landings[*floor].car);
            let sill = out.and_then(|route| route.shape.on_map(lift.sill_m)).unwrap_or(car.pose);
            let off_m = |door: &&Segment| door.distance(sill.position());
            let door = car.doors.iter().min_by(|a, b| off_m(a).total_cmp(&off_m(b)));
            WorldLanding { floor: (*floor).clone(), posts: door.map(|door| [door.from, door.to]) }
        });
        world.lifts.extend(stops.first().map(|(_, car)| WorldLift {
            name: name.clone(),
            at: car.pose.position(),
            facing_deg: geometry::wrap_angle(car.pose.yaw).to_degrees(),
            depth_m: car.size.x,
            width_m: car.size.y,
            landings: landings.collect(),
        }));
    }
    world
}

/// The places where robots can start, well apart: for parking first, then chargers, and then stops.
pub fn starting_places(world: &World) -> Vec<&WorldPlace> {
    let mut starts = Vec::<&WorldPlace>::new();
    for kind in [PlaceKind::Parking, PlaceKind::Charger, PlaceKind::Stop] {
        for place in world.places.iter().filter(|place| place.kind == kind) {
            let is_near = |other: &&WorldPlace| {
                other.floor == place.floor && other.pose().distance(place.pose()) < APART_M
            };
            starts.extend((!starts.iter().any(is_near)).then_some(place));
        }
    }
    starts
}

/// Makes a building the site, and returns its routes, which lie where the map has them.
pub(crate) fn enter(
    import: &Import,
    dispatcher: &mut Dispatcher,
) -> Result<Vec<Track>, ScenarioError> {
    dispatcher.edit_site().import(import.site.clone(), false)?;
    let tracks = import.site.routes.values().map(|route| {
        let points: Vec<Point> = route.shape.line.iter().map(|(_, pose)| pose.position()).collect();
        Track { route: route.clone(), points: evenly(&points) }
    });
    Ok(tracks.collect())
}
