//! Edits of a taught route that keep its earlier version, and places along it.

use layout::Route;
use layout::merge::Ties;
use model::{Name, PlaceKind, Timestamp};

use super::SiteEditor;
use crate::{Event, Looks, Refusal, RouteEdit};

/// A place along a route is at least this far from the route's other places.
const WAYSIDE_SPACING_M: f64 = 1.0;

/// A taught route that takes the place of the one with its name.
#[derive(Debug, Clone)]
pub struct NewVersion {
    /// The route. If it has the old one's id, only what patrols compare with changes.
    pub route: Route,
    /// Those that it has besides the ones that it inherits.
    pub ties: Ties,
    /// Its looks.
    pub looks: Looks,
    /// Why it is made.
    pub edit: RouteEdit,
    /// When.
    pub at: Timestamp,
    /// Whether the old route's views are whole, so that it can be kept.
    pub keeps_the_old: bool,
}

impl SiteEditor<'_> {
    /// Replaces a taught route, and keeps that as an earlier version.
    pub fn revise_route(&mut self, new: NewVersion) -> Result<(), Refusal> {
        let NewVersion { mut route, ties, mut looks, edit, at, keeps_the_old } = new;
        let (old, id) = (self.state().route(&route.name)?.clone(), route.id);
        let upkeep = self.state().upkeep_of(old.id).clone();
        let old_looks = if old.id == id { upkeep.looks.baselines() } else { upkeep.looks.clone() };
        let versions = match keeps_the_old && old.shape.has_views() {
            true => upkeep.versions_with(&old, old_looks, edit, at),
            false => upkeep.versions.clone(),
        };
        if old.id == id {
            looks = upkeep.looks.with_baselines(&looks);
        } else {
            let mut rest = self.state().site.clone();
            rest.remove_route(old.id);
            (route.pair, route.is_closed) = (rest.outward_route(&route), false);
            self.save_route(route, ties, true)?;
        }
        self.record(Event::VersionsSet { route: id, versions });
        self.record(Event::LooksSet { route: id, looks, renewed: None });
        if upkeep.is_renewal_off {
            self.record(Event::RenewalSet { route: Some(id), is_off: true });
        }
        Ok(())
    }

    /// Adds a place at a spot of a route and of its pair, or moves one that is at no route's end. The route stays whole.
    pub fn add_wayside(
        &mut self,
        name: Name,
        kind: PlaceKind,
        route: &Name,
        along_m: f64,
    ) -> Result<(), Refusal> {
        let (state, site) = (self.state(), &self.state().site);
        let (along_m, route) = (state.position(route, along_m)?.along_m, state.route(route)?);
        let others =
            site.waysides.iter().filter(|(other, _)| **other != name).flat_map(|(_, it)| it);
        let mut taken_m = others
            .filter(|it| it.route == route.id)
            .map(|it| it.along_m)
            .chain([0.0, route.shape.length_m]);
        let broken_rule = if route.lane.is_some() || route.shape.is_tape || site.is_ramp(route) {
            Some("a lane, a street of tape or a ramp has places only at its ends".to_owned())
        } else if kind == PlaceKind::Charger {
            Some(
                "a robot docks only at the end of a route, so a charger cannot lie along one"
                    .to_owned(),
            )
        } else if taken_m.any(|it| (it - along_m).abs() < WAYSIDE_SPACING_M) {
            Some(format!(
                "a place along a route is at least {WAYSIDE_SPACING_M} m from that route's other places"
            ))
        } else if site.routes.values().any(|it| it.from == name || it.to == name) {
            Some(format!("routes begin or end at \"{name}\" already\nhelp: choose another name"))
        } else {
            None
        };
        broken_rule.map_or(Ok(()), |rule| Err(Refusal::Invalid(rule)))?;
        let (spots, floor) = (site.on_both_ways(route, along_m), site.floor_of(route).clone());
        let pin =
            route.shape.on_map(along_m).map(|pose| Event::PlacePinned { name: name.clone(), pose });
        self.set_place(name.clone(), kind);
        if *self.state().site.building.floor_of(&name) != floor {
            self.building().set_floor_of(&name, &floor)?;
        }
        pin.into_iter().for_each(|event| self.record(event));
        self.record(Event::WaysideSet { name, spots });
        Ok(())
    }
}
