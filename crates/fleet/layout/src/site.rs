//! What is stored of a site.

use std::collections::{BTreeMap, BTreeSet};

use geometry::{Point, Pose};
use model::{
    BadName, Guidance, Name, PlaceKind, RouteId, RoutePosition, Square, Stretch, Timestamp,
    main_floor,
};
use serde::{Deserialize, Serialize};
use traffic::Vehicle;

use crate::{Building, Lane, Network, Shape, pairing};

/// Counts up from 1.
pub type JunctionId = u64;

/// One building or area.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Site {
    /// Every place, by name.
    pub places: BTreeMap<Name, PlaceKind>,
    /// Where places are on the site's map. A robot in a dock has a charger's yaw.
    #[serde(default)]
    pub pins: BTreeMap<Name, Pose>,
    /// The coded squares on the floor. Each lies on its place's pin, and its arrow has that pin's yaw.
    #[serde(default)]
    pub squares: BTreeMap<Name, Square>,
    /// The places of taught routes that are known to be at these spots of their floors' maps.
    #[serde(default)]
    pub anchors: BTreeMap<Name, Point>,
    /// Every route, by id.
    pub routes: BTreeMap<RouteId, Route>,
    /// The places that lie along routes, each with its spot on a route and on that route's pair.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub waysides: BTreeMap<Name, Vec<RoutePosition>>,
    /// How routes lie to each other at places, and where a teacher recognised one.
    pub meetings: Vec<Tie>,
    /// Where robots can change routes between places.
    pub junctions: BTreeMap<JunctionId, Junction>,
    /// Where special rules hold.
    pub zones: BTreeMap<Name, Zone>,
    /// The floors, doors and lifts.
    #[serde(default)]
    pub building: Building,
    /// The places that visitor screens do not offer.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub hidden: BTreeSet<Name>,
}

/// A one-way connection between two places. If it has views, they are with the memory server,
/// under its id.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Route {
    /// Which teaching of the route this is.
    pub id: RouteId,
    /// What operators call it. No two routes of a site have the same name.
    pub name: Name,
    /// Where it starts.
    pub from: Name,
    /// Where it ends.
    pub to: Name,
    /// How it runs.
    pub shape: Shape,
    /// The route of which this is the return trip.
    pub pair: Option<RouteId>,
    /// Whether an operator has closed it to robots that are not on it already.
    pub is_closed: bool,
    /// What makes it a lane, which only other makers' vehicles take.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lane: Option<Box<Lane>>,
    /// The earlier teaching whose frame it has, if it was made from that by splicing.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spliced_from: Option<RouteId>,
    /// What contradicted it when an operator insisted on saving it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub contradiction: Option<String>,
}

/// Two spots of different routes that are about the same spot.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Tie {
    /// The spots.
    pub ends: [RoutePosition; 2],
    /// The second route's odometry frame in the first's, as it holds near here. An operator's tie does
    /// not say.
    pub first_from_second: Option<Pose>,
}

/// A stretch that two routes share. Robots change between them at its first and last ties.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Junction {
    /// In driving order, and all between the same two routes.
    pub ties: Vec<Tie>,
}

/// A part of the site with a rule. It takes in every route that runs through it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Zone {
    /// What holds there.
    pub rule: Rule,
    /// Where it is.
    pub area: Area,
}

/// What a zone is for.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rule {
    /// One robot at a time may be in it.
    OneRobot,
    /// Robots drive at no more than this many metres a second.
    Slow(f64),
    /// People leave by it in an alarm, so no robot stays in it then.
    WayOut,
    /// No robot enters it until the zone is deleted, which happens by itself at this time.
    Closed(Option<Timestamp>),
}

/// Where a zone is.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Area {
    /// Along a part of a route.
    Along(Stretch),
    /// Within some metres of a place.
    Around(Name, f64),
    /// Just these routes and places, and none that merely come near.
    Group {
        /// The routes, without their ends.
        routes: BTreeSet<RouteId>,
        /// The places.
        places: BTreeSet<Name>,
    },
}

/// Somewhere that a robot can be.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Spot {
    /// At a place.
    At(Name),
    /// Part of the way along a route.
    On(RoutePosition),
}

