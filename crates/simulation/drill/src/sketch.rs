//! Sites that are drawn rather than taught. Every route is in the one true frame.

use std::collections::BTreeMap;

use dispatch::Dispatcher;
use geometry::{Point, Pose};
use layout::merge::Ties;
use layout::{Route, Shape, Tie};
use model::{Name, PlaceKind, RouteId, RoutePosition};

use crate::Violation;

const SPEED: f64 = 0.5;

/// Places, and straight routes between them.
#[derive(Debug, Clone, Default)]
pub struct Sketch {
    pub(crate) places: BTreeMap<Name, (Point, PlaceKind)>,
    pub(crate) routes: BTreeMap<RouteId, Route>,
}

impl Sketch {
    /// Adds a place.
    pub fn place(
        &mut self,
        name: &str,
        kind: PlaceKind,
        at: [f64; 2],
    ) -> Result<&mut Self, Violation> {
        self.places.insert(name.parse()?, (at.into(), kind));
        Ok(self)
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
        self.places
            .iter()
            .for_each(|(name, (_, kind))| dispatcher.edit_site().set_place(name.clone(), *kind));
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
        Ok(())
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
        Ok(self.places.get(place).ok_or_else(|| dispatch::Refusal::UnknownPlace(place.clone()))?.0)
    }

    pub(crate) fn point(&self, at: RoutePosition) -> Point {
        self.routes[&at.route].shape.pose(at.along_m).position()
    }
}
