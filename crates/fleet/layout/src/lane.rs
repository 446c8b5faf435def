//! What a vehicle's supplier says of a route: which types of vehicle may take it, and how.
//!
//! The rules are stored under the names that the Layout Interchange Format gives them.

use std::f64::consts::PI;
use std::hash::Hasher;

use geometry::{Point, Pose, wrap_angle};
use serde::{Deserialize, Serialize};
use traffic::{Kind, Permit, Vehicle};

use crate::{Route, Trajectory};

/// A vehicle that changes its heading by less than this does not turn.
pub(crate) const STRAIGHT_RAD: f64 = 0.15;

/// A route for other makers' vehicles. It is closed to every robot whose type it does not name.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Lane {
    /// What vehicles know it by.
    pub id: String,
    /// Where it begins and ends.
    pub ends: [LaneNode; 2],
    /// One for each type.
    pub rules: Vec<LaneRules>,
}

/// The end of a lane, as vehicles know it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LaneNode {
    /// What they know it by.
    pub id: String,
    /// The supplier's layout that it is from.
    pub layout: String,
    /// The vehicles' map that it is on.
    pub map: VehicleMap,
    /// Where it is on that.
    pub at: Point,
    /// One for each type.
    pub rules: Vec<NodeRules>,
    /// The stations that are served from it.
    pub stations: Vec<LoadStation>,
}

/// One of the maps that vehicles locate themselves on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct VehicleMap {
    /// What they know it by.
    pub id: String,
    /// How it lies on its floor.
    pub site_from_map: Pose,
}

/// Where loads are handed over, or vehicles charge.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LoadStation {
    /// What vehicles know it by.
    pub id: String,
    /// What people call it.
    pub name: Option<String>,
    /// How high loads stand there.
    pub height_m: Option<f64>,
    /// Which of the station's nodes this is, counted from 0.
    pub rank: usize,
}

/// What holds for one type of vehicle at a node.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct NodeRules {
    /// The type.
    pub vehicle_type_id: String,
    /// The heading that it must have there.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub theta: Option<f64>,
    /// What it can do there, or must.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub actions: Vec<LaneAction>,
}

/// What holds for one type of vehicle on a lane.
#[rustfmt::skip]
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[allow(missing_docs, reason = "the format defines them")]
pub struct LaneRules {
    pub vehicle_type_id: String,
    #[serde(default)] pub rotation_allowed: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")] pub vehicle_orientation: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")] pub orientation_type: Option<OrientationType>,
    #[serde(default, skip_serializing_if = "Option::is_none")] pub rotation_at_start_node_allowed: Option<Rotation>,
    #[serde(default, skip_serializing_if = "Option::is_none")] pub rotation_at_end_node_allowed: Option<Rotation>,
    #[serde(default, skip_serializing_if = "Option::is_none")] pub max_speed: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")] pub max_rotation_speed: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")] pub min_height: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")] pub max_height: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")] pub load_restriction: Option<LoadRestriction>,
    #[serde(default, skip_serializing_if = "Option::is_none")] pub trajectory: Option<Trajectory>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")] pub actions: Vec<LaneAction>,
    #[serde(default, skip_serializing_if = "Option::is_none")] pub reentry_allowed: Option<bool>,
}

/// What an orientation is measured from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum OrientationType {
    /// The map's x axis.
    Global,
    /// The lane's direction.
    Tangential,
}

/// Which ways a vehicle may turn at a node.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
#[allow(missing_docs, reason = "the names say it")]
pub enum Rotation {
    None,
    Cw,
    Ccw,
    Both,
}

/// With which loads a lane may be taken.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[allow(missing_docs, reason = "the format defines them")]
pub struct LoadRestriction {
    pub unloaded: bool,
    pub loaded: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub load_set_names: Vec<String>,
}

/// An action that belongs to a node or a lane.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[allow(missing_docs, reason = "the format defines them")]
pub struct LaneAction {
    pub action_type: String,
    pub blocking_type: Blocking,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub requirement_type: Option<Requirement>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub action_parameters: Vec<LaneParameter>,
}

/// One of an action's parameters.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the names say it")]
pub struct LaneParameter {
    pub key: String,
    pub value: model::Parameter,
}

