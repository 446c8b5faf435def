//! Catching a mistake in a new route before it is saved.
//!
//! Its pictures show how it lies to the other routes, whatever its places are called. That is compared with where
//! those places are. Where nothing ties it down, a place that it should have shown, and does not, counts too.

use model::{Name, Picture, PlaceKind, TaughtRoute};

use crate::drift::margin_m;
use crate::{Layout, Route, Site, lapses};

/// An end that the layout puts at its place within this tolerance is there, even if the place looks different now.
const SURE_WITHIN_M: f64 = 2.5;
/// Another place is named if the end is this near to it.
const NEAR_M: f64 = 2.0;

/// Why a new route is held back.
#[derive(Debug, Clone, PartialEq)]
pub struct Contradiction {
    /// What is wrong, in a sentence that begins with "it" or "its".
    pub reason: String,
    /// What the robot saw there.
    pub seen: Picture,
    /// What an earlier route shows of the place.
    pub taught: Option<Picture>,
}

/// What a route's pictures have shown.
pub(crate) struct Finding {
    /// With the route [`unnamed`].
    pub(crate) layout: Layout,
    /// For its start and its goal: whether that place was looked for in vain.
    pub(crate) unseen: [bool; 2],
}

/// A site with a new route that claims nothing about its places or its pair, but for their floor.
pub(crate) fn unnamed(site: &Site, route: &Route) -> Site {
    let fresh = |end: &str| format!("{end} of {}", route.id).parse().unwrap_or(route.name.clone());
    let (floor, mut site) = (site.floor_of(route).clone(), site.clone());
    let route = Route { from: fresh("start"), to: fresh("goal"), pair: None, ..route.clone() };
    for place in [&route.from, &route.to] {
        site.places.insert(place.clone(), PlaceKind::Waypoint);
        site.building.set_floor_of(place.clone(), floor.clone());
    }
    site.set_route(route);
    site
}

pub(crate) fn find(
    site: &Site,
    route: &Route,
    taught: &TaughtRoute,
    others: &[&TaughtRoute],
    finding: &Finding,
) -> Option<Contradiction> {
    if let Some((view, reason)) = lapses::find(taught) {
        return Some(Contradiction {
            reason,
            seen: taught.views[view].picture.clone(),
            taught: None,
        });
    }
    let (end, reason) = [0, 1]
        .into_iter()
        .find_map(|end| Some((end, misplaced(route, end, finding)?)))
        .or_else(|| Some((1, misjudged_distance(site, route, &finding.layout)?)))?;
    let place = [&route.from, &route.to][end];
    let at_end = |taught: &TaughtRoute, end: usize| {
        taught.views[end * (taught.views.len() - 1)].picture.clone()
    };
    // A picture that faces the same way is the easiest to compare with.
    let earlier = [end, 1 - end].into_iter().find_map(|its_end| {
        let is_there = |other: &&&TaughtRoute| {
            site.routes.get(&other.id).is_some_and(|it| it.ends()[its_end].0 == place)
        };
        others.iter().find(is_there).map(|other| at_end(other, its_end))
    });
    let earlier = earlier.or_else(|| (route.from == route.to).then(|| at_end(taught, 1 - end)));
    Some(Contradiction { reason, seen: at_end(taught, end), taught: earlier })
}

/// Why a route's start (0) or goal (1) is not at its place.
fn misplaced(route: &Route, end: usize, Finding { layout, unseen }: &Finding) -> Option<String> {
    let (place, position) = route.ends()[end];
    let (verb, own) = (["starts", "ends"][end], layout.station(position)?);
    let stations = &layout.stations;
    let loop_start = layout.station(route.at(0.0)).filter(|_| route.from == route.to && end == 1);
    let known = layout.places.get(place).into_iter().flatten().copied().chain(loop_start);
    let apart_m = |other: usize| stations[other].pose.distance(stations[own].pose);
    let nearest = known
        .filter(|other| stations[*other].frame == stations[own].frame)
        .min_by(|a, b| apart_m(*a).total_cmp(&apart_m(*b)));
    match nearest.map(|other| (apart_m(other), layout.tolerance_m([own, other]))) {
        Some((miss_m, tolerance_m)) if miss_m > tolerance_m => {
            let near = place_near(layout, own, route).map(|it| format!(", and near \"{it}\""));
            Some(format!("it {verb} {miss_m:.1} m from \"{place}\"{}", near.unwrap_or_default()))
        }
        Some((_, tolerance_m)) if tolerance_m <= SURE_WITHIN_M => None,
        _ => {
            unseen[end].then(|| format!("it {verb} somewhere that does not look like \"{place}\""))
        }
    }
}

fn place_near<'a>(layout: &'a Layout, station: usize, new: &Route) -> Option<&'a Name> {
    let own = layout.stations[station];
    let is_near = |other: &usize| {
        let other = layout.stations[*other];
        other.position.route != new.id
            && other.frame == own.frame
            && other.pose.distance(own.pose) < NEAR_M
    };
    layout.places.iter().find(|(_, ends)| ends.iter().any(is_near)).map(|(name, _)| name)
}

/// Why a route cannot join its two places, whichever way it faces.
fn misjudged_distance(site: &Site, route: &Route, layout: &Layout) -> Option<String> {
    let Route { from, to, shape, .. } = route;
    let (starts, goals) = (layout.places.get(from)?, layout.places.get(to)?);
    let mut pairs = starts.iter().flat_map(|start| goals.iter().map(move |goal| [*start, *goal]));
    let ends = pairs
        .find(|[start, goal]| layout.stations[*start].frame == layout.stations[*goal].frame)?;
    let known_m = layout.stations[ends[0]].pose.distance(layout.stations[ends[1]].pose);
    let driven_m = shape.pose(0.0).distance(shape.pose(shape.length_m));
    if (known_m - driven_m).abs() <= layout.tolerance_m(ends) + margin_m(shape.length_m) {
        return None;
    }
    let outward = site.routes.values().find(|it| it.from == *to && it.to == *from);
    let by =
        outward.map_or("the other routes".to_owned(), |it| format!("the route \"{}\"", it.name));
    Some(format!(
        "its ends are {driven_m:.1} m apart, but by {by}, \"{from}\" and \"{to}\" are {known_m:.1} m apart"
    ))
}
