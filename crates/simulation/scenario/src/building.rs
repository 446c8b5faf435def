//! An operator who enters a world's floors, doors and lifts, and the adapters and people who then work those.

use std::collections::BTreeMap;
use std::time::Duration;

use dispatch::Dispatcher;
use geometry::Segment;
use layout::{Door, Floor, Lift};
use model::{DoorState, Name, Now, RoutePosition};
use sim::{DoorKind, Simulation, World};

use crate::ScenarioError;
use crate::teaching::Track;

/// How long a robot that asks for help waits until someone opens a manual door.
const COMING: Duration = Duration::from_secs(10);
const NO_ANSWER: &str = "it does not answer";

/// Enters a world's floors, places, doors and lifts. A lift stops where the world has a place for its car.
pub(crate) fn enter(world: &World, dispatcher: &mut Dispatcher) -> Result<(), ScenarioError> {
    let mut site = dispatcher.edit_site();
    for floor in &world.floors {
        site.building().set_floor(floor.name.clone(), Floor { elevation_m: floor.elevation_m })?;
    }
    for door in &world.moving_doors {
        let (is_manual, swing_m) = (door.kind == DoorKind::Manual, door.swing_m());
        site.building()
            .set_door(door.name.clone(), Door { is_manual, swing_m, ..Door::default() })?;
    }
    for place in &world.places {
        if let Some((lift, sill_m)) = world.lift_with_car(place) {
            site.building().set_lift(lift.name.clone(), Lift { sill_m, ..Lift::default() })?;
            site.building().set_landing(lift.name.clone(), place.floor.clone(), None)?;
        } else {
            site.set_place(place.name.clone(), place.kind);
            site.building().set_floor_of(&place.name, &place.floor)?;
        }
    }
    Ok(())
}

/// Marks each door on the routes that pass through it, at the spot where the robot stood in its doorway.
pub(crate) fn mark_doors(
    world: &World,
    tracks: &[Track],
    dispatcher: &mut Dispatcher,
) -> Result<(), ScenarioError> {
    for Track { route, points } in tracks {
        let floor = &world.place(&route.from)?.floor;
        for (index, [from, to]) in points.array_windows().enumerate() {
            let along_m = route.shape.length_m * (index as f64 + 0.5) / (points.len() - 1) as f64;
            for door in world.doors_crossed(floor, Segment::new(*from, *to)) {
                let at = RoutePosition { route: route.id, along_m };
                dispatcher.edit_site().building().mark_door(door.name.clone(), at)?;
            }
        }
    }
    Ok(())
}

/// Carries words between the dispatcher and those of a world's doors and lifts that the site has.
#[derive(Default)]
pub(crate) struct Attendant {
    /// Since when each manual door has been wanted open.
    asked: BTreeMap<Name, Duration>,
}

impl Attendant {
    pub(crate) fn step(
        &mut self,
        now: Now,
        world: &World,
        simulation: &mut Simulation,
        dispatcher: &mut Dispatcher,
    ) -> Result<(), ScenarioError> {
        let (time, devices) = (simulation.now(), simulation.devices());
        for door in &world.moving_doors {
            let (name, state) = (&door.name, devices.door(&door.name));
            let Ok(status) = dispatcher.door(name) else { continue };
            if door.kind != DoorKind::Manual {
                devices.want_door(name, status.is_wanted);
                dispatcher.handle_door(now, name, state.ok_or_else(|| NO_ANSWER.to_owned()))?;
            } else if status.is_wanted || status.state == Some(DoorState::Open) {
                // It has no sensor. Whoever opens it says so, and holds it for as long as that word counts.
                let since = *self.asked.entry(name.clone()).or_insert(time);
                devices.want_door(name, time >= since + COMING);
                if state == Some(DoorState::Open) && status.state != state {
                    dispatcher.handle_confirm_door(now, name)?;
                }
            } else if self.asked.remove(name).is_some() {
                devices.want_door(name, false);
            }
        }
        for name in world.lifts.iter().map(|lift| &lift.name) {
            let Ok(status) = dispatcher.lift(name) else { continue };
            devices.call_lift(name, status.call.as_ref());
            let report = devices.lift(name).ok_or_else(|| NO_ANSWER.to_owned());
            dispatcher.handle_lift(now, name, report)?;
        }
        Ok(())
    }
}
