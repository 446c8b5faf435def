//! One order for a trip: its base, and the one update that may be on its way to the vehicle.

use geometry::Point;
use layout::{Blocking, LaneAction, Requirement};
use model::Millis;
use serde_json::{Value, json};

use crate::chart::{AT_NODE_M, Fix, OwnChart};
use crate::dialect::NodeText;
use crate::outbox::Turn;
use crate::state::Status;
use crate::way::{SAME_M, Way, Waypoint};
use crate::{LATE, RESEND};

/// An update that has been sent this often in vain is given up.
const MAX_SENDS: u32 = 4;
/// A first node's deviation reaches this far beyond the vehicle, and is never less than most makers' own.
const SPARE_M: f64 = 0.15;
const LEAST_DEVIATION_M: f64 = 0.5;
/// A vehicle that is nearer to its first node than this needs no deviation.
const EXACT_M: f64 = 0.02;
/// A vehicle that says only which node it has passed may be this far short of it.
const DEVIATION_M: f64 = 0.3;
/// Off the lanes, a base is lengthened once less than this share of the lookahead is left, so that nodes are few.
const SHORT_SHARE: f64 = 0.7;

#[derive(Debug)]
pub(crate) struct Order {
    id: String,
    update: u32,
    /// From the last node that the vehicle has passed. The last is the decision point.
    base: Vec<Released>,
    pending: Option<Pending>,
    has_shown: bool,
    /// Whether the vehicle holds a horizon that is not the plan's.
    is_horizon_stale: bool,
    has_horizon: bool,
}

#[derive(Debug)]
struct Released {
    waypoint: Waypoint,
    sequence: u32,
    /// As it was sent, since the decision point must be repeated unchanged.
    text: Value,
    /// The ids and names of its actions that must finish before more is released.
    gates: Vec<(String, String)>,
}

#[derive(Debug)]
struct Pending {
    text: Value,
    last_sent: Millis,
    sends: u32,
}

/// How far a vehicle has come along a way, and may go.
pub(crate) struct Course<'a> {
    pub(crate) way: &'a Way,
    pub(crate) chart: OwnChart<'a>,
    pub(crate) driven_m: f64,
    pub(crate) until_m: f64,
    pub(crate) lookahead_m: f64,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Verdict {
    Going,
    /// The vehicle has nothing left of it, and nothing is on its way there.
    Over,
    /// It does not take the order or an update, for this reason.
    Refused(String),
    Failed(String),
}

/// An order's first node, which must be where the vehicle stands. It is made up unless a real one can reach that far.
pub(crate) fn first_node(turn: &mut Turn, mut start: Waypoint, fix: &Fix) -> (Waypoint, NodeText) {
    let off_m = start.on_site.distance(fix.pose);
    let may_widen = turn.dialect.supports("nodes.allowedDeviationXY");
    let is_known = start.node.as_ref().is_some_and(|node| node.id == turn.state.last_node);
    if start.node.is_none() || (off_m > AT_NODE_M && !may_widen && !is_known) {
        (start.node, start.on_site) = (None, fix.pose);
    }
    let is_off = start.node.is_some() && off_m > EXACT_M && may_widen;
    let deviation_m = is_off.then_some((off_m + SPARE_M).max(LEAST_DEVIATION_M));
    let text = NodeText { theta: None, deviation_m, ..node_text(turn, &start) };
    (start, text)
}

fn node_text(turn: &mut Turn, waypoint: &Waypoint) -> NodeText {
    let id = waypoint.node.as_ref().map_or_else(|| turn.outbox.new_id(), |node| node.id.clone());
    let (map, at): (String, Point) = (waypoint.map.id.clone(), waypoint.on_map());
    NodeText { id, map, at, theta: waypoint.theta(), deviation_m: None, actions: Vec::new() }
}

pub(crate) fn parameters(action: &LaneAction) -> Vec<(String, Value)> {
    action.action_parameters.iter().map(|it| (it.key.clone(), json!(it.value))).collect()
}

