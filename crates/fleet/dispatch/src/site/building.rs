//! Changes to floors, doors, lifts, refuges and alarm inputs.

use layout::{AlarmInput, Building, BuildingEdit, Door, Doorway, Floor, Landing, Layout, Lift};
use model::{Name, PlaceKind, RouteId, RoutePosition, main_floor};

use crate::ledger::Ledger;
use crate::{Event, Refusal, State};

const MAX_FLOORS: usize = 200;
const MAX_DOORS: usize = 2000;
const MAX_LIFTS: usize = 100;
const MAX_ALARM_INPUTS: usize = 200;
const MAX_ELEVATION_M: f64 = 1000.0;
const MAX_SWING_M: f64 = 3.0;
const SILLS_M: std::ops::RangeInclusive<f64> = 0.3..=4.0;
/// A mark replaces another of its door on the same route within this distance.
const SAME_MARK_M: f64 = 3.0;

/// Checks each change and journals it.
#[derive(Debug)]
pub struct BuildingEditor<'a> {
    ledger: &'a mut Ledger,
}

impl<'a> BuildingEditor<'a> {
    pub(super) fn new(ledger: &'a mut Ledger) -> Self {
        Self { ledger }
    }

    /// Adds a floor, or changes its height.
    pub fn set_floor(&mut self, name: Name, floor: Floor) -> Result<(), Refusal> {
        check_floor(floor)?;
        unless_room(self.building().floors.keys(), &name, MAX_FLOORS, "floors")?;
        self.record(BuildingEdit::Floor { name, floor: Some(floor) });
        Ok(())
    }

    /// Deletes a floor that nothing is on.
    pub fn delete_floor(&mut self, name: Name) -> Result<(), Refusal> {
        let state = self.state();
        state.check_floor(&name)?;
        let building = &state.site.building;
        let place = state.site.places.keys().find(|place| *building.floor_of(place) == name);
        let robot = state.robots.iter().find(|(_, robot)| robot.floor.as_ref() == Some(&name));
        let input = building.alarm_inputs.iter().find(|(_, input)| input.floors.contains(&name));
        let is_in_alarm = state.alarm.as_ref().is_some_and(|alarm| alarm.floors.contains(&name));
        let user = (place.map(|place| format!("the place \"{place}\"")))
            .or(robot.map(|(robot, _)| format!("the robot \"{robot}\"")))
            .or(input.map(|(input, _)| format!("the alarm input \"{input}\"")))
            .or(is_in_alarm.then(|| "the alarm".to_owned()));
        user.map_or(Ok(()), |user| Err(Refusal::FloorInUse { floor: name.clone(), user }))?;
        if name != *main_floor() && !state.lights_on(&name).lamps.is_empty() {
            self.ledger.record(Event::LightsSet { lamps: Vec::new(), floor: Some(name.clone()) });
        }
        self.record(BuildingEdit::Floor { name, floor: None });
        Ok(())
    }

    /// Adds a stop on a floor, or moves a place there that no route touches and that is on no map.
    pub fn set_floor_of(&mut self, place: &Name, floor: &Name) -> Result<(), Refusal> {
        let site = &self.state().site;
        self.state().check_floor(floor)?;
        let is_new = !site.places.contains_key(place);
        if !is_new && site.building.floor_of(place) == floor {
            return Ok(());
        }
        let route = site.routes.values().find(|route| [&route.from, &route.to].contains(&place));
        let user = (route.map(|route| format!("the route \"{}\"", route.name)))
            .or(site.building.lift_with_car(place).map(|lift| format!("the lift \"{lift}\"")))
            .or(site.pins.get(place).map(|_| "the map of its floor".to_owned()));
        user.map_or(Ok(()), |user| Err(Refusal::PlaceInUse { place: place.clone(), user }))?;
        if is_new {
            self.ledger.record(Event::PlaceSet { name: place.clone(), kind: PlaceKind::Stop });
        }
        self.record(BuildingEdit::PlaceFloor { place: place.clone(), floor: floor.clone() });
        Ok(())
    }

    /// Says whether robots go to a place in an alarm.
    pub fn set_refuge(&mut self, place: Name, is_refuge: bool) -> Result<(), Refusal> {
        self.state().place(&place)?;
        self.state().check_not_a_car(&place)?;
        if self.building().refuges.contains(&place) != is_refuge {
            self.record(BuildingEdit::Refuge { place, is_refuge });
        }
        Ok(())
    }

