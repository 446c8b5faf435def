//! The places of a site and the routes between them.

use std::collections::BTreeMap;

use model::{Name, PlaceKind, RouteId};
use serde::{Deserialize, Serialize};

use crate::Refusal;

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

    pub(crate) fn check_place(&self, name: &Name) -> Result<(), Refusal> {
        self.places
            .contains_key(name)
            .then_some(())
            .ok_or_else(|| Refusal::UnknownPlace(name.clone()))
    }
}
