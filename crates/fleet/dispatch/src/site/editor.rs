//! Changes to places, routes, junctions and zones.

use std::collections::BTreeSet;

use geometry::Pose;
use layout::merge::Ties;
use layout::{Area, Junction, JunctionId, Route, Rule, Site, Spot, Tie, Zone};
use model::{Name, PlaceKind, RouteId, RoutePosition, Square, Step};

use super::inheritance::Heir;
use super::{BuildingEditor, import};
use crate::ledger::Ledger;
use crate::{Event, Refusal, Robot, State};

const MAX_ZONES: usize = 1000;
const MAX_ZONE_RADIUS_M: f64 = 30.0;
const ZONE_SPEEDS: std::ops::RangeInclusive<f64> = 0.05..=2.0;

/// Checks each change and journals it. The site's graph follows at the dispatcher's next call.
#[derive(Debug)]
pub struct SiteEditor<'a> {
    ledger: &'a mut Ledger,
}

impl<'a> SiteEditor<'a> {
    pub(crate) fn new(ledger: &'a mut Ledger) -> Self {
        Self { ledger }
    }

    /// With the changes so far.
    pub fn state(&self) -> &State {
        self.ledger.state()
    }

    /// For changing floors, doors and lifts.
    pub fn building(&mut self) -> BuildingEditor<'_> {
        BuildingEditor::new(self.ledger)
    }

    /// Adds all of another site, or replaces this one with it. A refusal changes nothing.
    pub fn import(&mut self, site: Site, replace: bool) -> Result<(), Refusal> {
        import::import(self.ledger, site, replace)
    }

    /// Adds a place, or changes its kind.
    pub fn set_place(&mut self, name: Name, kind: PlaceKind) {
        if self.state().site.places.get(&name) != Some(&kind) {
            self.ledger.record(Event::PlaceSet { name, kind });
        }
    }

    /// Keeps visitor screens from offering a place, or lets them.
    pub fn hide_place(&mut self, name: Name, is_hidden: bool) {
        if self.state().site.hidden.contains(&name) != is_hidden {
            self.ledger.record(Event::PlaceHidden { name, is_hidden });
        }
    }

    /// Renames a place, and the routes that are named after it. Robots drive on meanwhile.
    pub fn rename_place(&mut self, old: &Name, new: &Name) -> Result<(), Refusal> {
        self.state().place(old)?;
        if old == new {
            return Ok(());
        }
        self.state()
            .place(new)
            .map_or(Ok(()), |_| Err(Refusal::NameTaken("place", new.clone())))?;
        let usual_name = |route: &Route| Route::usual_name(&route.from, &route.to).ok();
        let routes = self
            .state()
            .site
            .routes
            .values()
            .filter(|route| [&route.from, &route.to].contains(&old));
        let namesakes = Vec::from_iter(
            routes.filter(|it| usual_name(it).as_ref() == Some(&it.name)).map(|it| it.id),
        );
        self.ledger.record(Event::PlaceRenamed { old: old.clone(), new: new.clone() });
        for id in namesakes {
            let site = &self.state().site;
            if let Some(name) =
                usual_name(&site.routes[&id]).filter(|name| site.route(name).is_none())
            {
                self.ledger.record(Event::RouteRenamed { id, name });
            }
        }
        Ok(())
    }

    /// Adds a place on the site's map, or moves one at which no route on the map starts or ends.
    pub fn pin_place(&mut self, name: Name, kind: PlaceKind, pose: Pose) -> Result<(), Refusal> {
        let site = &self.state().site;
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
            self.ledger.record(Event::PlacePinned { name: name.clone(), pose });
        }
        self.set_place(name, kind);
        Ok(())
    }

    /// Marks a pinned place with a square, or takes that away.
    pub fn set_square(&mut self, place: Name, square: Option<Square>) -> Result<(), Refusal> {
        if self.state().site.squares.get(&place) != square.as_ref() {
            self.state().pin(&place)?;
            self.state().check_square(&place, square)?;
            self.ledger.record(Event::SquareSet { place, square });
        }
        Ok(())
    }

    /// Adds a route that has been drawn on the site's map.
    pub fn draw_route(&mut self, mut route: Route, replace: bool) -> Result<(), Refusal> {
        let site = &self.state().site;
        if site.is_ramp(&route) {
            let why = "a route between two floors lies on neither's map, so it must be taught";
            return Err(Refusal::Invalid(why.to_owned()));
        }
        route.pair = site.outward_route(&route);
        let junctions = layout::pins::junctions(site, &route);
        self.save_route(route, Ties { junctions, meetings: Vec::new() }, replace)
    }

    /// Deletes a place that no route touches and no mission names, and says what else goes with it.
    pub fn delete_place(&mut self, name: Name) -> Result<Vec<String>, Refusal> {
        self.state().place(&name)?;
        let lift = self.state().site.building.lift_with_car(&name);
        lift.map_or(Ok(()), |lift| self.state().check_unused_lift(lift))?;
        let route =
            self.state().site.routes.values().find(|route| route.from == name || route.to == name);
        let user = route.map(|route| format!("the route \"{}\"", route.name)).or_else(|| {
            self.state().mission_with(|step| matches!(step, Step::Go(place) if *place == name))
        });
        user.map_or(Ok(()), |user| Err(Refusal::PlaceInUse { place: name.clone(), user }))?;
        let dropped = self.tied_to(&name);
        if self.state().site.waysides.contains_key(&name) {
            self.ledger.record(Event::WaysideSet { name: name.clone(), spots: Vec::new() });
        }
        self.ledger.record(Event::PlaceDeleted { name });
        Ok(dropped)
    }

    fn tied_to(&self, place: &Name) -> Vec<String> {
        let State { site, photos, robots, .. } = self.state();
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
            .chain(
                site.building.lift_with_car(place).map(|it| format!("a stop of the lift \"{it}\"")),
            )
            .chain(robots.map(|(name, _)| format!("the known position of \"{name}\"")))
            .collect()
    }

    /// Adds a route, its places and its ties.
    pub fn save_route(
        &mut self,
        mut route: Route,
        ties: Ties,
        replace: bool,
    ) -> Result<(), Refusal> {
        let replaced = self.state().check_route_name(&route.name, replace)?;
        let heir = replaced.map(|old| Heir { old: &self.state().site.routes[&old], new: &route });
        let inherit = |heir: Heir| {
            let state = self.state();
            (heir.events(state), heir.doors(&state.site), heir.meetings(&state.site))
        };
        let (inheritance, doors, old_meetings) = heir.map(inherit).unwrap_or_default();
        if let Some(id) = replaced {
            self.drop_route(id);
        }
        if self.state().site.is_ramp(&route) {
            route.shape.line.clear();
        }
        // Another route may have been deleted while this one was being compared with it.
        let site = &self.state().site;
        let is_whole = |tie: &Tie| {
            tie.ends.iter().all(|end| end.route == route.id || site.routes.contains_key(&end.route))
        };
        let meetings = ties.meetings.into_iter().chain(old_meetings).filter(is_whole).collect();
        let junctions: Vec<Junction> = ties
            .junctions
            .into_iter()
            .filter(|junction| junction.ties.iter().all(is_whole))
            .collect();
        route.pair.take_if(|pair| !site.routes.contains_key(pair));
        self.ledger.record(Event::RouteAdded { route, meetings });
        junctions.into_iter().for_each(|junction| _ = self.store_junction(junction));
        inheritance.into_iter().for_each(|event| self.ledger.record(event));
        doors.into_iter().try_for_each(|(door, at)| self.building().mark_door(door, at))
    }

    /// Renames a route, which robots may be following meanwhile.
    pub fn rename_route(&mut self, name: &Name, new_name: Name) -> Result<RouteId, Refusal> {
        let id = self.state().route(name)?.id;
        if new_name != *name {
            self.state().check_route_name(&new_name, false)?;
            self.ledger.record(Event::RouteRenamed { id, name: new_name });
        }
        Ok(id)
    }

    /// Deletes a route that no robot is following and no mission names, and returns its id.
    pub fn delete_route(&mut self, name: &Name) -> Result<RouteId, Refusal> {
        let route = self.state().route(name)?;
        self.state().check_removable(route)?;
        let id = route.id;
        self.drop_route(id);
        Ok(id)
    }

    /// Deletes the lanes of an imported layout, and the places that nothing else uses. Returns how many of each.
    pub fn delete_layout(&mut self, layout: &str) -> Result<(usize, usize), Refusal> {
        let own = self
            .state()
            .site
            .lanes()
            .filter(|(_, lane)| lane.ends.iter().any(|end| end.layout == layout));
        let routes = Vec::from_iter(own.map(|(route, _)| route.clone()));
        routes
            .first()
            .ok_or_else(|| Refusal::Invalid(format!("the site has no layout {layout:?}")))?;
        routes.iter().try_for_each(|route| self.state().check_removable(route))?;
        routes.iter().for_each(|route| self.drop_route(route.id));
        let places = BTreeSet::from_iter(routes.iter().flat_map(|route| [&route.from, &route.to]));
        Ok((
            routes.len(),
            places.into_iter().filter(|place| self.delete_place((*place).clone()).is_ok()).count(),
        ))
    }

    /// Takes an operator's word that spots of two routes are one spot.
    pub fn add_junction(&mut self, ends: [RoutePosition; 2]) -> Result<JunctionId, Refusal> {
        if ends[0].route == ends[1].route {
            return Err(Refusal::Invalid("a junction joins two different routes".to_owned()));
        }
        let [first, second] = ends.map(|end| self.state().site.floor_at(&Spot::On(end)));
        if first != second {
            return Err(Refusal::Invalid("a junction joins two routes of one floor".to_owned()));
        }
        Ok(self.store_junction(Junction { ties: vec![Tie { ends, first_from_second: None }] }))
    }

    /// Removes a junction, and with it the belief that its routes run together there.
    pub fn delete_junction(&mut self, id: JunctionId) -> Result<(), Refusal> {
        self.state().site.junctions.get(&id).ok_or(Refusal::UnknownJunction(id))?;
        self.ledger.record(Event::JunctionRemoved { id });
        Ok(())
    }

    /// Adds a zone, or replaces the one with its name.
    pub fn set_zone(&mut self, name: Name, zone: Zone) -> Result<(), Refusal> {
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
            (Area::Around(place, _), _) => self.state().place(place).map(|_| None)?,
            (Area::Group { places, .. }, _) => places
                .iter()
                .try_for_each(|place| self.state().place(place).map(drop))
                .map(|()| None)?,
            _ => None,
        };
        broken_rule.map_or(Ok(()), |rule| Err(Refusal::Invalid(rule.to_owned())))?;
        Refusal::unless_room(
            self.state().site.zones.keys().filter(|other| **other != name).count(),
            MAX_ZONES,
            "zones",
        )?;
        self.ledger.record(Event::ZoneSet { name, zone });
        Ok(())
    }

    /// Removes a zone.
    pub fn delete_zone(&mut self, name: Name) -> Result<(), Refusal> {
        self.state().site.zones.get(&name).ok_or_else(|| Refusal::UnknownZone(name.clone()))?;
        self.ledger.record(Event::ZoneRemoved { name });
        Ok(())
    }

    pub(super) fn record(&mut self, event: Event) {
        self.ledger.record(event);
    }

    fn drop_route(&mut self, id: RouteId) {
        let has_views = self.state().site.routes[&id].shape.has_views();
        self.building().hand_on_doors(id);
        self.ledger.record(Event::RouteDeleted { id });
        if has_views {
            self.ledger.record(Event::ViewsUnused { id });
        }
    }

    fn store_junction(&mut self, junction: Junction) -> JunctionId {
        let id = self.state().last_junction + 1;
        self.ledger.record(Event::JunctionAdded { id, junction });
        id
    }
}
