//! What may be said to one vehicle: the spellings of its version, and the optional fields that it supports.

use std::fmt;
use std::str::FromStr;

use geometry::{Point, wrap_angle};
use layout::{Blocking, LaneRules};
use model::Millis;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::Factsheet;

/// An order has no more nodes than this, whatever a vehicle could take.
const MOST_NODES: usize = 40;

/// A version of VDA 5050.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Version {
    #[serde(rename = "2.0")]
    V2_0,
    #[default]
    #[serde(rename = "2.1")]
    V2_1,
    #[serde(rename = "3.0")]
    V3_0,
}

impl Version {
    /// What topics usually begin with, in version 2 and in version 3.
    pub const PREFIXES: [&str; 2] = ["uagv/v2", "vda5050/v3"];
}

/// Takes a patch level or none, and a later minor version as the latest that is known.
impl FromStr for Version {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut numbers = text.trim_start_matches('v').split('.');
        match (numbers.next(), numbers.next()) {
            (Some("2"), Some("0") | None) => Ok(Self::V2_0),
            (Some("2"), _) => Ok(Self::V2_1),
            (Some("3"), _) => Ok(Self::V3_0),
            _ => Err(format!("{text:?} is not 2.0, 2.1 or 3.0")),
        }
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::V2_0 => "2.0.0",
            Self::V2_1 => "2.1.0",
            Self::V3_0 => "3.0.0",
        })
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Dialect<'a> {
    pub(crate) version: Version,
    pub(crate) factsheet: Option<&'a Factsheet>,
    pub(crate) has_horizon: bool,
}

/// A node, apart from its place in an order.
#[derive(Debug, Clone)]
pub(crate) struct NodeText {
    pub(crate) id: String,
    pub(crate) map: String,
    pub(crate) at: Point,
    pub(crate) theta: Option<f64>,
    pub(crate) deviation_m: Option<f64>,
    pub(crate) actions: Vec<Value>,
}

impl Dialect<'_> {
    /// With no factsheet, a vehicle is taken to support what its own layout has.
    pub(crate) fn supports(self, field: &str) -> bool {
        self.factsheet.is_none_or(|it| it.optional.contains(&field.to_lowercase()))
    }

    pub(crate) fn says_that_it_supports(self, field: &str) -> bool {
        self.factsheet.is_some() && self.supports(field)
    }

    pub(crate) fn most_nodes(self) -> usize {
        self.factsheet
            .and_then(|it| it.most_nodes)
            .map_or(MOST_NODES, |most| (most as usize).clamp(2, MOST_NODES))
    }

    pub(crate) fn order_interval(self) -> Millis {
        self.factsheet.map_or(0, |it| it.order_interval)
    }

    pub(crate) fn pick<T>(self, older: T, newer: T) -> T {
        if self.version == Version::V3_0 { newer } else { older }
    }

    pub(crate) fn action(
        self,
        id: &str,
        name: &str,
        blocking: Blocking,
        parameters: &[(String, Value)],
    ) -> Value {
        let mut action = json!({ "actionType": name, "actionId": id, "blockingType": blocking });
        if !parameters.is_empty() {
            action["actionParameters"] = parameters
                .iter()
                .map(|(key, value)| json!({ "key": key, "value": value }))
                .collect();
        }
        action
    }

    pub(crate) fn instant_action(
        self,
        id: &str,
        name: &str,
        parameters: &[(String, Value)],
    ) -> Value {
        let is_a_request = name.ends_with("Request");
        let blocking =
            if is_a_request { Blocking::None } else { self.pick(Blocking::Hard, Blocking::None) };
        let mut action = self.action(id, name, blocking, parameters);
        if self.version == Version::V2_0 {
            action["actionName"] = name.into();
        }
        action
    }

    pub(crate) fn node(self, node: NodeText, sequence: u32, is_released: bool) -> Value {
        let mut position = json!({ "x": node.at.x, "y": node.at.y, "mapId": node.map });
        if let Some(theta) = node.theta.filter(|_| self.supports("nodes.theta")) {
            position["theta"] = wrap_angle(theta).into();
        }
        if let Some(metres) = node.deviation_m {
            position["allowedDeviationXY"] =
                self.pick(json!(metres), json!({ "a": metres, "b": metres, "theta": 0.0 }));
            if self.version == Version::V2_0 {
                position["allowedDeviationXy"] = metres.into();
            }
        }
        json!({ "nodeId": node.id, "sequenceId": sequence, "released": is_released, "nodePosition": position, "actions": node.actions })
    }

    /// The edge before the node with this sequence id, and the ids of its two nodes.
    pub(crate) fn edge(
        self,
        id: &str,
        ends: [&str; 2],
        sequence: u32,
        is_released: bool,
        rules: &LaneRules,
        actions: Vec<Value>,
    ) -> Value {
        let mut edge = Map::new();
        edge.extend(
            [
                ("edgeId", json!(id)),
                ("sequenceId", json!(sequence - 1)),
                ("released", json!(is_released)),
            ]
            .map(|(key, it)| (key.to_owned(), it)),
        );
        if self.version != Version::V3_0 {
            edge.extend([
                ("startNodeId".to_owned(), json!(ends[0])),
                ("endNodeId".to_owned(), json!(ends[1])),
            ]);
        }
        let orientation = rules
            .vehicle_orientation
            .map(wrap_angle)
            .filter(|_| self.supports("edges.orientation"));
        let trajectory = rules.trajectory.as_ref().map(|curve| {
            json!({ "degree": curve.degree as u32, "knotVector": curve.knot_vector, "controlPoints": curve.control_points })
        });
        let optional = [
            (self.pick("maxSpeed", "maximumSpeed"), json!(rules.max_speed)),
            (
                self.pick("maxRotationSpeed", "maximumRotationSpeed"),
                json!(rules.max_rotation_speed),
            ),
            (self.pick("maxHeight", "maximumMobileRobotHeight"), json!(rules.max_height)),
            (self.pick("minHeight", "minimumLoadHandlingDeviceHeight"), json!(rules.min_height)),
            ("orientation", json!(orientation)),
            ("orientationType", json!(orientation.and(rules.orientation_type))),
            (
                self.pick("rotationAllowed", "reachOrientationBeforeEntering"),
                json!(
                    orientation.map(|_| self.pick(rules.rotation_allowed, !rules.rotation_allowed))
                ),
            ),
            ("trajectory", json!(trajectory)),
        ];
        let supported = optional
            .into_iter()
            .filter(|(key, value)| !value.is_null() && self.supports(&format!("edges.{key}")));
        edge.extend(supported.map(|(key, value)| (key.to_owned(), value)));
        edge.insert("actions".to_owned(), actions.into());
        edge.into()
    }
}
