//! Changes to places and routes.

use model::{Name, PlaceKind, RouteId};

use super::Dispatcher;
use crate::{Event, Refusal, Route};

impl Dispatcher {
    /// Adds a place, or changes its kind.
    pub fn handle_set_place(&mut self, name: Name, kind: PlaceKind) {
        self.record(Event::PlaceSet { name, kind });
    }

    /// Deletes a place that no route touches.
    pub fn handle_delete_place(&mut self, name: Name) -> Result<(), Refusal> {
        self.state.site.check_place(&name)?;
        if let Some(route) =
            self.state.site.routes.values().find(|route| route.from == name || route.to == name)
        {
            return Err(Refusal::PlaceInUse { place: name, route: route.name.clone() });
        }
        self.record(Event::PlaceDeleted { name });
        Ok(())
    }

    /// Whether a route could be saved under this name, and which one it would replace.
    pub fn check_route_name(&self, name: &Name, replace: bool) -> Result<Option<RouteId>, Refusal> {
        match self.state.site.route(name) {
            Ok(old) if replace => self.check_unused(old).map(|()| Some(old.id)),
            Ok(_) => Err(Refusal::RouteExists(name.clone())),
            Err(_) => Ok(None),
        }
    }

    /// Adds a route and its places, and returns the id of the route that it replaced.
    pub fn handle_save_route(
        &mut self,
        route: Route,
        replace: bool,
    ) -> Result<Option<RouteId>, Refusal> {
        let replaced = self.check_route_name(&route.name, replace)?;
        if let Some(id) = replaced {
            self.record(Event::RouteDeleted { id });
        }
        self.record(Event::RouteSet { route });
        Ok(replaced)
    }

    /// Renames a route, which robots may be following meanwhile.
    pub fn handle_rename_route(&mut self, name: &Name, new_name: Name) -> Result<Route, Refusal> {
        let route = Route { name: new_name, ..self.state.site.route(name)?.clone() };
        if route.name != *name {
            self.check_route_name(&route.name, false)?;
            self.record(Event::RouteSet { route: route.clone() });
        }
        Ok(route)
    }

    /// Deletes a route that no robot is following, and returns its id.
    pub fn handle_delete_route(&mut self, name: &Name) -> Result<RouteId, Refusal> {
        let route = self.state.site.route(name)?;
        self.check_unused(route)?;
        let id = route.id;
        self.record(Event::RouteDeleted { id });
        Ok(id)
    }

    fn check_unused(&self, route: &Route) -> Result<(), Refusal> {
        let mut plans =
            self.state.robots.iter().filter_map(|(name, robot)| Some((name, robot.plan()?)));
        match plans.find(|(_, plan)| plan.routes.contains(&route.id)) {
            Some((robot, _)) => {
                Err(Refusal::RouteInUse { route: route.name.clone(), robot: robot.clone() })
            }
            None => Ok(()),
        }
    }
}
