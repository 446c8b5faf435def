//! A vehicle's actions: those on nodes, and instant ones.

use serde_json::{Map, Value};

use super::FakeVehicle;

const WORK_S: f64 = 4.0;
/// No more instant actions than this stay listed.
const MAX_LISTED: usize = 60;

#[derive(Debug, Clone, Default)]
pub(super) struct Actions {
    pub(super) list: Vec<Action>,
}

#[derive(Debug, Clone)]
pub(super) struct Action {
    pub(super) id: String,
    pub(super) kind: String,
    pub(super) status: Status,
    /// The sequence id of its node, unless it is instant.
    pub(super) node: Option<u64>,
    parameters: Map<String, Value>,
    left_s: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Waiting,
    Running,
    Finished,
    Failed,
}

impl Status {
    pub(super) fn is_open(self) -> bool {
        matches!(self, Self::Waiting | Self::Running)
    }
}

impl Action {
    pub(super) fn read(text: &Value, node: Option<u64>) -> Option<Self> {
        let pair = |it: &Value| Some((it["key"].as_str()?.to_owned(), it["value"].clone()));
        let pairs = text["actionParameters"].as_array().into_iter().flatten().map(pair);
        Some(Self {
            id: text["actionId"].as_str()?.to_owned(),
            kind: text["actionType"].as_str()?.to_owned(),
            status: Status::Waiting,
            parameters: pairs.collect::<Option<_>>()?,
            left_s: WORK_S,
            node,
        })
    }

    fn text(&self, key: &str) -> String {
        self.parameters.get(key).and_then(Value::as_str).unwrap_or_default().to_owned()
    }
}

impl Actions {
    /// The sequence id of the first node at which the vehicle must stand until an action has ended.
    pub(super) fn next_halt(&self) -> Option<u64> {
        self.list.iter().filter(|it| it.status.is_open()).filter_map(|it| it.node).min()
    }
}

impl FakeVehicle {
    pub(super) fn do_at_once(&mut self, text: &Value) {
        let is_new = |new: &Action| self.actions.list.iter().all(|it| it.id != new.id);
        let Some(mut action) = Action::read(text, None).filter(is_new) else { return };
        action.status = Status::Finished;
        match &action.kind[..] {
            "startPause" | "stopPause" => self.is_paused = action.kind == "startPause",
            "startCharging" | "stopCharging" => self.is_charging = action.kind == "startCharging",
            "initPosition" | "initializePosition" => {
                (self.map, self.last_node) = (action.text("mapId"), (action.text("lastNodeId"), 0));
            }
            "factsheetRequest" => self.speech.owes_a_factsheet = true,
            "clearInstantActions" => {
                self.actions.list.retain(|it| it.node.is_some() || it.status.is_open())
            }
            "stateRequest" => {}
            "cancelOrder" if !self.is_done() => {
                (action.status, action.left_s, self.is_cancelled) =
                    (Status::Running, self.quirks.cancelling_s, true);
                let waiting =
                    self.actions.list.iter_mut().filter(|it| it.status == Status::Waiting);
                waiting.for_each(|it| it.status = Status::Failed);
            }
            "cancelOrder" => {
                (action.status, self.error) = (Status::Failed, Some(("noOrderToCancel", 5.0)))
            }
            _ => action.status = Status::Failed,
        }
        let oldest =
            self.actions.list.iter().position(|it| it.node.is_none() && !it.status.is_open());
        if let Some(oldest) = oldest.filter(|_| self.actions.list.len() >= MAX_LISTED) {
            self.actions.list.remove(oldest);
        }
        self.actions.list.push(action);
    }

    /// Carries on with the first action that is due, once the vehicle stands.
    pub(super) fn work(&mut self, seconds: f64) {
        let is_due = |it: &&mut Action| {
            it.status.is_open() && it.node.is_none_or(|node| node <= self.last_node.1)
        };
        let is_still = self.body.speed == 0.0 && !self.body.is_turning;
        let Some(action) = self.actions.list.iter_mut().find(is_due).filter(|_| is_still) else {
            return;
        };
        if self.is_paused && action.node.is_some() {
            return;
        } else if action.status == Status::Waiting {
            self.deeds.push((action.kind.clone(), action.text("loadId")));
        }
        (action.status, action.left_s) = (Status::Running, action.left_s - seconds);
        if action.left_s > 0.0 {
            return;
        }
        action.status = Status::Finished;
        match &action.kind[..] {
            kind if self.failing.as_deref() == Some(kind) => action.status = Status::Failed,
            "pick" => self.load_m = Some(self.next_load_m),
            "drop" => self.load_m = None,
            "cancelOrder" => self.nodes.clear(),
            _ => {}
        }
    }
}