    /// Adds a door, or replaces the one with its name.
    pub fn set_door(&mut self, name: Name, door: Door) -> Result<(), Refusal> {
        check_door(&door)?;
        for doorway in &door.doorways {
            if let Doorway::Between { floor, .. } = doorway {
                self.state().check_floor(floor)?;
            }
        }
        unless_room(self.building().doors.keys(), &name, MAX_DOORS, "doors")?;
        self.record(BuildingEdit::Door { name, door: Some(door) });
        Ok(())
    }

    /// Says that a route passes through a door at some spot. A new door is an automatic one.
    pub fn mark_door(&mut self, name: Name, at: RoutePosition) -> Result<(), Refusal> {
        let mut door = self.building().doors.get(&name).cloned().unwrap_or_default();
        door.doorways.retain(|doorway| {
            !matches!(doorway, Doorway::Across(old) if old.route == at.route && (old.along_m - at.along_m).abs() < SAME_MARK_M)
        });
        door.doorways.push(Doorway::Across(at));
        self.set_door(name, door)
    }

    /// Deletes a door. Robots then drive through its doorway without asking.
    pub fn delete_door(&mut self, name: Name) -> Result<(), Refusal> {
        self.state().door(&name)?;
        self.record(BuildingEdit::Door { name, door: None });
        Ok(())
    }

    /// Adds a lift, or changes its settings. Its landings stay as they are.
    pub fn set_lift(&mut self, name: Name, lift: Lift) -> Result<(), Refusal> {
        check_lift(&lift)?;
        unless_room(self.building().lifts.keys(), &name, MAX_LIFTS, "lifts")?;
        let landings = self.building().lifts.get(&name).map(|old| old.landings.clone());
        let lift = Lift { landings: landings.unwrap_or_default(), ..lift };
        self.record(BuildingEdit::Lift { name, lift: Some(lift) });
        Ok(())
    }

    /// Has a lift, which may be new, stop at a floor, and returns the place in its car there. The lift's own name for the
    /// floor is the site's unless it is given.
    pub fn set_landing(
        &mut self,
        name: Name,
        floor: Name,
        label: Option<Name>,
    ) -> Result<Name, Refusal> {
        self.state().check_floor(&floor)?;
        unless_room(self.building().lifts.keys(), &name, MAX_LIFTS, "lifts")?;
        let mut lift = self.building().lifts.get(&name).cloned().unwrap_or_default();
        let old = lift.landings.remove(&floor);
        let label = label.map(|it| it.to_string()).or(old.as_ref().map(|old| old.label.clone()));
        let label = label.unwrap_or_else(|| floor.to_string());
        if let Some(other) = lift.floor_labelled(&label) {
            return Err(Refusal::Invalid(format!(
                "the lift calls \"{other}\" \"{label}\" already"
            )));
        }
        let car = match &old {
            Some(old) => old.car.clone(),
            None => self.add_car(&name, &floor)?,
        };
        let landing = Landing { car: car.clone(), label };
        if old.as_ref() != Some(&landing) {
            lift.landings.insert(floor, landing);
            self.record(BuildingEdit::Lift { name, lift: Some(lift) });
        }
        Ok(car)
    }

    /// Deletes a lift that no route leads into, and the places in its car.
    pub fn delete_lift(&mut self, name: Name) -> Result<(), Refusal> {
        let state = self.state();
        let cars = Vec::from_iter(state.lift(&name)?.landings.values().map(|it| it.car.clone()));
        state.check_unused_lift(&name)?;
        for route in state.site.routes.values() {
            if let Some(car) = cars.iter().find(|car| [&route.from, &route.to].contains(car)) {
                let user = format!("the route \"{}\"", route.name);
                return Err(Refusal::PlaceInUse { place: car.clone(), user });
            }
        }
        self.record(BuildingEdit::Lift { name, lift: None });
        cars.into_iter().for_each(|name| self.ledger.record(Event::PlaceDeleted { name }));
        Ok(())
    }

    /// Adds an alarm input, or replaces the one with its name.
    pub fn set_alarm_input(&mut self, name: Name, input: AlarmInput) -> Result<(), Refusal> {
        input.floors.iter().try_for_each(|floor| self.state().check_floor(floor))?;
        unless_room(self.building().alarm_inputs.keys(), &name, MAX_ALARM_INPUTS, "alarm inputs")?;
        self.record(BuildingEdit::AlarmInput { name, input: Some(input) });
        Ok(())
    }

