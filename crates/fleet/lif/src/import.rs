//! Naming what is in a file, and making it a part of a site.

use std::collections::{BTreeMap, BTreeSet};

use geometry::Pose;
use layout::{Floor, Lane, LaneNode, LaneRules, LoadStation, Site, VehicleMap};
use model::{Name, PlaceKind, RouteId};

use crate::file::{Edge, File, Node};
use crate::lanes::{self, free_name};
use crate::placing::Placed;
use crate::{Import, Mistake, lifts};

/// A new floor is this far above the highest.
const STOREY_M: f64 = 4.0;
/// An edge between two floors is a lift's if its ends are this nearly above each other, and else a ramp.
const SHAFT_M: f64 = 1.0;
const MAX_TOTAL_M: f64 = 100_000.0;
const MAX_REMARKS: usize = 100;

/// A node, and the place that it becomes.
pub(crate) struct End {
    pub(crate) place: Name,
    pub(crate) floor: Name,
    pub(crate) node: LaneNode,
}

pub(crate) fn build(
    file: &File,
    site: &Site,
    placed: Placed,
    first_id: RouteId,
) -> Result<Import, Mistake> {
    let mut import = Import::default();
    import.add_floors(site, &placed);
    let ends =
        import.add_places(file, site, &placed).map_err(|cause| Mistake::new("the nodes", cause))?;
    let mut names = BTreeSet::from_iter(site.routes.values().map(|route| route.name.clone()));
    let (mut rides, mut total_m) = (Vec::new(), 0.0);
    for (path, edge) in file.edges() {
        let ends = [&edge.start_node_id, &edge.end_node_id].map(|id| &ends[id.as_str()]);
        if ends[0].floor != ends[1].floor
            && ends[0].node.on_site().distance(ends[1].node.on_site()) < SHAFT_M
        {
            rides.push(ends);
            continue;
        }
        total_m += import
            .add_lanes(edge, ends, &mut names, first_id)
            .map_err(|cause| Mistake::new(&path, cause))?;
        if total_m > MAX_TOTAL_M {
            return Err(Mistake::new(path, format!("the lanes come to over {MAX_TOTAL_M} m")));
        }
    }
    lifts::add(&mut import, site, &rides)
        .map_err(|cause| Mistake::new("the edges between levels", cause))?;
    import.check_is_new(site)?;
    import.site.anchors = placed.anchors;
    for remarks in [&mut import.notes, &mut import.left_out] {
        let more = remarks.len().saturating_sub(MAX_REMARKS);
        remarks.truncate(MAX_REMARKS);
        remarks.extend((more > 0).then(|| format!("and {more} more")));
    }
    Ok(import)
}

impl Import {
    fn add_floors(&mut self, site: &Site, placed: &Placed) {
        let is_bare = site.places.is_empty() && site.building.floors.is_empty();
        let highest_m = site.floors().last().map_or(0.0, |floor| site.building.elevation_m(floor));
        let mut elevation_m = if is_bare { 0.0 } else { highest_m + STOREY_M };
        let mut floors = Vec::from_iter(placed.levels.values().map(|(floor, _)| floor));
        floors.sort_by_key(|floor| (floor.as_str().parse::<i64>().ok(), *floor));
        floors.dedup();
        for floor in floors {
            if !site.building.has_floor(floor) {
                self.site.building.floors.insert(floor.clone(), Floor { elevation_m });
            }
            elevation_m += STOREY_M;
        }
    }