/// Each has a new id, also one that has been in a horizon before.
fn required(turn: &mut Turn, actions: &[LaneAction]) -> Vec<Value> {
    let required = actions.iter().filter(|it| it.requirement_type == Some(Requirement::Required));
    required
        .map(|it| {
            turn.dialect.action(
                &turn.outbox.new_id(),
                &it.action_type,
                it.blocking_type,
                &parameters(it),
            )
        })
        .collect()
}

impl Order {
    /// Sends a new order, if any of the way beyond `start` is granted.
    pub(crate) fn begin(
        turn: &mut Turn,
        course: &Course,
        start: Waypoint,
        fix: &Fix,
    ) -> Option<Self> {
        let (waypoint, text) = first_node(turn, start, fix);
        let first = Released {
            waypoint,
            sequence: 0,
            text: turn.dialect.node(text, 0, true),
            gates: Vec::new(),
        };
        let id = turn.outbox.new_id();
        let mut order = Self {
            id,
            update: 0,
            base: vec![first],
            pending: None,
            has_shown: false,
            is_horizon_stale: false,
            has_horizon: false,
        };
        order.extend(turn, course);
        order.pending.is_some().then_some(order)
    }

    pub(crate) fn id(&self) -> &str {
        &self.id
    }

    /// Whether something may still be on its way to the vehicle.
    pub(crate) fn is_pending(&self) -> bool {
        self.pending.is_some()
    }

    /// The metres along the way to its decision point.
    pub(crate) fn released_m(&self) -> f64 {
        self.decision_point().waypoint.at_m
    }

    /// Goes on along another way, if that has the whole base in its first metres. Returns how far the way's zero has moved.
    pub(crate) fn change_way(&mut self, way: &Way, inherited_m: f64) -> Option<f64> {
        let shift_m = way.find(&self.decision_point().waypoint, inherited_m)? - self.released_m();
        self.base.iter_mut().for_each(|released| released.waypoint.at_m += shift_m);
        self.is_horizon_stale = self.has_horizon;
        Some(shift_m)
    }

    /// The metres of the way that the vehicle has surely left behind. It counts a node as passed anywhere near it.
    pub(crate) fn progress_m(&mut self, turn: &Turn, course: &Course, fix: Option<&Fix>) -> f64 {
        let state = turn.state;
        let is_last = |it: &Released| {
            it.sequence == state.last_sequence && it.text["nodeId"] == state.last_node[..]
        };
        let is_ours = state.order_id == self.id || (self.has_shown && state.order_id.is_empty());
        if let Some(passed) = self.base.iter().position(is_last).filter(|_| is_ours) {
            self.base.drain(..passed);
        }
        let passed_m = self.base[0].waypoint.at_m;
        let next_m = self.base.get(1).map_or(passed_m, |next| next.waypoint.at_m - 2.0 * AT_NODE_M);
        let seen = fix
            .filter(|it| !it.is_by_node)
            .and_then(|it| course.way.nearest(it.pose.position(), [course.driven_m, next_m]));
        let driven_m = match seen {
            _ if self.base.len() == 1 && !state.is_driving => passed_m,
            Some((along_m, _)) => along_m,
            None => passed_m - DEVIATION_M,
        };
        driven_m.max(course.driven_m)
    }

    pub(crate) fn poll(&mut self, turn: &mut Turn, course: &Course) -> Verdict {
        let state = turn.state;
        if (&state.order_id, state.update_id) == (&self.id, self.update) {
            (self.pending, self.has_shown) = (None, true);
        }
        let statuses = self
            .base
            .iter()
            .flat_map(|it| &it.gates)
            .filter_map(|(id, name)| Some((state.action(id)?, name)));
        if let Some((action, name)) =
            statuses.clone().find(|(it, _)| it.status == Status::Failed && state.takes_orders())
        {
            return Verdict::Failed(action.failure(name));
        }
        // A vehicle may refuse to lengthen an order that it has finished, or may have forgotten it.
        let is_over = self.has_shown && state.is_clear();
        let Some(pending) = &mut self.pending else {
            let is_gated =
                !self.decision_point().gates.iter().all(|(id, _)| {
                    state.action(id).is_some_and(|it| it.status == Status::Finished)
                });
            match () {
                () if is_over => return Verdict::Over,
                () if state.order_id != self.id => {
                    return Verdict::Refused("it has another master's order".to_owned());
                }
                () if is_gated => {}
                () => self.extend(turn, course),
            }
            return Verdict::Going;
        };
        let has_given_up = is_over || pending.sends == MAX_SENDS;
        if has_given_up && turn.heard >= pending.last_sent + LATE {
            return if is_over {
                Verdict::Over
            } else {
                Verdict::Refused(format!("it does not take its orders{}", state.objection()))
            };
        } else if !has_given_up && turn.now >= pending.last_sent + RESEND && turn.may_order() {
            turn.outbox.send_order(turn.now, pending.text.clone());
            (pending.last_sent, pending.sends) = (turn.now, pending.sends + 1);
        }
        Verdict::Going
    }

