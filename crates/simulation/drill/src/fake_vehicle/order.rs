//! Taking an order or an update, or rejecting it.

use geometry::Point;
use serde_json::Value;

use super::FakeVehicle;
use super::actions::Action;

/// How near a first node must be, unless it says more.
const OWN_DEVIATION_M: f64 = 0.25;

/// A node that is still to come, and the edge that leads to it.
#[derive(Debug, Clone)]
pub(super) struct Node {
    pub(super) id: String,
    pub(super) sequence: u64,
    pub(super) is_released: bool,
    pub(super) at: Point,
    pub(super) edge_id: String,
    pub(super) max_speed: f64,
    pub(super) is_backwards: bool,
    actions: Vec<Action>,
}

fn read_nodes(order: &Value) -> Option<Vec<Node>> {
    let (nodes, edges) = (order["nodes"].as_array()?, order["edges"].as_array()?);
    let node = |(index, node): (usize, &Value)| {
        let edge = index.checked_sub(1).map_or(&Value::Null, |it| &order["edges"][it]);
        let (sequence, position) = (node["sequenceId"].as_u64()?, &node["nodePosition"]);
        let follows = edge["sequenceId"].as_u64().map(|it| it + 1) == Some(sequence)
            && edge["released"] == node["released"];
        let actions = node["actions"].as_array()?.iter().map(|it| Action::read(it, Some(sequence)));
        (index == 0 || follows).then_some(Node {
            id: node["nodeId"].as_str()?.to_owned(),
            sequence,
            is_released: node["released"].as_bool()?,
            at: Point::new(position["x"].as_f64()?, position["y"].as_f64()?),
            edge_id: edge["edgeId"].as_str().unwrap_or_default().to_owned(),
            max_speed: edge["maxSpeed"]
                .as_f64()
                .or(edge["maximumSpeed"].as_f64())
                .unwrap_or(f64::MAX),
            is_backwards: edge["orientation"].as_f64().is_some_and(|it| it.abs() > 3.0),
            actions: actions.collect::<Option<_>>()?,
        })
    };
    let nodes = nodes.iter().enumerate().map(node).collect::<Option<Vec<_>>>()?;
    let are_in_order = nodes
        .array_windows()
        .all(|[a, b]| b.sequence == a.sequence + 2 && a.is_released >= b.is_released);
    (are_in_order && edges.len() + 1 == nodes.len() && nodes[0].is_released).then_some(nodes)
}

impl FakeVehicle {
    /// An `Err` has the type of the error that it lists.
    pub(super) fn take_order(&mut self, order: &Value) -> Result<(), &'static str> {
        let head = order["orderId"].as_str().zip(order["orderUpdateId"].as_u64());
        let ((id, update), mut nodes) = head.zip(read_nodes(order)).ok_or("validationError")?;
        let mut positions =
            order["nodes"].as_array().into_iter().flatten().map(|it| &it["nodePosition"]);
        let first = nodes.remove(0);
        if self.is_manual {
            return Err("orderError");
        } else if id != self.order.0 {
            let deviation = &order["nodes"][0]["nodePosition"]["allowedDeviationXY"];
            let reach_m = deviation.as_f64().or(deviation["a"].as_f64()).unwrap_or(OWN_DEVIATION_M);
            if !self.is_done() || first.sequence != 0 {
                return Err("orderError");
            } else if first.at.distance(self.body.pose.position()) > reach_m
                || positions.any(|it| it["mapId"] != self.map[..])
            {
                return Err("noRouteError");
            }
            (self.actions.list, self.last_node, self.is_cancelled) =
                (first.actions, (first.id, 0), false);
        } else if update == self.order.1 {
            return Ok(());
        } else if update < self.order.1 || !self.may_be_lengthened_at(&first) {
            return Err("orderUpdateError");
        } else {
            self.nodes.retain(|node| node.is_released);
            self.actions
                .list
                .retain(|it| it.node.is_none_or(|sequence| sequence <= first.sequence));
        }
        nodes.iter_mut().for_each(|node| self.actions.list.append(&mut node.actions));
        self.nodes.extend(nodes);
        self.order = (id.to_owned(), update);
        self.error = self.quirks.grumbles.then_some(("orderError", 1.0));
        Ok(())
    }

    fn may_be_lengthened_at(&self, first: &Node) -> bool {
        let end =
            self.nodes.iter().rfind(|it| it.is_released || self.quirks.stitches_at_the_horizon);
        let end = end.map_or((&self.last_node.0, self.last_node.1), |it| (&it.id, it.sequence));
        let is_over = self.is_cancelled || (self.quirks.refuses_to_resume && self.is_done());
        end == (&first.id, first.sequence) && !is_over
    }
}