impl Route {
    /// An open route with no pair.
    pub fn new(id: RouteId, name: Name, [from, to]: [Name; 2], shape: Shape) -> Self {
        Self {
            id,
            name,
            from,
            to,
            shape,
            pair: None,
            is_closed: false,
            lane: None,
            spliced_from: None,
            contradiction: None,
        }
    }

    /// The teaching whose frame of odometry it has.
    pub fn origin(&self) -> RouteId {
        self.spliced_from.unwrap_or(self.id)
    }

    /// What a route is called unless it is given a name.
    pub fn usual_name(from: &Name, to: &Name) -> Result<Name, BadName> {
        if from == to { format!("{from}-loop") } else { format!("{from}-to-{to}") }.parse()
    }

    /// Whether a robot fits through, and has a sensor to follow it by.
    pub fn admits(&self, vehicle: Vehicle) -> bool {
        self.shape.room_m.is_none_or(|room_m| vehicle.half_width_m <= room_m)
            && self.lane.as_ref().is_none_or(|lane| lane.is_for(vehicle))
            && vehicle.lacks & self.needs() == 0
    }

    /// The ways in which it can be followed, best first.
    pub fn guidance(&self) -> &'static [Guidance] {
        match (self.shape.has_views(), self.shape.line.is_empty()) {
            _ if self.lane.is_some() => &[],
            _ if self.shape.is_tape => &[Guidance::Tape],
            (true, true) => &[Guidance::Views],
            (true, false) => &[Guidance::Views, Guidance::Map],
            (false, _) => &[Guidance::Map],
        }
    }

    /// What a robot needs to follow it, as [`Network::lacks`] counts that. Every robot
    /// can follow either views or the map.
    pub(crate) fn needs(&self) -> u8 {
        match self.lane {
            Some(_) => 0,
            None => Network::OFF_LANES | Network::lacks(|guidance| self.guidance() != [guidance]),
        }
    }

    /// A spot of it.
    pub fn at(&self, along_m: f64) -> RoutePosition {
        RoutePosition { route: self.id, along_m }
    }

    /// Its two places, each with its spot on the route.
    pub(crate) fn ends(&self) -> [(&Name, RoutePosition); 2] {
        [(&self.from, self.at(0.0)), (&self.to, self.at(self.shape.length_m))]
    }
}

impl Tie {
    /// Whether one of its ends is on a route.
    pub fn is_on(&self, route: RouteId) -> bool {
        self.ends.iter().any(|end| end.route == route)
    }
}

impl Junction {
    /// The ties at which robots change routes.
    pub(crate) fn switches(&self) -> impl Iterator<Item = &Tie> {
        self.ties.first().into_iter().chain(self.ties.iter().skip(1).next_back())
    }
}

impl Site {
    /// The route with this name.
    pub fn route(&self, name: &Name) -> Option<&Route> {
        self.routes.values().find(|route| route.name == *name)
    }

    /// The routes that are lanes.
    pub fn lanes(&self) -> impl Iterator<Item = (&Route, &Lane)> {
        self.routes.values().filter_map(|route| Some((route, route.lane.as_deref()?)))
    }

    /// The floors that have been added, and the main floor if it is in use or the only one, from the lowest up.
    pub fn floors(&self) -> Vec<&Name> {
        let Building { floors, place_floors, .. } = &self.building;
        let has_main = floors.is_empty() || place_floors.len() < self.places.len();
        let names = BTreeSet::from_iter(floors.keys().chain(has_main.then(main_floor)));
        let mut names = Vec::from_iter(names);
        names.sort_by(|a, b| self.building.elevation_m(a).total_cmp(&self.building.elevation_m(b)));
        names
    }

    /// The floor that a route is on, which a new place of it will be on too. A ramp and its way back both count as part
    /// of the floor whose name comes first.
    pub fn floor_of(&self, route: &Route) -> &Name {
        let known = [&route.from, &route.to].into_iter().filter(|it| self.places.contains_key(it));
        known.map(|place| self.building.floor_of(place)).min().unwrap_or(main_floor())
    }

    /// Whether a route leads from one floor to another.
    pub fn is_ramp(&self, route: &Route) -> bool {
        let ends = [&route.from, &route.to];
        ends.iter().all(|place| self.places.contains_key(place))
            && self.building.floor_of(ends[0]) != self.building.floor_of(ends[1])
    }

