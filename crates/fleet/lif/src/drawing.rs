//! Lanes that an operator draws on a floor's map, or changes.

use std::collections::BTreeSet;
use std::f64::consts::PI;

use geometry::{Point, Pose};
use layout::{
    Blocking, Lane, LaneAction, LaneNode, LaneRules, LoadRestriction, LoadStation, NodeRules,
    OrientationType, Requirement, Rotation, Route, Site, Trajectory, VehicleMap,
};
use model::{Name, PlaceKind, RouteId};

use crate::file::check_id;
use crate::lanes::{self, free_name};

/// The type of a site's first lanes, unless they are given one.
const USUAL_TYPE: &str = "vehicle";
const MAX_CORNERS: usize = 200;

/// Where a new lane begins or ends.
#[derive(Debug, Clone)]
pub struct End {
    /// It becomes a stop if it is new.
    pub place: Name,
    /// Where that is, if it is not on the map yet.
    pub at: Option<Point>,
}

/// What is not set stays as it is.
#[derive(Debug, Clone, Default)]
pub struct LaneChange {
    /// The types that may take it.
    pub vehicle_types: Vec<String>,
    /// Its corners on the floor's map.
    pub via: Option<Vec<Point>>,
    /// Metres a second, or 0 for no limit.
    pub max_speed: Option<f64>,
    /// Whether vehicles reverse along it.
    pub backwards: Option<bool>,
    /// Whether they may take it with a load.
    pub loaded: Option<bool>,
    /// Whether they may with none.
    pub unloaded: Option<bool>,
    /// Whether they may turn where it begins, and where it ends.
    pub turns: [Option<bool>; 2],
}

/// What a new lane, and its way back if `both_ways`, add to a site. New places are on `floor`.
pub fn draw_lanes(
    site: &Site,
    ends: &[End; 2],
    floor: &Name,
    change: &LaneChange,
    both_ways: bool,
    first_id: RouteId,
) -> Result<Site, String> {
    let [from, to] = ends.each_ref().map(|end| {
        if site.places.contains_key(&end.place) {
            site.building.floor_of(&end.place)
        } else {
            floor
        }
    });
    if from != to || ends[0].place == ends[1].place {
        return Err("a lane joins two places of one floor".to_owned());
    }
    let mut change = change.clone();
    if change.vehicle_types.is_empty() {
        change.vehicle_types = usual_types(site, ends);
    }
    let mut new = Site::default();
    let nodes = [
        node(site, &ends[0], from, &change.vehicle_types)?,
        node(site, &ends[1], from, &change.vehicle_types)?,
    ];
    for (End { place, .. }, node) in
        ends.iter().zip(&nodes).filter(|(end, _)| !site.places.contains_key(&end.place))
    {
        new.places.insert(place.clone(), PlaceKind::Stop);
        new.pins.insert(place.clone(), Pose::new(node.on_site().x, node.on_site().y, 0.0));
        new.building.set_floor_of(place.clone(), from.clone());
    }
    for (number, order) in (0..).zip([[0, 1], [1, 0]]).take(if both_ways { 2 } else { 1 }) {
        let places = order.map(|end| ends[end].place.clone());
        let name = free_name(&format!("{}-to-{}", places[0], places[1]), |name| {
            site.route(name).is_some()
        })?;
        let lane = Lane {
            id: plain_id(name.as_str()),
            ends: order.map(|end| nodes[end].clone()),
            rules: Vec::new(),
        };
        let id = RouteId(first_id.0.wrapping_add(number));
        new.routes.insert(id, lanes::route(id, name, places, changed(lane, &change)?)?.0);
        change.via.iter_mut().for_each(|corners| corners.reverse());
        change.turns.reverse();
    }
    Ok(new)
}

/// The route that takes the place of a lane, under a new id.
pub fn change_lane(old: &Route, change: &LaneChange, id: RouteId) -> Result<Route, String> {
    let lane = old.lane.as_deref().ok_or(format!("\"{}\" is a route, and no lane", old.name))?;
    let places = [old.from.clone(), old.to.clone()];
    Ok(lanes::route(id, old.name.clone(), places, changed(lane.clone(), change)?)?.0)
}

fn changed(mut lane: Lane, change: &LaneChange) -> Result<Lane, String> {
    let is_sound = change.via.as_ref().is_none_or(|via| via.len() <= MAX_CORNERS)
        && change.max_speed.is_none_or(|speed| (0.0..=10.0).contains(&speed));
    if !is_sound {
        return Err(format!(
            "a lane has at most {MAX_CORNERS} corners, and a speed of up to 10 m/s"
        ));
    }
    if !change.vehicle_types.is_empty() {
        let template = lane.rules.first().cloned().unwrap_or_default();
        let rules = |kind: &String| {
            check_id(kind)?;
            Ok(lane
                .rules_for(kind)
                .cloned()
                .unwrap_or(LaneRules { vehicle_type_id: kind.clone(), ..template.clone() }))
        };
        lane.rules = BTreeSet::from_iter(&change.vehicle_types)
            .into_iter()
            .map(rules)
            .collect::<Result<_, String>>()?;
        lane.ends.iter_mut().for_each(|end| admit(end, &change.vehicle_types));
    }
    let map_from_site = lane.ends[0].map.site_from_map.inverse();
    let curve = change.via.as_ref().map(|via| {
        let points = [lane.ends[0].on_site()]
            .into_iter()
            .chain(via.iter().copied())
            .chain([lane.ends[1].on_site()]);
        (!via.is_empty())
            .then(|| Trajectory::through(&Vec::from_iter(points.map(|at| map_from_site * at))))
    });
    for rules in &mut lane.rules {
        rules.trajectory = curve.clone().unwrap_or(rules.trajectory.take());
        apply(rules, change);
    }
    Ok(lane)
}

