//! A site's lanes as a file. Nodes keep the coordinates of their vehicles' maps.

use std::collections::BTreeMap;

use layout::{LaneNode, LaneRules, Site};
use model::Name;
use serde_json::json;

use crate::file::{Edge, File, Layout, Node, Position, Station};

/// A node's layout and id.
type Key<'a> = (&'a str, &'a str);

/// `timestamp` is in the form of RFC 3339.
pub fn write(site: &Site, project: &str, timestamp: &str) -> String {
    let mut nodes = BTreeMap::<Key, (&Name, LaneNode)>::new();
    for (route, lane) in site.lanes() {
        for (place, end) in [&route.from, &route.to].into_iter().zip(&lane.ends) {
            let (_, known) = nodes.entry(key(end)).or_insert_with(|| (place, end.clone()));
            let more = Vec::from_iter(
                end.rules.iter().filter(|it| known.rules_for(&it.vehicle_type_id).is_none()),
            );
            known.rules.extend(more.into_iter().cloned());
        }
    }
    let ids = unique_ids(nodes.keys().copied());
    let mut layouts = BTreeMap::<&str, Layout>::new();
    for (key, (place, node)) in &nodes {
        layouts
            .entry(key.0)
            .or_insert_with(|| new_layout(key.0, site.building.floor_of(place)))
            .nodes
            .push(Node {
                node_id: ids[key].clone(),
                map_id: Some(node.map.id.clone()),
                node_position: Position { x: node.at.x, y: node.at.y },
                vehicle_type_node_properties: node.rules.clone(),
            });
    }
    let (edges, stations) = (edges(site, &nodes), stations(&nodes));
    let (edge_ids, station_ids) = (
        unique_ids(edges.keys().map(|it| (it.0, &it.1[..]))),
        unique_ids(stations.keys().copied()),
    );
    for ((layout, id), ([from, to], rules)) in &edges {
        layouts.entry(layout).or_default().edges.push(Edge {
            edge_id: edge_ids[&(*layout, &id[..])].clone(),
            start_node_id: ids[from].clone(),
            end_node_id: ids[to].clone(),
            vehicle_type_edge_properties: rules.clone(),
        });
    }
    for (key, served) in &stations {
        layouts.entry(key.0).or_default().stations.push(Station {
            station_id: station_ids[key].clone(),
            interaction_node_ids: served.iter().map(|(_, node)| ids[node].clone()).collect(),
            station_name: served[0].0.name.clone(),
            station_height: served[0].0.height_m,
        });
    }
    let meta_information = json!({ "projectIdentification": project, "creator": "Cicerone", "exportTimestamp": timestamp, "lifVersion": "1.0.0" });
    format!("{:#}\n", json!(File { meta_information, layouts: layouts.into_values().collect() }))
}

fn key(node: &LaneNode) -> Key<'_> {
    (&node.layout, &node.id)
}

fn new_layout(id: &str, floor: &Name) -> Layout {
    Layout {
        layout_id: id.to_owned(),
        layout_version: json!("1"),
        layout_level_id: Some(floor.to_string()),
        ..Layout::default()
    }
}

/// Where two suppliers have used one id, the later gets its layout's in front.
fn unique_ids<'a>(keys: impl Iterator<Item = Key<'a>>) -> BTreeMap<Key<'a>, String> {
    let mut owners = BTreeMap::new();
    let id = |key: Key<'a>| match *owners.entry(key.1).or_insert(key.0) == key.0 {
        true => (key, key.1.to_owned()),
        false => (key, format!("{}:{}", key.0, key.1)),
    };
    keys.map(id).collect()
}

/// An edge's two nodes, and what it allows each type.
type EdgeRules<'a> = ([Key<'a>; 2], Vec<LaneRules>);

/// By layout and id: the lanes, and the rides between their nodes in each lift's car.
fn edges<'a>(
    site: &'a Site,
    nodes: &BTreeMap<Key<'a>, (&Name, LaneNode)>,
) -> BTreeMap<(&'a str, String), EdgeRules<'a>> {
    let mut edges = BTreeMap::new();
    for (_, lane) in site.lanes() {
        let new = (lane.ends.each_ref().map(key), Vec::new());
        let (_, rules) = edges.entry((&lane.ends[0].layout[..], lane.id.clone())).or_insert(new);
        rules.extend(lane.rules.iter().cloned());
        rules.sort_by(|a, b| a.vehicle_type_id.cmp(&b.vehicle_type_id));
    }
    let lift = |place| site.building.lift_with_car(place);
    let cars = Vec::from_iter(nodes.iter().filter(|(_, (place, _))| lift(place).is_some()));
    for ((from, (from_car, start)), (to, (to_car, end))) in
        cars.iter().flat_map(|a| cars.iter().map(move |b| (*a, *b)))
    {
        let types = start
            .rules
            .iter()
            .map(|it| &it.vehicle_type_id)
            .filter(|it| end.rules_for(it).is_some());
        let rules = Vec::from_iter(
            types.map(|it| LaneRules { vehicle_type_id: it.clone(), ..LaneRules::default() }),
        );
        if from_car != to_car && lift(from_car) == lift(to_car) && !rules.is_empty() {
            edges.insert((from.0, format!("{}-{}", from.1, to.1)), ([*from, *to], rules));
        }
    }
    edges
}

/// By layout and id: each station as its nodes have it, in their order.
fn stations<'a>(
    nodes: &'a BTreeMap<Key<'a>, (&Name, LaneNode)>,
) -> BTreeMap<Key<'a>, Vec<(&'a layout::LoadStation, Key<'a>)>> {
    let mut stations = BTreeMap::<Key, Vec<_>>::new();
    for (key, (_, node)) in nodes {
        node.stations
            .iter()
            .for_each(|it| stations.entry((key.0, &it.id)).or_default().push((it, *key)));
    }
    stations.values_mut().for_each(|served| served.sort_by_key(|(station, _)| station.rank));
    stations
}
