//! What can be asked about a change to the site before it is made.

use layout::{Route, Shape};
use model::{Name, PlaceKind, RouteId, Square, Step};

use crate::{Refusal, State};

/// A robot must see a square before it gets there, and odometry keeps count along a street no further than this.
const STREETS_M: std::ops::RangeInclusive<f64> = 0.8..=30.0;

impl State {
    /// Whether a route could be saved under this name, and which one it would replace.
    pub fn check_route_name(&self, name: &Name, replace: bool) -> Result<Option<RouteId>, Refusal> {
        match self.route(name) {
            Ok(old) if replace => self.check_undriven(old).map(|()| Some(old.id)),
            Ok(_) => Err(Refusal::RouteExists(name.clone())),
            Err(_) => Ok(None),
        }
    }

    /// Whether a place, which may be new, could be marked with a square or lose the one that it has.
    pub fn check_square(&self, place: &Name, square: Option<Square>) -> Result<(), Refusal> {
        let site = &self.site;
        if let Some((square, other)) =
            square.and_then(|it| Some((it, site.place_of(it).filter(|other| *other != place)?)))
        {
            return Err(Refusal::Invalid(format!(
                "square {square} marks the place \"{other}\" already"
            )));
        }
        let is_street =
            |route: &&Route| route.shape.is_tape && [&route.from, &route.to].contains(&place);
        match site
            .routes
            .values()
            .find(is_street)
            .filter(|_| site.squares.get(place) != square.as_ref())
        {
            Some(route) => Err(Refusal::PlaceInUse {
                place: place.clone(),
                user: format!("the route \"{}\"", route.name),
            }),
            None => Ok(()),
        }
    }

    /// The shape of the tape from one place's square to another's.
    pub fn street(&self, from: &Name, to: &Name) -> Result<Shape, Refusal> {
        let crossing = |place: &Name| {
            self.place(place)?;
            self.site.squares.get(place).ok_or_else(|| Refusal::NoSquare(place.clone()))?;
            self.pin(place)
        };
        let ((_, start), (kind, goal)) = (crossing(from)?, crossing(to)?);
        let length_m = start.distance(goal);
        if !STREETS_M.contains(&length_m) {
            return Err(Refusal::Invalid(format!(
                "a street of tape is {} to {} m long, but \"{from}\" and \"{to}\" are {length_m:.1} m apart",
                STREETS_M.start(),
                STREETS_M.end()
            )));
        }
        Ok(Shape::taped(
            start.position(),
            goal.position(),
            (kind == PlaceKind::Charger).then_some(goal.yaw),
        ))
    }

    /// Refuses the place in a lift's car, which belongs to its lift.
    pub fn check_not_a_car(&self, place: &Name) -> Result<(), Refusal> {
        let user =
            self.site.building.lift_with_car(place).map(|lift| format!("the lift \"{lift}\""));
        user.map_or(Ok(()), |user| Err(Refusal::PlaceInUse { place: place.clone(), user }))
    }

    pub(super) fn check_unused_lift(&self, lift: &Name) -> Result<(), Refusal> {
        let robot = self.sessions.get(lift).map(|session| session.robot.clone());
        robot.map_or(Ok(()), |robot| Err(Refusal::LiftInUse { lift: lift.clone(), robot }))
    }

    /// Refuses a route that a robot is following or a mission names.
    pub(super) fn check_removable(&self, route: &Route) -> Result<(), Refusal> {
        self.check_undriven(route)?;
        let is_it =
            |step: &Step| matches!(step, Step::Patrol { route: it, .. } if *it == route.name);
        let user = self.mission_with(is_it);
        user.map_or(Ok(()), |user| Err(Refusal::RouteInUse { route: route.name.clone(), user }))
    }

    fn check_undriven(&self, route: &Route) -> Result<(), Refusal> {
        let user =
            self.robot_with(|plan| plan.legs.iter().any(|leg| leg.stretch.route == route.id));
        user.map_or(Ok(()), |user| Err(Refusal::RouteInUse { route: route.name.clone(), user }))
    }
}