fn apply(rules: &mut LaneRules, change: &LaneChange) {
    rules.max_speed = change.max_speed.or(rules.max_speed).filter(|speed| *speed > 0.0);
    if let Some(is_backwards) = change.backwards {
        rules.vehicle_orientation = Some(if is_backwards { PI } else { 0.0 });
        rules.orientation_type = Some(OrientationType::Tangential);
    }
    if change.loaded.or(change.unloaded).is_some() {
        let any = LoadRestriction { unloaded: true, loaded: true, load_set_names: Vec::new() };
        let restriction = rules.load_restriction.get_or_insert(any);
        restriction.loaded = change.loaded.unwrap_or(restriction.loaded);
        restriction.unloaded = change.unloaded.unwrap_or(restriction.unloaded);
    }
    let allowed =
        [&mut rules.rotation_at_start_node_allowed, &mut rules.rotation_at_end_node_allowed];
    for (allowed, may_turn) in allowed.into_iter().zip(change.turns) {
        *allowed =
            may_turn.map(|may| if may { Rotation::Both } else { Rotation::None }).or(*allowed);
    }
}

fn usual_types(site: &Site, ends: &[End; 2]) -> Vec<String> {
    let meets =
        |route: &Route| ends.iter().any(|end| [&route.from, &route.to].contains(&&end.place));
    let lane = site.lanes().find(|(route, _)| meets(route)).or(site.lanes().next());
    let types =
        lane.map(|(_, lane)| lane.rules.iter().map(|it| it.vehicle_type_id.clone()).collect());
    types.unwrap_or(vec![USUAL_TYPE.to_owned()])
}

/// The node that these types know a place by, or else a new one on the map that they have of its floor.
fn node(
    site: &Site,
    End { place, at }: &End,
    floor: &Name,
    types: &[String],
) -> Result<LaneNode, String> {
    let all =
        site.lanes().flat_map(|(route, lane)| [&route.from, &route.to].into_iter().zip(&lane.ends));
    let is_theirs = |node: &LaneNode| types.iter().any(|kind| node.rules_for(kind).is_some());
    let theirs = Vec::from_iter(
        all.filter(|(its, node)| site.building.floor_of(its) == floor && is_theirs(node)),
    );
    if let Some((_, known)) = theirs.iter().find(|(its, _)| *its == place) {
        return Ok((*known).clone());
    }
    let at =
        site.pins.get(place).map(|pin| pin.position()).or(site.anchors.get(place).copied()).or(*at);
    let at = at.ok_or(format!("\"{place}\" is not on the map\nhelp: say where it is"))?;
    let own_map = VehicleMap { id: plain_id(floor.as_str()), site_from_map: Pose::default() };
    let (layout, map) =
        theirs.first().map_or((format!("drawn-{}", own_map.id), own_map), |(_, it)| {
            (it.layout.clone(), it.map.clone())
        });
    let id = free_name(&plain_id(place.as_str()), |id| {
        theirs.iter().any(|(_, it)| it.id == id.as_str())
    })?
    .to_string();
    let kind = site.places.get(place).copied().unwrap_or_default();
    let station = (kind != PlaceKind::Waypoint).then(|| LoadStation {
        id: place.to_string(),
        name: None,
        height_m: None,
        rank: 0,
    });
    let charging = (kind == PlaceKind::Charger).then(|| LaneAction {
        action_type: "startCharging".to_owned(),
        blocking_type: Blocking::Hard,
        requirement_type: Some(Requirement::Conditional),
        action_parameters: Vec::new(),
    });
    let rules = |kind: &String| NodeRules {
        vehicle_type_id: kind.clone(),
        theta: None,
        actions: charging.iter().cloned().collect(),
    };
    let (rules, stations) = (types.iter().map(rules).collect(), station.into_iter().collect());
    Ok(LaneNode { id, layout, at: map.site_from_map.inverse() * at, map, rules, stations })
}

fn admit(node: &mut LaneNode, types: &[String]) {
    for kind in types {
        if node.rules_for(kind).is_none() {
            node.rules.push(NodeRules { vehicle_type_id: kind.clone(), ..NodeRules::default() });
        }
    }
}

/// A name in the characters that VDA 5050 allows in an id.
fn plain_id(name: &str) -> String {
    name.chars()
        .take(70)
        .map(|c| if c.is_ascii_alphanumeric() || "_-.:".contains(c) { c } else { '_' })
        .collect()
}
