//! Adding a whole site from a file to the present one, or putting it in that one's place.

use std::collections::BTreeMap;

use layout::{Building, BuildingEdit, Site};
use model::{Name, Step};

use super::building::check_addition;
use crate::ledger::Ledger;
use crate::{Event, Refusal, State};

/// Everything is checked before anything is changed. The new site's ids of routes must be unused.
pub(super) fn import(ledger: &mut Ledger, new: Site, replace: bool) -> Result<(), Refusal> {
    let state = ledger.state();
    let events = match replace {
        true => check_addition(&Building::default(), &new.building).and(removals(state, &new))?,
        false => check_addition(&state.site.building, &new.building)
            .and(check_no_clash(&state.site, &new))
            .map(|()| Vec::new())?,
    };
    let additions = additions(state, new);
    events.into_iter().chain(additions).for_each(|event| ledger.record(event));
    Ok(())
}

fn check_no_clash(old: &Site, new: &Site) -> Result<(), Refusal> {
    fn shared<T>(what: &str, old: &BTreeMap<Name, T>, new: &BTreeMap<Name, T>) -> Option<String> {
        new.keys().find(|name| old.contains_key(name)).map(|name| format!("{what} \"{name}\""))
    }
    let route = new.routes.values().find(|route| old.route(&route.name).is_some());
    let clash = (shared("a place", &old.places, &new.places))
        .or(route.map(|route| format!("a route \"{}\"", route.name)))
        .or(shared("a zone", &old.zones, &new.zones))
        .or(shared("a floor", &old.building.floors, &new.building.floors))
        .or(shared("a door", &old.building.doors, &new.building.doors))
        .or(shared("a lift", &old.building.lifts, &new.building.lifts));
    clash.map_or(Ok(()), |thing| Err(Refusal::AlreadyInSite(thing)))
}

/// A place that stays just as it is keeps the robot that stands there. Alarm inputs stay, and so do the floors they name.
fn removals(state: &State, new: &Site) -> Result<Vec<Event>, Refusal> {
    let (old, mut events) = (&state.site, Vec::new());
    old.building.lifts.keys().try_for_each(|lift| state.check_unused_lift(lift))?;
    for route in old.routes.values() {
        state.check_removable(route)?;
        events.push(Event::RouteDeleted { id: route.id });
        events.extend(route.shape.has_views().then_some(Event::ViewsUnused { id: route.id }));
    }
    events.extend(old.zones.keys().map(|name| Event::ZoneRemoved { name: name.clone() }));
    for name in old.places.keys() {
        let is_goal = |step: &Step| matches!(step, Step::Go(place) if place == name);
        if let Some(user) = state.mission_with(is_goal).filter(|_| !new.places.contains_key(name)) {
            return Err(Refusal::PlaceInUse { place: name.clone(), user });
        }
        let spot =
            |site: &Site| (site.pins.get(name).copied(), site.building.floor_of(name).clone());
        let stays = new.places.contains_key(name) && spot(old) == spot(new);
        events.extend((!stays).then(|| Event::PlaceDeleted { name: name.clone() }));
    }
    let Building { floors, doors, lifts, alarm_inputs, .. } = &old.building;
    let is_unused = |floor: &&Name| {
        alarm_inputs.values().all(|input| !input.floors.contains(floor))
            && state.alarm.as_ref().is_none_or(|alarm| !alarm.floors.contains(floor))
    };
    let edits = (doors.keys().map(|name| BuildingEdit::Door { name: name.clone(), door: None }))
        .chain(lifts.keys().map(|name| BuildingEdit::Lift { name: name.clone(), lift: None }))
        .chain(
            floors
                .keys()
                .filter(is_unused)
                .map(|it| BuildingEdit::Floor { name: it.clone(), floor: None }),
        );
    events.extend(edits.map(|edit| Event::BuildingEdited { edit }));
    let is_gone = |floor: &Name| !new.building.has_floor(floor) || floor == model::main_floor();
    let stranded =
        state.robots.iter().filter(|(_, robot)| robot.floor.as_ref().is_some_and(is_gone));
    events.extend(
        stranded.map(|(robot, _)| Event::RobotFloorSet { robot: robot.clone(), floor: None }),
    );
    Ok(events)
}

/// A door or a lift that comes again keeps what an operator has set up for it, which no file says.
fn additions(state: &State, new: Site) -> Vec<Event> {
    let Site { places, pins, anchors, routes, junctions, zones, building, .. } = new;
    let (old, edited) = (&state.site.building, |edit| Event::BuildingEdited { edit });
    let floors =
        building.floors.into_iter().map(|(name, it)| BuildingEdit::Floor { name, floor: Some(it) });
    let place_floors = building
        .place_floors
        .into_iter()
        .map(|(place, floor)| BuildingEdit::PlaceFloor { place, floor });
    let refuges =
        building.refuges.into_iter().map(|place| BuildingEdit::Refuge { place, is_refuge: true });
    let doors = building.doors.into_iter().map(|(name, mut door)| {
        door.adapter = old.doors.get(&name).and_then(|old| old.adapter.clone());
        BuildingEdit::Door { name, door: Some(door) }
    });
    let lifts = building.lifts.into_iter().map(|(name, mut lift)| {
        lift.adapter = old.lifts.get(&name).and_then(|old| old.adapter.clone());
        BuildingEdit::Lift { name, lift: Some(lift) }
    });
    let junctions = (state.last_junction + 1..).zip(junctions.into_values());
    (floors.map(edited))
        .chain(places.into_iter().map(|(name, kind)| Event::PlaceSet { name, kind }))
        .chain(place_floors.chain(refuges).map(edited))
        .chain(pins.into_iter().map(|(name, pose)| Event::PlacePinned { name, pose }))
        .chain(anchors.into_iter().map(|(name, at)| Event::PlaceAnchored { name, at }))
        .chain(routes.into_values().map(|route| Event::RouteAdded { route, meetings: Vec::new() }))
        .chain(junctions.map(|(id, junction)| Event::JunctionAdded { id, junction }))
        .chain(zones.into_iter().map(|(name, zone)| Event::ZoneSet { name, zone }))
        .chain(doors.chain(lifts).map(edited))
        .collect()
}