    /// The floor that a spot is on, unless its route is gone.
    pub fn floor_at(&self, spot: &Spot) -> Option<&Name> {
        match spot {
            Spot::At(place) => Some(self.building.floor_of(place)),
            Spot::On(position) => self.routes.get(&position.route).map(|it| self.floor_of(it)),
        }
    }

    /// The squares at the ends of a route, if it is a street of tape, and how they lie.
    pub fn squares_of(&self, route: &Route) -> Vec<(Square, Pose)> {
        let ends = [&route.from, &route.to].into_iter().filter(|_| route.shape.is_tape);
        ends.filter_map(|place| Some((*self.squares.get(place)?, *self.pins.get(place)?))).collect()
    }

    /// The place that a square marks.
    pub fn place_of(&self, square: Square) -> Option<&Name> {
        self.squares.iter().find_map(|(place, its)| (*its == square).then_some(place))
    }

    /// The other half of a route's pair, whichever of the two was taught first.
    pub fn pair_of(&self, route: &Route) -> Option<&Route> {
        route
            .pair
            .and_then(|id| self.routes.get(&id))
            .or_else(|| self.routes.values().find(|back| back.pair == Some(route.id)))
    }

    /// A spot of a route, and the one beside it on that route's pair.
    pub fn on_both_ways(&self, route: &Route, along_m: f64) -> Vec<RoutePosition> {
        let back = self.pair_of(route).map(|it| it.at(pairing::opposite_m(route, along_m, it)));
        [route.at(along_m)].into_iter().chain(back).collect()
    }

    /// A route with no pair yet that a new one retraces. Two routes of one shape between the same two
    /// places cannot lie far apart, so nobody needs to vouch for that.
    pub fn outward_route(&self, new: &Route) -> Option<RouteId> {
        let mut reverses = self
            .routes
            .values()
            .filter(|out| out.from == new.to && out.to == new.from && out.lane.is_none());
        reverses
            .find(|out| pairing::are_a_pair(out, new) && self.pair_of(out).is_none())
            .map(|out| out.id)
    }

    /// Adds a route and its places, or changes the one with its id.
    pub fn set_route(&mut self, route: Route) {
        let floor = self.floor_of(&route).clone();
        for (place, end) in route.ends() {
            if !self.places.contains_key(place) {
                self.places.insert(place.clone(), PlaceKind::Stop);
                self.building.set_floor_of(place.clone(), floor.clone());
            }
            if let Some(pose) = route.shape.on_map(end.along_m) {
                self.pins.entry(place.clone()).or_insert(pose);
            }
        }
        self.routes.insert(route.id, route);
    }

    /// Removes a route, and all that is tied to it.
    pub fn remove_route(&mut self, id: RouteId) {
        self.routes.remove(&id);
        self.routes.values_mut().for_each(|route| _ = route.pair.take_if(|pair| *pair == id));
        self.meetings.retain(|tie| !tie.is_on(id));
        self.waysides.retain(|_, spots| {
            spots.retain(|spot| spot.route != id);
            !spots.is_empty()
        });
        self.junctions.retain(|_, junction| !junction.ties.iter().any(|tie| tie.is_on(id)));
        self.zones.retain(|_, zone| match &mut zone.area {
            Area::Along(stretch) => stretch.route != id,
            Area::Around(..) => true,
            Area::Group { routes, places } => {
                routes.remove(&id);
                routes.len() + places.len() > 0
            }
        });
        self.building.remove_route(id);
    }

    /// Removes a place, and the zones around it.
    pub fn remove_place(&mut self, name: &Name) {
        self.places.remove(name);
        self.pins.remove(name);
        self.anchors.remove(name);
        self.hidden.remove(name);
        self.waysides.remove(name);
        self.squares.remove(name);
        self.zones.retain(|_, zone| match &mut zone.area {
            Area::Along(_) => true,
            Area::Around(place, _) => place != name,
            Area::Group { routes, places } => {
                places.remove(name);
                routes.len() + places.len() > 0
            }
        });
        self.building.remove_place(name);
    }
}