    /// A station's first node gets its name. Other nodes keep their ids.
    fn add_places<'a>(
        &mut self,
        file: &'a File,
        site: &Site,
        placed: &Placed,
    ) -> Result<BTreeMap<&'a str, End>, String> {
        let (mut stations, mut neighbours) =
            (stations_by_node(file), BTreeMap::<&str, BTreeSet<&str>>::new());
        for (_, Edge { start_node_id: from, end_node_id: to, .. }) in file.edges() {
            [(from, to), (to, from)]
                .into_iter()
                .for_each(|(a, b)| _ = neighbours.entry(a).or_default().insert(b));
        }
        let layouts = new_layout_ids(file, site)?;
        let mut nodes = Vec::from_iter(file.nodes());
        let has_stations = !stations.is_empty();
        nodes.sort_by_key(|(id, _)| !stations.contains_key(id));
        let mut ends = BTreeMap::new();
        for (id, (layout, node)) in nodes {
            let Some(neighbours) = neighbours.get(id) else {
                self.left_out.push(format!("the node {id:?}, which no edge touches"));
                continue;
            };
            let (floor, site_from_map) = placed.levels[layout.level_of(node)].clone();
            let is_a_stop = !has_stations || stations.contains_key(id) || neighbours.len() == 1;
            let lane_node = LaneNode {
                id: id.to_owned(),
                layout: layouts[layout.layout_id.as_str()].to_string(),
                map: VehicleMap { id: layout.map_of(node).to_owned(), site_from_map },
                at: node.at(),
                rules: node.vehicle_type_node_properties.clone(),
                stations: stations.remove(id).unwrap_or_default(),
            };
            let place = match placed.joined.get(id) {
                Some(place) => place.clone(),
                None => self.add_place(site, &lane_node, kind(node, is_a_stop), &floor)?,
            };
            ends.insert(id, End { place, floor, node: lane_node });
        }
        Ok(ends)
    }

    fn add_place(
        &mut self,
        site: &Site,
        node: &LaneNode,
        kind: PlaceKind,
        floor: &Name,
    ) -> Result<Name, String> {
        let mut named_after =
            node.stations.iter().filter(|station| station.rank == 0).map(|station| &station.id);
        let wanted = named_after.next().unwrap_or(&node.id);
        let name = free_name(wanted, |it| {
            site.places.contains_key(it) || self.site.places.contains_key(it)
        })?;
        if name.as_str() != wanted {
            self.notes
                .push(format!("{wanted:?} is now \"{name}\", since another place has that name"));
        }
        self.notes.extend(
            named_after
                .map(|other| format!("the station {other:?} is served from the place \"{name}\"")),
        );
        let at = node.on_site();
        self.site.places.insert(name.clone(), kind);
        self.site.pins.insert(name.clone(), Pose::new(at.x, at.y, 0.0));
        self.site.building.set_floor_of(name.clone(), floor.clone());
        Ok(name)
    }

    /// A route for each curve that the edge has. Returns their length.
    fn add_lanes(
        &mut self,
        edge: &Edge,
        ends: [&End; 2],
        names: &mut BTreeSet<Name>,
        first_id: RouteId,
    ) -> Result<f64, String> {
        let id = &edge.edge_id;
        let mut curves = Vec::<Vec<LaneRules>>::new();
        for rules in &edge.vehicle_type_edge_properties {
            let kind = &rules.vehicle_type_id;
            if ends.iter().any(|end| end.node.rules_for(kind).is_none()) {
                self.left_out.push(format!(
                    "the edge {id:?} for {kind:?}, to which one of its nodes is closed"
                ));
                continue;
            }
            match curves.iter_mut().find(|known| known[0].trajectory == rules.trajectory) {
                Some(known) => known.push(rules.clone()),
                None => curves.push(vec![rules.clone()]),
            }
        }
        if edge.vehicle_type_edge_properties.is_empty() || edge.start_node_id == edge.end_node_id {
            self.left_out
                .push(format!("the edge {id:?}, which is for no type or ends where it begins"));
            return Ok(0.0);
        }
        let mut length_m = 0.0;
        for rules in curves {
            let name = free_name(id, |name| names.contains(name))?;
            names.insert(name.clone());
            let route_id = RouteId(first_id.0.wrapping_add(self.site.routes.len() as u64));
            let lane = Lane { id: id.clone(), ends: ends.map(|end| end.node.clone()), rules };
            let (route, was_moved) =
                lanes::route(route_id, name, ends.map(|end| end.place.clone()), lane)?;
            if was_moved {
                self.notes.push(format!(
                    "the trajectory of {id:?} does not lead from node to node, so its space is kept as if it were stretched to"
                ));
            }
            length_m += route.shape.length_m;
            self.site.routes.insert(route_id, route);
        }
        Ok(length_m)
    }

    /// A file that is imported twice would give vehicles two of each lane.
    fn check_is_new(&self, site: &Site) -> Result<(), Mistake> {
        let key = |lane: &Lane| {
            let ends = lane
                .ends
                .each_ref()
                .map(|end| (end.id.clone(), end.at.to_array().map(f64::to_bits)));
            (lane.id.clone(), ends, lane.rules[0].vehicle_type_id.clone())
        };
        let known =
            BTreeMap::from_iter(site.lanes().map(|(_, lane)| (key(lane), &lane.ends[0].layout)));
        let layouts =
            Option::<Vec<_>>::from_iter(self.site.lanes().map(|(_, lane)| known.get(&key(lane))));
        match layouts.as_deref() {
            Some([layout, ..]) => Err(Mistake::new(
                "the file",
                format!(
                    "the site has all its lanes already\nhelp: use --replace, or first `cicerone lane delete --layout` {layout:?}"
                ),
            )),
            _ => Ok(()),
        }
    }
}

fn kind(node: &Node, is_a_stop: bool) -> PlaceKind {
    match () {
        () if node.has_action(|name| name == "startCharging") => PlaceKind::Charger,
        () if is_a_stop || node.has_action(|name| ["pick", "drop"].contains(&name)) => {
            PlaceKind::Stop
        }
        () => PlaceKind::Waypoint,
    }
}

fn stations_by_node(file: &File) -> BTreeMap<&str, Vec<LoadStation>> {
    let mut stations = BTreeMap::<&str, Vec<_>>::new();
    for (_, station) in file.stations() {
        for (rank, node) in station.interaction_node_ids.iter().enumerate() {
            let (id, name) = (station.station_id.clone(), station.station_name.clone());
            stations.entry(node).or_default().push(LoadStation {
                id,
                name,
                height_m: station.station_height,
                rank,
            });
        }
    }
    stations
}

/// Ids are unique only within a file.
fn new_layout_ids<'a>(file: &'a File, site: &Site) -> Result<BTreeMap<&'a str, Name>, String> {
    let known = BTreeSet::from_iter(
        site.lanes().flat_map(|(_, lane)| &lane.ends).map(|end| end.layout.as_str()),
    );
    let ids = file.layouts.iter().map(|layout| layout.layout_id.as_str());
    ids.map(|id| Ok((id, free_name(id, |it| known.contains(it.as_str()))?))).collect()
}
