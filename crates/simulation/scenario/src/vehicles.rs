//! Other makers' vehicles in a scenario. Each speaks VDA 5050 to a real session, and moves a body in the simulation.

use std::sync::Arc;

use dispatch::Dispatcher;
use drill::{FakeVehicle, LinkedVehicle, SuppliedNode, Weather, import_layout};
use geometry::{Point, Pose};
use model::{Name, Now};
use serde::Deserialize;
use sim::{STEP, Simulation, Vehicle, World, WorldRoute};
use vda5050::Chart;

use crate::{Random, ScenarioError};

/// The supplier's maps lie askew on the floors.
const WORLD_FROM_MAP: Pose = Pose::new(-23.0, 41.0, 2.1);
const WEATHER: Weather = Weather { delay: 50, spike_chance: 0.0, loss: 0.0 };

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ScenarioVehicle {
    name: Name,
    place: Name,
}

pub(crate) struct Vehicles {
    /// In the order of the simulation's bodies.
    linked: Vec<LinkedVehicle>,
    random: Random,
}

impl Vehicles {
    /// Imports the world's lanes as their supplier's layout, and adds the vehicles.
    pub(crate) fn enter(
        vehicles: &[ScenarioVehicle],
        world: &World,
        simulation: &mut Simulation,
        dispatcher: &mut Dispatcher,
        random: Random,
    ) -> Result<Self, ScenarioError> {
        let mut linked = Vec::new();
        if vehicles.is_empty() {
            return Ok(Self { linked, random });
        }
        let mut lanes = Vec::new();
        for lane in &world.lanes {
            for [a, b] in nodes(lane, world)?.array_windows() {
                lanes.extend([[a.clone(), b.clone()], [b.clone(), a.clone()]]);
            }
        }
        lanes.sort_by_key(|ends| ends.clone().map(|end| end.name));
        lanes.dedup_by_key(|ends| ends.clone().map(|end| end.name));
        // The taught routes must be laid out before they can be matched.
        dispatcher.poll_events(Now::default());
        import_layout(&lanes, dispatcher)?;
        let chart = Arc::new(Chart::new(&dispatcher.state().site));
        for ScenarioVehicle { name, place } in vehicles {
            let place = world.place(place)?;
            let on_map = (place.floor.to_string(), WORLD_FROM_MAP.to(place.pose()));
            let vehicle =
                LinkedVehicle::new(dispatcher, name.clone(), on_map, |_, _| {}, chart.clone())?;
            let size_m = size_m(&vehicle.fake);
            simulation.vehicles.push(Vehicle::new(place.floor.clone(), place.pose(), size_m));
            linked.push(vehicle);
        }
        Ok(Self { linked, random })
    }

    /// Lets them drive for a step, and report.
    pub(crate) fn drive(
        &mut self,
        now: Now,
        simulation: &mut Simulation,
        dispatcher: &mut Dispatcher,
    ) -> Result<(), ScenarioError> {
        for (vehicle, body) in self.linked.iter_mut().zip(&mut simulation.vehicles) {
            vehicle.step(now.monotonic, STEP.as_secs_f64(), &[], WEATHER, &mut self.random);
            (body.pose, body.size_m) =
                (WORLD_FROM_MAP * vehicle.fake.pose(), size_m(&vehicle.fake));
            vehicle.converse(now, dispatcher)?;
        }
        Ok(())
    }

    /// Sends them their orders.
    pub(crate) fn order(&mut self, now: Now, dispatcher: &Dispatcher) -> Result<(), ScenarioError> {
        for vehicle in &mut self.linked {
            vehicle.publish(now.monotonic, dispatcher, WEATHER, &mut self.random)?;
        }
        Ok(())
    }

    pub(crate) fn contains(&self, name: &Name) -> bool {
        self.linked.iter().any(|vehicle| vehicle.name == *name)
    }
}

fn size_m(vehicle: &FakeVehicle) -> [f64; 2] {
    [FakeVehicle::LENGTH_M.max(vehicle.load_m.unwrap_or(0.0)), FakeVehicle::WIDTH_M]
}

/// A corner is named for where it is, so that lanes with the same corner share a node.
fn nodes(lane: &WorldRoute, world: &World) -> Result<Vec<SuppliedNode>, ScenarioError> {
    let (points, floor) = (world.waypoints(lane)?, &world.place(&lane.from)?.floor);
    let node = |(index, at): (usize, &Point)| {
        let end =
            [(0, &lane.from), (points.len() - 1, &lane.to)].into_iter().find(|it| it.0 == index);
        let place = end.map(|(_, name)| world.place(name)).transpose()?;
        let corner = || format!("{floor}:{:.2}:{:.2}", at.x, at.y).parse();
        Ok(SuppliedNode {
            name: place.map_or_else(corner, |place| Ok(place.name.clone()))?,
            floor: floor.clone(),
            map: floor.to_string(),
            at: WORLD_FROM_MAP.inverse() * *at,
            is_a_place: place.is_some(),
            is_a_car: place.is_some_and(|place| world.lift_with_car(place).is_some()),
            required: None,
        })
    };
    points.iter().enumerate().map(node).collect()
}
