//! Changes to places, routes, junctions and zones.

use geometry::Pose;
use layout::merge::Ties;
use layout::{Area, Junction, JunctionId, Network, Route, Rule, Spot, Tie, Zone};
use model::{Name, Now, PlaceKind, Plan, RouteId, RoutePosition, Step, Stretch};
use traffic::Traffic;

use super::Dispatcher;
use crate::{Event, Refusal, Robot, State};

/// The site is laid out for robots of this radius, or of the largest that it has.
const USUAL_RADIUS_M: f64 = 0.3;
const MAX_ZONES: usize = 1000;
const MAX_ZONE_RADIUS_M: f64 = 30.0;
const ZONE_SPEEDS: std::ops::RangeInclusive<f64> = 0.05..=2.0;

impl Dispatcher {
    /// The route with this name.
    pub fn route(&self, name: &Name) -> Result<&Route, Refusal> {
        self.state.site.route(name).ok_or_else(|| Refusal::UnknownRoute(name.clone()))
    }

    /// A spot of the route with this name.
    pub fn position(&self, name: &Name, along_m: f64) -> Result<RoutePosition, Refusal> {
        let route = self.route(name)?;
        // A length that is read off a listing has been rounded.
        let is_on_it = (0.0..route.shape.length_m + 0.1).contains(&along_m);
        let refusal = || {
            Refusal::Invalid(format!(
                "the route \"{name}\" is {:.1} m long, so it has no spot at {along_m} m",
                route.shape.length_m
            ))
        };
        is_on_it.then(|| route.at(along_m.min(route.shape.length_m))).ok_or_else(refusal)
    }

    /// Adds a place, or changes its kind.
    pub fn handle_set_place(&mut self, name: Name, kind: PlaceKind) {
        if self.state.site.places.get(&name) != Some(&kind) {
            self.reshape(Event::PlaceSet { name, kind });
        }
    }

    /// Adds a place on the site's map, or moves one at which no route on the map starts or ends.
    pub fn handle_pin_place(
        &mut self,
        name: Name,
        kind: PlaceKind,
        pose: Pose,
    ) -> Result<(), Refusal> {
        let site = &self.state.site;
        if site.pins.get(&name) != Some(&pose) {
            let is_at_it = |route: &&Route| {
                !route.shape.line.is_empty() && (route.from == name || route.to == name)
            };
            if let Some(route) = site.routes.values().find(is_at_it) {
                return Err(Refusal::PlaceInUse {
                    place: name,
                    user: format!("the route \"{}\"", route.name),
                });
            }
            self.record(Event::PlacePinned { name: name.clone(), pose });
        }
        self.handle_set_place(name, kind);
        Ok(())
    }

    /// What a place is for, and where it is on the site's map.
    pub fn pin(&self, name: &Name) -> Result<(PlaceKind, Pose), Refusal> {
        self.check_place(name)?;
        let pose = self.state.site.pins.get(name).ok_or_else(|| Refusal::Unpinned(name.clone()))?;
        Ok((self.state.site.places[name], *pose))
    }

    /// Adds a route that has been drawn on the site's map, and returns the id of the route that it replaced.
    pub fn handle_draw_route(
        &mut self,
        mut route: Route,
        replace: bool,
    ) -> Result<Option<RouteId>, Refusal> {
        let site = &self.state.site;
        route.pair = site.outward_route(&route);
        let junctions = layout::pins::junctions(site, &route);
        self.handle_save_route(route, Ties { junctions, meetings: Vec::new() }, replace)
    }

    /// Deletes a place that no route touches and no mission names, and says what else goes with it.
    pub fn handle_delete_place(&mut self, name: Name) -> Result<Vec<String>, Refusal> {
        self.check_place(&name)?;
        let route =
            self.state.site.routes.values().find(|route| route.from == name || route.to == name);
        let user = route.map(|route| format!("the route \"{}\"", route.name)).or_else(|| {
            self.mission_with(|step| matches!(step, Step::Go(place) if *place == name))
        });
        user.map_or(Ok(()), |user| Err(Refusal::PlaceInUse { place: name.clone(), user }))?;
        let dropped = self.tied_to(&name);
        self.reshape(Event::PlaceDeleted { name });
        Ok(dropped)
    }

    fn tied_to(&self, place: &Name) -> Vec<String> {
        let State { site, photos, robots, .. } = &self.state;
        let is_around =
            |zone: &Zone| matches!(&zone.area, Area::Around(centre, _) if centre == place);
        let is_there = |robot: &Robot| {
            robot.whereabouts.spot == Some(Spot::At(place.clone()))
                || robot.anchor.as_ref().is_some_and(|anchor| anchor.place == *place)
        };
        let zones = site.zones.iter().filter(|(_, zone)| is_around(zone));
        let photos = photos.iter().filter(|(_, photo)| photo.dock.as_ref() == Some(place));
        let robots = robots.iter().filter(|(_, robot)| is_there(robot));
        (zones.map(|(name, _)| format!("the zone \"{name}\"")))
            .chain(
                site.squares.get(place).map(|square| format!("its coded square, number {square}")),
            )
            .chain(photos.map(|(name, _)| format!("the use of the photo \"{name}\" for docking")))
            .chain(robots.map(|(name, _)| format!("the known position of \"{name}\"")))
            .collect()
    }