/// What a vehicle may do while an action runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Blocking {
    /// Anything.
    None,
    /// Other actions, but not drive.
    Soft,
    /// Nothing.
    Hard,
}

/// Whether an action goes into every order that passes it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
#[allow(missing_docs, reason = "the names say it")]
pub enum Requirement {
    Required,
    Conditional,
    Optional,
}

/// How a vehicle gets from one lane onto the next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Turn {
    /// Straight on, or straight back.
    Unneeded,
    OnTheSpot,
    Forbidden,
}

/// What traffic knows a type of vehicle or a kind of load by.
pub fn kind_of(name: &str) -> Kind {
    let mut hasher = rustc_hash::FxHasher::default();
    hasher.write(name.as_bytes());
    hasher.finish()
}

impl Lane {
    /// Its rules for a type, if it is open to that.
    pub fn rules_for(&self, vehicle_type: &str) -> Option<&LaneRules> {
        self.rules.iter().find(|rules| rules.vehicle_type_id == vehicle_type)
    }

    /// Whether it is open to a vehicle's type, whatever that carries.
    pub(crate) fn is_for(&self, vehicle: Vehicle) -> bool {
        self.rules.iter().any(|rules| Some(kind_of(&rules.vehicle_type_id)) == vehicle.kind)
    }
}

impl LaneNode {
    /// Its rules for a type.
    pub fn rules_for(&self, vehicle_type: &str) -> Option<&NodeRules> {
        self.rules.iter().find(|rules| rules.vehicle_type_id == vehicle_type)
    }

    /// Where it is on its floor.
    pub fn on_site(&self) -> Point {
        self.map.site_from_map * self.at
    }
}

impl LaneRules {
    /// Which way a vehicle faces on its floor, where the lane runs in some direction.
    pub fn heading_rad(&self, lane: &Lane, direction_rad: f64) -> f64 {
        let base_rad = match self.orientation_type.zip(self.vehicle_orientation) {
            Some((OrientationType::Global, _)) => lane.ends[0].map.site_from_map.yaw,
            _ => direction_rad,
        };
        wrap_angle(base_rad + self.vehicle_orientation.unwrap_or(0.0))
    }

    pub(crate) fn permit(&self) -> Permit {
        let restriction = self.load_restriction.as_ref();
        let loads = restriction.and_then(|it| match (it.loaded, &it.load_set_names[..]) {
            (false, _) => Some(Vec::new()),
            (true, []) => None,
            (true, names) => Some(names.iter().map(|name| kind_of(name)).collect()),
        });
        let unloaded = restriction.is_none_or(|it| it.unloaded);
        Permit { kind: kind_of(&self.vehicle_type_id), unloaded, loads }
    }
}

/// How a type of vehicle gets from one lane onto another that begins where that ends. `None` unless both are open to it.
pub(crate) fn turn(vehicle_type: &str, arriving: &Route, leaving: &Route) -> Option<Turn> {
    let end = |route: &'_ Route, along_m: f64| {
        let lane = route.lane.as_deref()?;
        let rules = lane.rules_for(vehicle_type)?;
        let allowed = if along_m > 0.0 {
            rules.rotation_at_end_node_allowed
        } else {
            rules.rotation_at_start_node_allowed
        };
        let heading_rad = rules.heading_rad(lane, route.shape.pose(along_m).yaw);
        Some((heading_rad, allowed.unwrap_or(Rotation::Both), rules.vehicle_orientation.is_none()))
    };
    let ((from_rad, first, first_is_free), (to_rad, second, second_is_free)) =
        (end(arriving, arriving.shape.length_m)?, end(leaving, 0.0)?);
    let may_rotate = match (first, second) {
        (Rotation::None, _) | (_, Rotation::None) => false,
        _ => first == second || first == Rotation::Both || second == Rotation::Both,
    };
    let turn_rad = wrap_angle(to_rad - from_rad).abs();
    let may_reverse = (first_is_free || second_is_free) && PI - turn_rad < STRAIGHT_RAD;
    Some(match () {
        () if turn_rad < STRAIGHT_RAD => Turn::Unneeded,
        () if may_rotate => Turn::OnTheSpot,
        () if may_reverse => Turn::Unneeded,
        () => Turn::Forbidden,
    })
}
