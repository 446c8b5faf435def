//! The places of a site and the routes between them.

use std::collections::BTreeMap;

use model::{BadName, Name, PlaceKind, RouteId};
use serde::{Deserialize, Serialize};

use crate::robot::Goal;
use crate::{Refusal, Step};

/// A one-way connection between two places. Its views are with the memory server, under its id.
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
    /// By the teacher's odometry.
    pub length_m: f64,
    /// How many views it has.
    pub view_count: u32,
}

impl Route {
    /// What a route is called unless it is given a name.
    pub fn usual_name(from: &Name, to: &Name) -> Result<Name, BadName> {
        if from == to { format!("{from}-loop") } else { format!("{from}-to-{to}") }.parse()
    }
}

/// One building or area.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Site {
    /// Every place, by name.
    pub places: BTreeMap<Name, PlaceKind>,
    /// Every route, by id.
    pub routes: BTreeMap<RouteId, Route>,
}

impl Site {
    /// The route with this name.
    pub fn route(&self, name: &Name) -> Result<&Route, Refusal> {
        let found = self.routes.values().find(|route| route.name == *name);
        found.ok_or_else(|| Refusal::UnknownRoute(name.clone()))
    }

    /// What a step comes down to on this site.
    pub(crate) fn goal_of(&self, step: &Step) -> Result<Goal, Refusal> {
        match step {
            Step::Go(place) => self.check_place(place).map(|()| Goal::Place(place.clone())),
            Step::Patrol { route, laps, until } => match self.route(route)? {
                found if found.from == found.to => {
                    Ok(Goal::Laps { route: found.id, laps: *laps, until: *until })
                }
                _ => Err(Refusal::NotALoop(route.clone())),
            },
        }
    }

    pub(crate) fn check_place(&self, name: &Name) -> Result<(), Refusal> {
        self.places
            .contains_key(name)
            .then_some(())
            .ok_or_else(|| Refusal::UnknownPlace(name.clone()))
    }
}
