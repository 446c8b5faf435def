//! A supplier's layout for a sketch, which reaches the dispatcher as a LIF file.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use dispatch::{Dispatcher, Refusal};
use geometry::{Point, Pose};
use layout::Site;
use lif::{Match, Placing};
use model::{Name, PlaceKind, RouteId, RoutePosition};
use serde_json::{Value, json};

use crate::sketch::FLOOR_SHIFT;
use crate::{FakeVehicle, Sketch, Violation};

const FIRST_LANE: RouteId = RouteId(1 << 32);

/// Nodes, and two-way lanes between those and the sketch's places.
#[derive(Debug, Clone, Default)]
pub(crate) struct Supplier {
    pub(crate) nodes: BTreeMap<Name, (Point, PlaceKind)>,
    lanes: Vec<[Name; 2]>,
    /// The action that vehicles must do at a node.
    required: BTreeMap<Name, String>,
}

/// The supplier's maps lie askew on the floors.
pub(crate) fn site_from_map(floor: usize) -> Pose {
    Pose::new(FLOOR_SHIFT.x * floor as f64 + 31.0, -17.0, 0.7)
}

pub(crate) fn map_id(floor: usize) -> String {
    format!("map-{floor}")
}

impl Sketch {
    /// Adds a node that only other makers' vehicles know.
    pub fn node(
        &mut self,
        name: &str,
        kind: PlaceKind,
        at: [f64; 2],
    ) -> Result<&mut Self, Violation> {
        self.supplier.nodes.insert(name.parse()?, (self.on_this_floor(at), kind));
        Ok(self)
    }

    /// Adds a pair of lanes between each node or place and the next. Vehicles reverse out of a lift's car.
    pub fn lanes(&mut self, nodes: &[&str]) -> Result<&mut Self, Violation> {
        for &[a, b] in nodes.array_windows() {
            self.supplier.lanes.extend([[a.parse()?, b.parse()?], [b.parse()?, a.parse()?]]);
        }
        Ok(self)
    }

    /// Has vehicles do an action whenever they pass a node.
    pub fn require(&mut self, node: &str, action: &str) -> Result<&mut Self, Violation> {
        self.supplier.required.insert(node.parse()?, action.to_owned());
        Ok(self)
    }

    /// Where a vehicle stands that has just driven to a node.
    pub(crate) fn arrival(&self, node: &Name) -> Result<Pose, Violation> {
        let lane = self.supplier.lanes.iter().find(|[_, to]| to == node);
        let [from, _] = lane.ok_or_else(|| Refusal::UnknownPlace(node.clone()))?;
        let (from, to) = (self.position(from)?, self.position(node)?);
        Ok(Pose::new(to.x, to.y, (to - from).to_angle()))
    }

    /// Where a spot of a route or of a straight lane really is.
    pub(crate) fn point_on(&self, site: &Site, at: RoutePosition) -> Result<Point, Violation> {
        let Some(lane) = site.routes.get(&at.route).filter(|it| it.lane.is_some()) else {
            return Ok(self.point(at));
        };
        Ok(self.position(&lane.from)?.move_towards(self.position(&lane.to)?, at.along_m))
    }

    /// Imports the lanes, with each node that has a place's name matched to that.
    pub(crate) fn import_lanes(&self, dispatcher: &mut Dispatcher) -> Result<(), Violation> {
        let shared = self
            .supplier
            .lanes
            .iter()
            .map(|[from, _]| from)
            .filter(|it| self.places.contains_key(it));
        let matches = shared.map(|place| (place.to_string(), Match::Place(place.clone())));
        let placing = Placing { matches: matches.collect(), ..Placing::default() };
        let site = (&dispatcher.state().site, &**dispatcher.network().layout());
        let import = lif::read(&self.lif()?.to_string(), site, &placing, FIRST_LANE);
        let mut editor = dispatcher.edit_site();
        editor.import(import.map_err(|it| Refusal::Invalid(it.to_string()))?.site, false)?;
        self.supplier
            .nodes
            .iter()
            .for_each(|(name, (_, kind))| editor.set_place(name.clone(), *kind));
        Ok(())
    }

    fn lif(&self) -> Result<Value, Violation> {
        let kind = format!("{}.{}", FakeVehicle::MANUFACTURER, FakeVehicle::SERIES);
        let mut floors = BTreeMap::<usize, (BTreeMap<&Name, Value>, Vec<Value>)>::new();
        for [from, to] in &self.supplier.lanes {
            let floor = Self::floor_at(self.position(from)?);
            let at = site_from_map(floor).inverse() * self.position(from)?;
            let required = self.supplier.required.get(from).map(|action| {
                json!({ "actionType": action, "blockingType": "HARD", "requirementType": "REQUIRED" })
            });
            let (nodes, edges) = floors.entry(floor).or_default();
            nodes.insert(from, json!({
                "nodeId": from, "mapId": map_id(floor), "nodePosition": { "x": at.x, "y": at.y },
                "vehicleTypeNodeProperties": [{ "vehicleTypeId": kind, "actions": Vec::from_iter(required) }],
            }));
            let turning = |node| if self.is_a_car(node) { "NONE" } else { "BOTH" };
            edges.push(json!({
                "edgeId": format!("{from}_{to}"), "startNodeId": from, "endNodeId": to,
                "vehicleTypeEdgeProperties": [{
                    "vehicleTypeId": kind, "rotationAllowed": false, "orientationType": "TANGENTIAL",
                    "vehicleOrientation": if self.is_a_car(from) { PI } else { 0.0 },
                    "rotationAtStartNodeAllowed": turning(from), "rotationAtEndNodeAllowed": turning(to),
                }],
            }));
        }
        let layout = |(floor, (nodes, edges)): (usize, (BTreeMap<&Name, Value>, Vec<Value>))| {
            Ok(json!({
                "layoutId": map_id(floor), "layoutLevelId": Self::floor_name(floor)?, "layoutVersion": "1",
                "nodes": Vec::from_iter(nodes.into_values()), "edges": edges,
            }))
        };
        let layouts = floors.into_iter().map(layout).collect::<Result<Vec<_>, Violation>>()?;
        Ok(json!({ "metaInformation": { "lifVersion": "1.0.0" }, "layouts": layouts }))
    }

    fn is_a_car(&self, place: &Name) -> bool {
        self.lifts.values().flatten().any(|way_in| self.routes[way_in].to == *place)
    }
}
