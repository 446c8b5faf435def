//! The file as it is written. It is read leniently, since the standard's own examples do not pass its schema.

use std::collections::{BTreeMap, BTreeSet};

use geometry::Point;
use layout::{LaneAction, LaneRules, NodeRules};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use crate::{MAX_BYTES, Mistake};

const MAX_NODES: usize = 20_000;
const MAX_EDGES: usize = 20_000;
const MAX_ID_CHARS: usize = 80;
const MAX_TYPES: usize = 50;
const MAX_ACTIONS: usize = 20;
/// From the origin.
pub(crate) const MAX_EXTENT_M: f64 = 100_000.0;

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct File {
    #[serde(default)]
    pub(crate) meta_information: Value,
    pub(crate) layouts: Vec<Layout>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Layout {
    pub(crate) layout_id: String,
    #[serde(default)]
    pub(crate) layout_version: Value,
    pub(crate) layout_level_id: Option<String>,
    pub(crate) nodes: Vec<Node>,
    pub(crate) edges: Vec<Edge>,
    #[serde(default)]
    pub(crate) stations: Vec<Station>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Node {
    pub(crate) node_id: String,
    pub(crate) map_id: Option<String>,
    pub(crate) node_position: Position,
    pub(crate) vehicle_type_node_properties: Vec<NodeRules>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Position {
    pub(crate) x: f64,
    pub(crate) y: f64,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Edge {
    pub(crate) edge_id: String,
    pub(crate) start_node_id: String,
    pub(crate) end_node_id: String,
    pub(crate) vehicle_type_edge_properties: Vec<LaneRules>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Station {
    pub(crate) station_id: String,
    pub(crate) interaction_node_ids: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) station_name: Option<String>,
    #[serde(default, deserialize_with = "number_or_text", skip_serializing_if = "Option::is_none")]
    pub(crate) station_height: Option<f64>,
}

fn number_or_text<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<f64>, D::Error> {
    let number = match Value::deserialize(deserializer)? {
        Value::Null => return Ok(None),
        Value::String(text) => text.trim().parse().ok().filter(|it: &f64| it.is_finite()),
        other => other.as_f64(),
    };
    number.map(Some).ok_or_else(|| serde::de::Error::custom("it is no number"))
}

impl File {
    pub(crate) fn read(text: &str) -> Result<Self, Mistake> {
        if text.len() > MAX_BYTES {
            return Err(Mistake::new("the file", format!("it has more than {MAX_BYTES} bytes")));
        }
        let mut json = serde_json::Deserializer::from_str(text.trim_start_matches('\u{feff}'));
        let file: Self = serde_path_to_error::deserialize(&mut json).map_err(|error| {
            let path = Some(error.path().to_string()).filter(|path| path != "." && path != "?");
            Mistake::new(path.unwrap_or("the file".to_owned()), error.inner().to_string())
        })?;
        json.end().map_err(|error| Mistake::new("the file", error.to_string()))?;
        file.check().map(|()| file)
    }

    /// Each node with its layout, by id.
    pub(crate) fn nodes(&self) -> BTreeMap<&str, (&Layout, &Node)> {
        let all = self
            .layouts
            .iter()
            .flat_map(|layout| layout.nodes.iter().map(move |node| (layout, node)));
        all.map(|(layout, node)| (node.node_id.as_str(), (layout, node))).collect()
    }

    /// Each edge, with its path in the file.
    pub(crate) fn edges(&self) -> impl Iterator<Item = (String, &Edge)> {
        self.each("edges", |layout| &layout.edges)
    }

    pub(crate) fn stations(&self) -> impl Iterator<Item = (String, &Station)> {
        self.each("stations", |layout| &layout.stations)
    }

    fn each<'a, T: 'a>(
        &'a self,
        key: &'static str,
        list: fn(&Layout) -> &Vec<T>,
    ) -> impl Iterator<Item = (String, &'a T)> {
        self.layouts.iter().enumerate().flat_map(move |(outer, layout)| {
            list(layout)
                .iter()
                .enumerate()
                .map(move |(inner, it)| (format!("layouts[{outer}].{key}[{inner}]"), it))
        })
    }

    fn check(&self) -> Result<(), Mistake> {
        let (nodes, edges) = (self.nodes(), self.edges().count());
        if nodes.len() > MAX_NODES || !(1..=MAX_EDGES).contains(&edges) {
            let cause =
                format!("it must have at most {MAX_NODES} nodes, and from 1 to {MAX_EDGES} edges");
            return Err(Mistake::new("the file", cause));
        }
        let has = |id: &String| {
            nodes.contains_key(id.as_str()).then_some(()).ok_or(format!("there is no node {id:?}"))
        };
        let [mut node_ids, mut edge_ids, mut station_ids, mut layout_ids] =
            [(); 4].map(|()| BTreeSet::new());
        for (index, layout) in self.layouts.iter().enumerate() {
            let level = layout.layout_level_id.as_deref().map_or(Ok(()), check_id);
            let sound = check_new(&mut layout_ids, &layout.layout_id).and(level);
            sound.map_err(|cause| Mistake::new(format!("layouts[{index}]"), cause))?;
        }
        for (path, node) in self.each("nodes", |layout| &layout.nodes) {
            check_new(&mut node_ids, &node.node_id)
                .and(node.check())
                .map_err(|cause| Mistake::new(path, cause))?;
        }
        for (path, edge) in self.edges() {
            let ends = has(&edge.start_node_id).and(has(&edge.end_node_id));
            check_new(&mut edge_ids, &edge.edge_id)
                .and(ends)
                .and(edge.check())
                .map_err(|cause| Mistake::new(path, cause))?;
        }
        for (path, station) in self.stations() {
            let served = station.interaction_node_ids.iter().try_for_each(has);
            check_new(&mut station_ids, &station.station_id)
                .and(served)
                .map_err(|cause| Mistake::new(path, cause))?;
        }
        Ok(())
    }
}

impl Layout {
    /// What tells its floor from others.
    pub(crate) fn level_of<'a>(&'a self, node: &'a Node) -> &'a str {
        self.layout_level_id.as_deref().unwrap_or(self.map_of(node))
    }

    pub(crate) fn map_of<'a>(&'a self, node: &'a Node) -> &'a str {
        node.map_id.as_deref().unwrap_or(&self.layout_id)
    }
}

impl Node {
    pub(crate) fn at(&self) -> Point {
        Point::new(self.node_position.x, self.node_position.y)
    }

    pub(crate) fn has_action(&self, is_it: impl Fn(&str) -> bool) -> bool {
        self.vehicle_type_node_properties
            .iter()
            .flat_map(|rules| &rules.actions)
            .any(|it| is_it(&it.action_type))
    }

    fn check(&self) -> Result<(), String> {
        self.map_id.as_deref().map_or(Ok(()), check_id)?;
        let rules = &self.vehicle_type_node_properties;
        check_types(rules.iter().map(|it| (&it.vehicle_type_id, &it.actions)))?;
        (self.at().length() <= MAX_EXTENT_M)
            .then_some(())
            .ok_or(format!("it is over {MAX_EXTENT_M} m from the origin"))
    }
}

impl Edge {
    fn check(&self) -> Result<(), String> {
        let rules = &self.vehicle_type_edge_properties;
        check_types(rules.iter().map(|it| (&it.vehicle_type_id, &it.actions)))?;
        let is_slow = |rules: &LaneRules| {
            rules.max_speed.into_iter().chain(rules.max_rotation_speed).any(|it| it <= 0.0)
        };
        (!rules.iter().any(is_slow)).then_some(()).ok_or("a speed must be above 0".to_owned())
    }
}

pub(crate) fn check_id(id: &str) -> Result<(), String> {
    let is_sound = !id.trim().is_empty()
        && id.chars().count() <= MAX_ID_CHARS
        && !id.contains(char::is_control);
    is_sound.then_some(()).ok_or(format!("an id is one line of 1 to {MAX_ID_CHARS} characters"))
}

fn check_new<'a>(known: &mut BTreeSet<&'a str>, id: &'a str) -> Result<(), String> {
    check_id(id).and(known.insert(id).then_some(()).ok_or(format!("the id {id:?} comes twice")))
}

fn check_types<'a>(
    rules: impl ExactSizeIterator<Item = (&'a String, &'a Vec<LaneAction>)>,
) -> Result<(), String> {
    let (mut types, count) = (BTreeSet::new(), rules.len());
    for (vehicle_type, actions) in rules {
        check_new(&mut types, vehicle_type)?;
        actions.iter().try_for_each(|action| check_id(&action.action_type))?;
        if count > MAX_TYPES || actions.len() > MAX_ACTIONS {
            return Err(format!(
                "it may have {MAX_TYPES} types of vehicle, with {MAX_ACTIONS} actions each"
            ));
        }
    }
    Ok(())
}