    fn decision_point(&self) -> &Released {
        &self.base[self.base.len() - 1]
    }

    /// The waypoints beyond the decision point, and how many of them are granted.
    fn ahead(&self, course: &Course) -> (Vec<Waypoint>, usize) {
        let Course { way, until_m, .. } = *course;
        let mut ahead = Vec::from_iter(
            way.waypoints.iter().filter(|it| it.at_m > self.released_m() + SAME_M).cloned(),
        );
        let granted = ahead.iter().take_while(|it| it.at_m <= until_m + SAME_M).count();
        let released_m = ahead[..granted].last().map_or(self.released_m(), |it| it.at_m);
        let may_cut = ahead.get(granted).is_some_and(|next| next.rules.is_none())
            && until_m > released_m + SAME_M;
        let is_short = released_m - course.driven_m < SHORT_SHARE * course.lookahead_m;
        let Some(cut) = way.cut(until_m, course.chart).filter(|_| may_cut && is_short) else {
            return (ahead, granted);
        };
        ahead.insert(granted, cut);
        (ahead, granted + 1)
    }

    /// Sends what has been granted since the last update, as far as the first action that holds the vehicle up.
    fn extend(&mut self, turn: &mut Turn, course: &Course) {
        let is_due = self.is_horizon_stale || course.until_m > self.released_m() + SAME_M;
        let Some((ahead, granted)) = (is_due && turn.may_order()).then(|| self.ahead(course))
        else {
            return;
        };
        if granted == 0 && !self.is_horizon_stale {
            return;
        }
        let point = self.decision_point();
        let (mut nodes, mut edges) = (vec![point.text.clone()], Vec::new());
        let (mut from, mut sequence, mut is_released) =
            (point.waypoint.clone(), point.sequence, true);
        self.has_horizon = false;
        for (index, waypoint) in ahead.into_iter().enumerate().take(turn.dialect.most_nodes() - 1) {
            is_released &= index < granted && self.decision_point().gates.is_empty() | (index == 0);
            if !is_released && !turn.dialect.has_horizon {
                break;
            }
            sequence += 2;
            let actions = required(turn, waypoint.actions());
            let gates = actions.iter().filter(|it| it["blockingType"] != json!(Blocking::None));
            let gates = gates
                .map(|it| {
                    ["actionId", "actionType"]
                        .map(|key| it[key].as_str().unwrap_or_default().to_owned())
                        .into()
                })
                .collect();
            let node = NodeText { actions, ..node_text(turn, &waypoint) };
            let rules = course.way.rules(&from, &waypoint);
            let (id, on_edge) = (
                waypoint.edge_id.clone().unwrap_or_else(|| turn.outbox.new_id()),
                required(turn, &rules.actions),
            );
            let ends = [nodes[index]["nodeId"].as_str().unwrap_or_default(), &node.id];
            edges.push(turn.dialect.edge(&id, ends, sequence, is_released, &rules, on_edge));
            let text = turn.dialect.node(node, sequence, is_released);
            nodes.push(text.clone());
            from = waypoint.clone();
            self.has_horizon |= !is_released;
            self.base.extend(is_released.then_some(Released { waypoint, sequence, text, gates }));
        }
        self.update += u32::from(self.has_shown);
        let text = json!({ "orderId": self.id, "orderUpdateId": self.update, "nodes": nodes, "edges": edges });
        turn.outbox.send_order(turn.now, text.clone());
        (self.pending, self.is_horizon_stale) =
            (Some(Pending { text, last_sent: turn.now, sends: 1 }), false);
    }
}