    /// Whether a route could be saved under this name, and which one it would replace.
    pub fn check_route_name(&self, name: &Name, replace: bool) -> Result<Option<RouteId>, Refusal> {
        match self.route(name) {
            Ok(old) if replace => self.check_undriven(old).map(|()| Some(old.id)),
            Ok(_) => Err(Refusal::RouteExists(name.clone())),
            Err(_) => Ok(None),
        }
    }

    /// Adds a route, its places and its ties, and returns the id of the route that it replaced.
    pub fn handle_save_route(
        &mut self,
        mut route: Route,
        ties: Ties,
        replace: bool,
    ) -> Result<Option<RouteId>, Refusal> {
        let replaced = self.check_route_name(&route.name, replace)?;
        let heirlooms = replaced.map(|old| self.heirlooms(old, &route)).unwrap_or_default();
        if let Some(id) = replaced {
            self.drop_route(id);
        }
        // Another route may have been deleted while this one was being compared with it.
        let site = &self.state.site;
        let is_whole = |tie: &Tie| {
            tie.ends.iter().all(|end| end.route == route.id || site.routes.contains_key(&end.route))
        };
        let meetings = ties.meetings.into_iter().filter(is_whole).collect();
        let junctions: Vec<Junction> = ties
            .junctions
            .into_iter()
            .filter(|junction| junction.ties.iter().all(is_whole))
            .collect();
        route.pair.take_if(|pair| !site.routes.contains_key(pair));
        self.reshape(Event::RouteAdded { route, meetings });
        junctions.into_iter().for_each(|junction| _ = self.add_junction(junction));
        heirlooms.into_iter().for_each(|event| self.reshape(event));
        Ok(replaced)
    }

    /// What a route that is taught again takes over: its zones, and whether it is closed.
    fn heirlooms(&self, old: RouteId, new: &Route) -> Vec<Event> {
        let (site, id) = (&self.state.site, new.id);
        let (old, scale) =
            (&site.routes[&old], new.shape.length_m / site.routes[&old].shape.length_m.max(1e-9));
        let zones = site.zones.iter().filter_map(|(name, zone)| {
            let Area::Along(along) = zone.area else { return None };
            let area = Area::Along(Stretch {
                route: id,
                from_m: along.from_m * scale,
                to_m: along.to_m * scale,
            });
            (along.route == old.id)
                .then(|| Event::ZoneSet { name: name.clone(), zone: Zone { area, ..*zone } })
        });
        zones.chain(old.is_closed.then_some(Event::RouteClosed { id, is_closed: true })).collect()
    }

    /// Renames a route, which robots may be following meanwhile.
    pub fn handle_rename_route(&mut self, name: &Name, new_name: Name) -> Result<RouteId, Refusal> {
        let id = self.route(name)?.id;
        if new_name != *name {
            self.check_route_name(&new_name, false)?;
            self.record(Event::RouteRenamed { id, name: new_name });
        }
        Ok(id)
    }

    /// Keeps robots from getting onto a route, or lets them again.
    pub fn handle_close_route(
        &mut self,
        now: Now,
        name: &Name,
        is_closed: bool,
    ) -> Result<RouteId, Refusal> {
        let id = self.route(name)?.id;
        self.catch_up(now);
        self.record(Event::RouteClosed { id, is_closed });
        self.close_edges();
        Ok(id)
    }

    /// Deletes a route that no robot is following and no mission names, and returns its id.
    pub fn handle_delete_route(&mut self, name: &Name) -> Result<RouteId, Refusal> {
        let route = self.route(name)?;
        self.check_undriven(route)?;
        let user =
            self.mission_with(|step| matches!(step, Step::Patrol { route, .. } if route == name));
        user.map_or(Ok(()), |user| Err(Refusal::RouteInUse { route: name.clone(), user }))?;
        let id = route.id;
        self.drop_route(id);
        Ok(id)
    }

    /// Takes an operator's word that spots of two routes are one spot.
    pub fn handle_add_junction(&mut self, ends: [RoutePosition; 2]) -> Result<JunctionId, Refusal> {
        if ends[0].route == ends[1].route {
            return Err(Refusal::Invalid("a junction joins two different routes".to_owned()));
        }
        Ok(self.add_junction(Junction { ties: vec![Tie { ends, first_from_second: None }] }))
    }

