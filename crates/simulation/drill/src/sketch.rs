//! Sites that are drawn rather than taught. Every route is in the one true frame, in which the floors lie side by side.

use std::collections::BTreeMap;

use dispatch::Dispatcher;
use geometry::{Point, Pose};
use layout::merge::Ties;
use layout::{Door, Doorway, Floor, Lift, Route, Shape, Tie};
use model::{Name, PlaceKind, RouteId, RoutePosition, main_floor};

use crate::Violation;
use crate::supplier::Supplier;

const SPEED: f64 = 0.5;
/// Each floor lies this far east of the one below it, and this much higher.
pub(crate) const FLOOR_SHIFT: Point = Point::new(10_000.0, 0.0);
const STOREY_M: f64 = 3.5;

/// Places, and straight routes between them.
#[derive(Debug, Clone, Default)]
pub struct Sketch {
    pub(crate) places: BTreeMap<Name, (Point, PlaceKind)>,
    pub(crate) routes: BTreeMap<RouteId, Route>,
    /// Each door's spot on a route, and whether a person must open it.
    pub(crate) doors: BTreeMap<Name, (RoutePosition, bool)>,
    /// The route into each lift's car, on each floor from the lowest up.
    pub(crate) lifts: BTreeMap<Name, Vec<RouteId>>,
    pub(crate) supplier: Supplier,
    /// The spots that no robot can pass just now.
    pub(crate) shut: Vec<Point>,
    /// The floor that new places are on, which is the highest.
    floor: usize,
}

impl Sketch {
    /// Adds a place.
    pub fn place(
        &mut self,
        name: &str,
        kind: PlaceKind,
        at: [f64; 2],
    ) -> Result<&mut Self, Violation> {
        self.places.insert(name.parse()?, (self.on_this_floor(at), kind));
        Ok(self)
    }

    pub(crate) fn on_this_floor(&self, at: [f64; 2]) -> Point {
        Point::from(at) + FLOOR_SHIFT * self.floor as f64
    }

    /// Has the places that are added from now on lie on a floor. The main floor is 0, and the others are named by number.
    pub fn on_floor(&mut self, floor: usize) -> &mut Self {
        self.floor = floor;
        self
    }

    /// Adds a door half way along the route from one place to another.
    pub fn door(
        &mut self,
        name: &str,
        [from, to]: [&str; 2],
        is_manual: bool,
    ) -> Result<&mut Self, Violation> {
        let route = Route::usual_name(&from.parse()?, &to.parse()?)?;
        let found = self.routes.values().find(|it| it.name == route);
        let route = found.ok_or(dispatch::Refusal::UnknownRoute(route))?;
        self.doors.insert(name.parse()?, (route.at(route.shape.length_m / 2.0), is_manual));
        Ok(self)
    }

    /// Has a lift stop at the present floor, with its car at a spot that is reached from a lobby. Begin with the main floor.
    pub fn lift(&mut self, name: &str, lobby: &str, at: [f64; 2]) -> Result<&mut Self, Violation> {
        let car = Lift::car_name(&name.parse()?, &Self::floor_name(self.floor)?)?;
        self.lifts.entry(name.parse()?).or_default().push(RouteId(self.routes.len() as u64));
        self.place(car.as_str(), PlaceKind::Waypoint, at)?.two_way(&[lobby, car.as_str()])
    }

    /// What the floor with this number is called.
    pub fn floor_name(floor: usize) -> Result<Name, Violation> {
        Ok(if floor == 0 { main_floor().clone() } else { floor.to_string().parse()? })
    }

    /// The number of the floor that a point is on.
    pub fn floor_at(at: Point) -> usize {
        (at.x / FLOOR_SHIFT.x).round() as usize
    }

