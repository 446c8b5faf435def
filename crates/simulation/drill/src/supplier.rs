//! A supplier's layout for a sketch, which reaches the dispatcher as a LIF file.

use std::collections::BTreeMap;

use dispatch::{Dispatcher, Refusal};
use geometry::{Point, Pose};
use layout::Site;
use model::{Name, PlaceKind, RoutePosition};

use crate::sketch::FLOOR_SHIFT;
use crate::{Sketch, SuppliedNode, Violation, import_layout};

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
        let ends = |[from, to]: &[Name; 2]| Ok([self.supplied(from)?, self.supplied(to)?]);
        let lanes = self.supplier.lanes.iter().map(ends).collect::<Result<Vec<_>, Violation>>()?;
        import_layout(&lanes, dispatcher)?;
        let mut editor = dispatcher.edit_site();
        self.supplier
            .nodes
            .iter()
            .for_each(|(name, (_, kind))| editor.set_place(name.clone(), *kind));
        Ok(())
    }

    fn supplied(&self, name: &Name) -> Result<SuppliedNode, Violation> {
        let floor = Self::floor_at(self.position(name)?);
        Ok(SuppliedNode {
            name: name.clone(),
            floor: Self::floor_name(floor)?,
            map: map_id(floor),
            at: site_from_map(floor).inverse() * self.position(name)?,
            is_a_place: self.places.contains_key(name),
            is_a_car: self.is_a_car(name),
            required: self.supplier.required.get(name).cloned(),
        })
    }

    fn is_a_car(&self, place: &Name) -> bool {
        self.lifts.values().flatten().any(|way_in| self.routes[way_in].to == *place)
    }
}
