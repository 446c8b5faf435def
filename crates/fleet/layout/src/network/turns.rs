//! Places at which a long vehicle cannot get from every lane onto every other.
//!
//! The end of each lane that leads to such a place is a twin of the place's node, with only the ways out that a vehicle
//! has which comes by that lane.

use std::collections::BTreeMap;

use model::Name;
use traffic::Permit;

use crate::lane::{self, Turn};
use crate::{Layout, Route, Site, Sizes};

/// The lanes that begin or end at a place.
fn lanes_at<'a>(site: &'a Site, layout: &Layout, place: &Name) -> impl Iterator<Item = &'a Route> {
    layout.routes_at(place).map(|id| &site.routes[&id]).filter(|route| route.lane.is_some())
}

/// For each lane that leads on from another, and each type that has both: the index of its rules, and its turn.
pub(super) fn ways_on<'a>(
    site: &'a Site,
    layout: &Layout,
    arriving: &'a Route,
) -> Vec<(&'a Route, usize, Turn)> {
    let leaving = lanes_at(site, layout, &arriving.to).filter(|route| route.from == arriving.to);
    let turns = leaving.flat_map(|leaving| {
        let rules = leaving.lane.iter().flat_map(|lane| lane.rules.iter().enumerate());
        rules.filter_map(move |(index, rules)| {
            Some((leaving, index, lane::turn(&rules.vehicle_type_id, arriving, leaving)?))
        })
    });
    turns.collect()
}

/// Whether a route is a lane whose end needs a twin. A lift's car has none, since rides begin and end at its own node.
pub(super) fn needs_a_twin(site: &Site, layout: &Layout, sizes: &Sizes, route: &Route) -> bool {
    if route.lane.is_none() || site.building.lift_with_car(&route.to).is_some() {
        return false;
    }
    let is_tight =
        route.shape.turning_room_m(route.shape.last()).is_some_and(|it| it < sizes.radius_m);
    let is_restricted =
        |turn: Turn| turn == Turn::Forbidden || (turn == Turn::OnTheSpot && is_tight);
    ways_on(site, layout, route).into_iter().any(|(.., turn)| is_restricted(turn))
}

/// For a straight lane into a lift's car: each that leads straight back, and who takes that with no turn.
pub(super) fn ways_back<'a>(
    site: &'a Site,
    layout: &Layout,
    way_in: &'a Route,
) -> Vec<(&'a Route, Vec<Permit>)> {
    let is_straight =
        |route: &Route| route.lane.as_ref().is_some_and(|it| it.rules[0].trajectory.is_none());
    if !is_straight(way_in) || site.building.lift_with_car(&way_in.to).is_none() {
        return Vec::new();
    }
    let mut ways = BTreeMap::new();
    for (way_out, index, turn) in ways_on(site, layout, way_in) {
        if way_out.to == way_in.from && is_straight(way_out) && turn == Turn::Unneeded {
            let (_, permits) = ways.entry(way_out.id).or_insert((way_out, Vec::new()));
            permits.extend(way_out.lane.iter().map(|it| it.rules[index].permit()));
        }
    }
    ways.into_values().collect()
}