    /// Removes a junction, and with it the belief that its routes run together there.
    pub fn handle_delete_junction(&mut self, id: JunctionId) -> Result<(), Refusal> {
        self.state.site.junctions.get(&id).ok_or(Refusal::UnknownJunction(id))?;
        self.reshape(Event::JunctionRemoved { id });
        Ok(())
    }

    /// Adds a zone, or replaces the one with its name.
    pub fn handle_set_zone(&mut self, name: Name, zone: Zone) -> Result<(), Refusal> {
        let broken_rule = match (&zone.area, zone.rule) {
            (_, Rule::Slow(speed)) if !ZONE_SPEEDS.contains(&speed) => {
                Some("a slow zone's speed is from 0.05 to 2 m/s")
            }
            (Area::Along(stretch), _) if stretch.length_m() < 0.0 => {
                Some("a zone ends further along its route than it begins")
            }
            (Area::Around(_, radius_m), _) if !(0.0..=MAX_ZONE_RADIUS_M).contains(radius_m) => {
                Some("a zone's radius is from 0 to 30 m")
            }
            (Area::Around(place, _), _) => self.check_place(place).map(|()| None)?,
            _ => None,
        };
        broken_rule.map_or(Ok(()), |rule| Err(Refusal::Invalid(rule.to_owned())))?;
        Refusal::unless_room(
            self.state.site.zones.keys().filter(|other| **other != name).count(),
            MAX_ZONES,
            "zones",
        )?;
        self.reshape(Event::ZoneSet { name, zone });
        Ok(())
    }

    /// Removes a zone.
    pub fn handle_delete_zone(&mut self, name: Name) -> Result<(), Refusal> {
        self.state.site.zones.get(&name).ok_or_else(|| Refusal::UnknownZone(name.clone()))?;
        self.reshape(Event::ZoneRemoved { name });
        Ok(())
    }

    pub(super) fn check_place(&self, name: &Name) -> Result<(), Refusal> {
        self.state
            .site
            .places
            .get(name)
            .map(|_| ())
            .ok_or_else(|| Refusal::UnknownPlace(name.clone()))
    }

    /// Builds the network anew. Grants on the old one mean nothing on it, so every robot stops first.
    pub(super) fn lay_out(&mut self) {
        let keys = self.all_keys();
        keys.iter().for_each(|key| self.halt_trip(*key));
        let radius_m = self
            .state
            .robots
            .values()
            .filter(|robot| !robot.is_companion())
            .map(|robot| robot.profile.radius_m)
            .fold(USUAL_RADIUS_M, f64::max);
        let (network, roadmap) = Network::new(&self.state.site, radius_m);
        (self.network, self.traffic, self.laid_out_for_m) =
            (network, Traffic::new(roadmap), Some(radius_m));
        self.blockages.clear();
        self.close_edges();
        for key in keys {
            // This is a restart, and how much of the plan was granted is not known.
            if let Some(plan) =
                self.stored(key).plan.clone().filter(|plan| plan.purpose.is_a_trip())
            {
                self.halt_somewhere_on(key, plan.legs);
            }
            self.members[key].wake.clear();
            self.take_position(key);
            let member = &mut self.members[key];
            (member.charger, member.shunned, member.hindrance, member.retry) =
                (None, None, None, 0);
        }
    }

    fn drop_route(&mut self, id: RouteId) {
        let has_views = self.state.site.routes[&id].shape.has_views();
        self.reshape(Event::RouteDeleted { id });
        if has_views {
            self.record(Event::ViewsUnused { id });
        }
    }

    fn add_junction(&mut self, junction: Junction) -> JunctionId {
        let id = self.state.last_junction + 1;
        self.reshape(Event::JunctionAdded { id, junction });
        id
    }

    fn reshape(&mut self, event: Event) {
        self.record(event);
        self.laid_out_for_m = None;
    }

    fn check_undriven(&self, route: &Route) -> Result<(), Refusal> {
        let is_on_it = |plan: &Plan| plan.legs.iter().any(|leg| leg.stretch.route == route.id);
        let user =
            self.state.robots.iter().find(|(_, robot)| robot.plan.as_ref().is_some_and(is_on_it));
        user.map_or(Ok(()), |(robot, _)| {
            Err(Refusal::RouteInUse {
                route: route.name.clone(),
                user: format!("the robot \"{robot}\""),
            })
        })
    }

    /// An open or saved mission that still has such a step to do.
    pub(super) fn mission_with(&self, is_it: impl Fn(&Step) -> bool) -> Option<String> {
        let open = self
            .state
            .open_missions()
            .find(|mission| mission.request.steps[mission.steps_done..].iter().any(&is_it));
        let saved =
            || self.state.saved.iter().find(|(_, saved)| saved.request.steps.iter().any(&is_it));
        open.map(|mission| format!("mission {}", mission.id))
            .or_else(|| saved().map(|(name, _)| format!("the saved mission \"{name}\"")))
    }
}
