//! A layout as a vehicles' supplier would hand it over: a LIF file, in coordinates of its own.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use dispatch::{Dispatcher, Refusal};
use geometry::Point;
use lif::{Match, Placing};
use model::{Name, RouteId};
use serde_json::{Value, json};

use crate::FakeVehicle;

const FIRST_LANE: RouteId = RouteId(1 << 32);

/// An end of a lane.
#[derive(Debug, Clone)]
pub struct SuppliedNode {
    /// Its id.
    pub name: Name,
    /// The site's floor that it is on.
    pub floor: Name,
    /// The supplier's map of that.
    pub map: String,
    /// Where it is on that map.
    pub at: Point,
    /// Whether it is the site's place of the same name.
    pub is_a_place: bool,
    /// Vehicles do not turn in a lift's car, and reverse out of it.
    pub is_a_car: bool,
    /// The action that vehicles must do there.
    pub required: Option<String>,
}

/// Imports straight one-way lanes, matching each node that is a place to that.
pub fn import_layout(
    lanes: &[[SuppliedNode; 2]],
    dispatcher: &mut Dispatcher,
) -> Result<(), Refusal> {
    let shared = lanes.iter().map(|[from, _]| from).filter(|node| node.is_a_place);
    let matches = shared.map(|node| (node.name.to_string(), Match::Place(node.name.clone())));
    let placing = Placing { matches: matches.collect(), ..Placing::default() };
    let site = (&dispatcher.state().site, &**dispatcher.network().layout());
    let import = lif::read(&file(lanes).to_string(), site, &placing, FIRST_LANE);
    let import = import.map_err(|mistake| Refusal::Invalid(mistake.to_string()))?;
    dispatcher.edit_site().import(import.site, false).map(drop)
}

fn file(lanes: &[[SuppliedNode; 2]]) -> Value {
    let kind = format!("{}.{}", FakeVehicle::MANUFACTURER, FakeVehicle::SERIES);
    let mut maps = BTreeMap::<(&str, &Name), (BTreeMap<&Name, Value>, Vec<Value>)>::new();
    for [from, to] in lanes {
        let required = from.required.iter().map(|action| {
            json!({ "actionType": action, "blockingType": "HARD", "requirementType": "REQUIRED" })
        });
        let (nodes, edges) = maps.entry((&from.map, &from.floor)).or_default();
        nodes.insert(&from.name, json!({
            "nodeId": from.name, "mapId": from.map, "nodePosition": { "x": from.at.x, "y": from.at.y },
            "vehicleTypeNodeProperties": [{ "vehicleTypeId": kind, "actions": Vec::from_iter(required) }],
        }));
        let turning = |node: &SuppliedNode| if node.is_a_car { "NONE" } else { "BOTH" };
        edges.push(json!({
            "edgeId": format!("{}_{}", from.name, to.name), "startNodeId": from.name, "endNodeId": to.name,
            "vehicleTypeEdgeProperties": [{
                "vehicleTypeId": kind, "rotationAllowed": false, "orientationType": "TANGENTIAL",
                "vehicleOrientation": if from.is_a_car { PI } else { 0.0 },
                "rotationAtStartNodeAllowed": turning(from), "rotationAtEndNodeAllowed": turning(to),
            }],
        }));
    }
    let layouts = maps.into_iter().map(|((map, floor), (nodes, edges))| {
        json!({
            "layoutId": map, "layoutLevelId": floor, "layoutVersion": "1",
            "nodes": Vec::from_iter(nodes.into_values()), "edges": edges,
        })
    });
    json!({ "metaInformation": { "lifVersion": "1.0.0" }, "layouts": Vec::from_iter(layouts) })
}