    /// Adds a route from the first of some places to the last, by way of the spots of the others.
    pub fn one_way(&mut self, places: &[&str]) -> Result<&mut Self, Violation> {
        let names = places.iter().map(|name| name.parse()).collect::<Result<Vec<Name>, _>>()?;
        let corners =
            names.iter().map(|name| self.position(name)).collect::<Result<Vec<_>, _>>()?;
        let side =
            |&[a, b]: &[Point; 2]| [a, b].map(|at| Pose::new(at.x, at.y, (b - a).to_angle()));
        let poses: Vec<Pose> = corners.array_windows().flat_map(side).collect();
        let (id, [from, to]) =
            (RouteId(self.routes.len() as u64), [0, names.len() - 1].map(|end| names[end].clone()));
        self.routes.insert(
            id,
            Route::new(
                id,
                Route::usual_name(&from, &to)?,
                [from, to],
                Shape::through(&poses, SPEED),
            ),
        );
        Ok(self)
    }

    /// Adds a pair of routes between each place and the next.
    pub fn two_way(&mut self, places: &[&str]) -> Result<&mut Self, Violation> {
        for &[a, b] in places.array_windows() {
            let out = RouteId(self.routes.len() as u64);
            self.one_way(&[a, b])?.one_way(&[b, a])?;
            self.routes.entry(RouteId(out.0 + 1)).and_modify(|back| back.pair = Some(out));
        }
        Ok(self)
    }

    /// Gives a dispatcher the site, with every angle at every place known.
    pub fn teach(&self, dispatcher: &mut Dispatcher) -> Result<(), Violation> {
        let mut editor = dispatcher.edit_site();
        for floor in 1..=self.floor {
            let elevation_m = STOREY_M * floor as f64;
            editor.building().set_floor(Self::floor_name(floor)?, Floor { elevation_m })?;
        }
        for (name, ways_in) in &self.lifts {
            for floor in 0..ways_in.len() {
                editor.building().set_landing(name.clone(), Self::floor_name(floor)?, None)?;
            }
        }
        for (name, (at, kind)) in &self.places {
            editor.set_place(name.clone(), *kind);
            editor.building().set_floor_of(name, &Self::floor_name(Self::floor_at(*at))?)?;
        }
        let mut first_ends: BTreeMap<&Name, RoutePosition> = BTreeMap::new();
        for route in self.routes.values() {
            let ends = [(&route.from, route.at(0.0)), (&route.to, route.at(route.shape.length_m))];
            let meetings = ends.map(|(place, end)| Tie {
                ends: [*first_ends.entry(place).or_insert(end), end],
                first_from_second: Some(Pose::default()),
            });
            dispatcher.edit_site().save_route(
                route.clone(),
                Ties { meetings: meetings.to_vec(), junctions: Vec::new() },
                false,
            )?;
        }
        for (name, &(at, is_manual)) in &self.doors {
            let door = Door { is_manual, doorways: vec![Doorway::Across(at)], ..Door::default() };
            dispatcher.edit_site().building().set_door(name.clone(), door)?;
        }
        Ok(())
    }

    /// A spot, and the spots of other floors that look the same.
    pub(crate) fn look_alikes(&self, at: RoutePosition) -> Vec<RoutePosition> {
        let ends = |route: &Route| {
            let ends = [0.0, route.shape.length_m].map(|along_m| self.point(route.at(along_m)));
            (
                Self::floor_at(ends[0]),
                ends.map(|end| end - FLOOR_SHIFT * Self::floor_at(end) as f64),
            )
        };
        let (floor, own) = ends(&self.routes[&at.route]);
        let is_alike = |route: &&Route| {
            let (other, its) = ends(route);
            other != floor && own.iter().zip(its).all(|(a, b)| a.distance(b) < 0.01)
        };
        let others = self.routes.values().filter(is_alike).map(|route| route.at(at.along_m));
        others.chain([at]).collect()
    }

    /// The names of the places of one kind.
    pub(crate) fn places_of_kind(&self, wanted: PlaceKind) -> Vec<Name> {
        self.places
            .iter()
            .filter(|(_, (_, kind))| *kind == wanted)
            .map(|(name, _)| name.clone())
            .collect()
    }

    pub(crate) fn position(&self, place: &Name) -> Result<Point, Violation> {
        let known = self.places.get(place).or(self.supplier.nodes.get(place));
        Ok(known.ok_or_else(|| dispatch::Refusal::UnknownPlace(place.clone()))?.0)
    }

    pub(crate) fn point(&self, at: RoutePosition) -> Point {
        self.routes[&at.route].shape.pose(at.along_m).position()
    }
}