    /// Deletes an alarm input. An alarm that it has started stays.
    pub fn delete_alarm_input(&mut self, name: Name) -> Result<(), Refusal> {
        self.building().alarm_inputs.get(&name).ok_or(Refusal::UnknownAlarmInput(name.clone()))?;
        self.record(BuildingEdit::AlarmInput { name, input: None });
        Ok(())
    }

    /// Marks the doors of a route that is about to go on the other routes through them, which would else lose them.
    pub(super) fn hand_on_doors(&mut self, route: RouteId) {
        let is_on_it = |door: &Door| door.doorways.iter().any(|it| it.route() == Some(route));
        let doors = self.building().doors.iter().filter(|(_, door)| is_on_it(door));
        let doors = Vec::from_iter(doors.map(|(name, door)| (name.clone(), door.clone())));
        let Some(layout) = (!doors.is_empty()).then(|| Layout::new(&self.state().site)) else {
            return;
        };
        for (name, mut door) in doors {
            let others = layout.crossings(&door).into_iter().filter(|at| at.route != route);
            door.doorways.retain(|doorway| doorway.route().is_none());
            door.doorways.extend(others.map(Doorway::Across));
            self.record(BuildingEdit::Door { name, door: Some(door) });
        }
    }

    fn add_car(&mut self, lift: &Name, floor: &Name) -> Result<Name, Refusal> {
        let car = Lift::car_name(lift, floor).map_err(|why| Refusal::Invalid(why.to_string()))?;
        if self.state().site.places.contains_key(&car) {
            return Err(Refusal::Invalid(format!("the lift needs the name \"{car}\" for its car")));
        }
        self.ledger.record(Event::PlaceSet { name: car.clone(), kind: PlaceKind::Waypoint });
        self.record(BuildingEdit::PlaceFloor { place: car.clone(), floor: floor.clone() });
        Ok(car)
    }

    fn record(&mut self, edit: BuildingEdit) {
        self.ledger.record(Event::BuildingEdited { edit });
    }

    fn state(&self) -> &State {
        self.ledger.state()
    }

    fn building(&self) -> &Building {
        &self.state().site.building
    }
}

/// Checks a building that is to be added whole to another.
pub(super) fn check_addition(old: &Building, new: &Building) -> Result<(), Refusal> {
    new.floors.values().copied().try_for_each(check_floor)?;
    new.doors.values().try_for_each(check_door)?;
    new.lifts.values().try_for_each(check_lift)?;
    let counts = [
        (old.floors.len() + new.floors.len(), MAX_FLOORS, "floors"),
        (old.doors.len() + new.doors.len(), MAX_DOORS, "doors"),
        (old.lifts.len() + new.lifts.len(), MAX_LIFTS, "lifts"),
    ];
    let excess = counts.into_iter().find(|(count, most, _)| count > most);
    excess.map_or(Ok(()), |(_, most, things)| {
        Err(Refusal::Invalid(format!("a site has at most {most} {things}")))
    })
}

fn check_floor(floor: Floor) -> Result<(), Refusal> {
    require(
        floor.elevation_m.abs() <= MAX_ELEVATION_M,
        "a floor's elevation is from -1,000 to 1,000 m",
    )
}

fn check_door(door: &Door) -> Result<(), Refusal> {
    require((0.0..=MAX_SWING_M).contains(&door.swing_m), "a door's swing is from 0 to 3 m")
}

fn check_lift(lift: &Lift) -> Result<(), Refusal> {
    require(
        SILLS_M.contains(&lift.sill_m),
        "a robot in a lift stands from 0.3 to 4 m from its doors",
    )
}

fn require(holds: bool, rule: &str) -> Result<(), Refusal> {
    holds.then_some(()).ok_or_else(|| Refusal::Invalid(rule.to_owned()))
}

/// Refuses a new name if there are `most` others.
fn unless_room<'a>(
    names: impl Iterator<Item = &'a Name>,
    name: &Name,
    most: usize,
    things: &'static str,
) -> Result<(), Refusal> {
    Refusal::unless_room(names.filter(|other| *other != name).count(), most, things)
}
