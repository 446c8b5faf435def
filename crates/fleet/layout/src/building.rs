//! What is stored of a site's floors, doors and lifts.

use std::collections::{BTreeMap, BTreeSet};

use geometry::Point;
use model::{BadName, Name, RouteId, RoutePosition, main_floor};
use serde::{Deserialize, Serialize};

/// A site's floors, and what leads through and between them.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Building {
    /// The floors that have been added. The main floor is there without that.
    pub floors: BTreeMap<Name, Floor>,
    /// The floor of each place that is not on the main floor.
    pub place_floors: BTreeMap<Name, Name>,
    /// Every door, by name.
    pub doors: BTreeMap<Name, Door>,
    /// Every lift, by name.
    pub lifts: BTreeMap<Name, Lift>,
    /// The places that robots go to in an alarm.
    pub refuges: BTreeSet<Name>,
    /// The signals that start the alarm, by name.
    pub alarm_inputs: BTreeMap<Name, AlarmInput>,
}

/// One level of a building.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Floor {
    /// Its height above the main floor, which orders the floors and says how long a ride takes.
    pub elevation_m: f64,
}

/// A door that robots pass only while it is known to be open.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Door {
    /// Whether a person must open it.
    pub is_manual: bool,
    /// Where it is. It takes in every route that crosses one of these.
    pub doorways: Vec<Doorway>,
    /// How far from the doorway its leaves swing.
    pub swing_m: f64,
    /// Whether an operator has taken it out of service.
    pub is_out_of_order: bool,
    /// The settings of its adapter, as TOML. Without one, an outside program speaks for it.
    pub adapter: Option<String>,
}

/// The line between a door's posts.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Doorway {
    /// Square across a route.
    Across(RoutePosition),
    /// On the map of a floor.
    Between {
        /// The floor.
        floor: Name,
        /// Its ends.
        posts: [Point; 2],
    },
}

/// A lift with one car, which takes one robot at a time.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Lift {
    /// Where it stops, by floor.
    pub landings: BTreeMap<Name, Landing>,
    /// The distance from where a robot stands in the car to the car's doors.
    pub sill_m: f64,
    /// Whether an operator has taken it out of service.
    pub is_out_of_order: bool,
    /// The settings of its adapter, as TOML. Without one, an outside program speaks for it.
    pub adapter: Option<String>,
}

/// A lift's stop at one floor.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Landing {
    /// The waypoint where a robot stands in the car. Routes lead into it and out of it.
    pub car: Name,
    /// The lift's own name for the floor.
    pub label: String,
}

/// A signal that starts the alarm.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct AlarmInput {
    /// The floors that it is for, or none for the whole site.
    pub floors: BTreeSet<Name>,
    /// The settings of its adapter, as TOML. Without one, an outside program speaks for it.
    pub adapter: Option<String>,
}

/// One change to a [`Building`]. `None` removes a thing.
#[rustfmt::skip]
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs, reason = "the names say it")]
pub enum BuildingEdit {
    Floor { name: Name, floor: Option<Floor> },
    PlaceFloor { place: Name, floor: Name },
    Refuge { place: Name, is_refuge: bool },
    Door { name: Name, door: Option<Door> },
    Lift { name: Name, lift: Option<Lift> },
    AlarmInput { name: Name, input: Option<AlarmInput> },
}

impl Default for Door {
    fn default() -> Self {
        Self {
            is_manual: false,
            doorways: Vec::new(),
            swing_m: Self::USUAL_SWING_M,
            is_out_of_order: false,
            adapter: None,
        }
    }
}

impl Door {
    /// The width of an ordinary leaf.
    pub const USUAL_SWING_M: f64 = 0.9;
}

impl Doorway {
    /// The route that it is marked on, if it is.
    pub fn route(&self) -> Option<RouteId> {
        if let Self::Across(position) = self { Some(position.route) } else { None }
    }
}

impl Default for Lift {
    fn default() -> Self {
        Self {
            landings: BTreeMap::new(),
            sill_m: Self::USUAL_SILL_M,
            is_out_of_order: false,
            adapter: None,
        }
    }
}

impl Lift {
    /// Half the depth of a lift for 13 people.
    pub const USUAL_SILL_M: f64 = 1.05;

    /// What the place in a lift's car at a floor is called.
    pub fn car_name(lift: &Name, floor: &Name) -> Result<Name, BadName> {
        format!("{lift}@{floor}").parse()
    }

    /// The floor that the lift has this name for.
    pub fn floor_labelled(&self, label: &str) -> Option<&Name> {
        self.landings.iter().find_map(|(floor, landing)| (landing.label == label).then_some(floor))
    }
}

impl Building {
    /// Makes a change.
    pub fn apply(&mut self, edit: BuildingEdit) {
        fn set<T>(things: &mut BTreeMap<Name, T>, name: Name, thing: Option<T>) {
            things.remove(&name);
            things.extend(thing.map(|thing| (name, thing)));
        }
        match edit {
            BuildingEdit::Floor { name, floor } => set(&mut self.floors, name, floor),
            BuildingEdit::PlaceFloor { place, floor } => self.set_floor_of(place, floor),
            BuildingEdit::Refuge { place, is_refuge: true } => _ = self.refuges.insert(place),
            BuildingEdit::Refuge { place, is_refuge: false } => _ = self.refuges.remove(&place),
            BuildingEdit::Door { name, door } => set(&mut self.doors, name, door),
            BuildingEdit::Lift { name, lift } => set(&mut self.lifts, name, lift),
            BuildingEdit::AlarmInput { name, input } => set(&mut self.alarm_inputs, name, input),
        }
    }

    /// The floor that a place is on.
    pub fn floor_of(&self, place: &Name) -> &Name {
        self.place_floors.get(place).unwrap_or(main_floor())
    }

    /// Puts a place on a floor.
    pub fn set_floor_of(&mut self, place: Name, floor: Name) {
        _ = match floor == *main_floor() {
            true => self.place_floors.remove(&place),
            false => self.place_floors.insert(place, floor),
        };
    }

    /// Whether there is such a floor.
    pub fn has_floor(&self, floor: &Name) -> bool {
        floor == main_floor() || self.floors.contains_key(floor)
    }

    /// A floor's height above the main floor.
    pub fn elevation_m(&self, floor: &Name) -> f64 {
        self.floors.get(floor).map_or(0.0, |floor| floor.elevation_m)
    }

    /// The lift in whose car a place is.
    pub fn lift_with_car(&self, place: &Name) -> Option<&Name> {
        let has_it = |lift: &Lift| lift.landings.values().any(|landing| landing.car == *place);
        self.lifts.iter().find_map(|(name, lift)| has_it(lift).then_some(name))
    }

    pub(crate) fn remove_place(&mut self, place: &Name) {
        self.place_floors.remove(place);
        self.refuges.remove(place);
        for lift in self.lifts.values_mut() {
            lift.landings.retain(|_, landing| landing.car != *place);
        }
    }

    pub(crate) fn remove_route(&mut self, route: RouteId) {
        for door in self.doors.values_mut() {
            door.doorways.retain(|doorway| doorway.route() != Some(route));
        }
    }
}
