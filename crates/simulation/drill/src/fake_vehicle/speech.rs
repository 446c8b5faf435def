//! What a vehicle sends.

use serde_json::{Value, json};

use super::FakeVehicle;
use super::actions::Action;
use super::motion::ACCELERATION;

/// The most seconds between two states of a vehicle that stands.
const STANDING_EVERY_S: f64 = 30.0;

#[derive(Debug, Clone)]
pub(super) struct Speech {
    serial: String,
    every_s: f64,
    /// Since it was switched on, and when it last sent a state.
    clock_s: f64,
    said_s: f64,
    /// That state, without what changes all the time.
    said: Value,
    header_id: u32,
    owes_a_greeting: bool,
    pub(super) owes_a_factsheet: bool,
}

impl Speech {
    pub(super) fn new(serial: &str, every_s: f64) -> Self {
        Self {
            serial: serial.to_owned(),
            every_s,
            clock_s: 0.0,
            said_s: 0.0,
            said: Value::Null,
            header_id: 0,
            owes_a_greeting: true,
            owes_a_factsheet: false,
        }
    }

    pub(super) fn pass(&mut self, seconds: f64) {
        self.clock_s += seconds;
    }

    pub(super) fn start_again(&mut self) {
        *self = Self::new(&self.serial, self.every_s);
    }
}

impl FakeVehicle {
    /// The whole topic with a last level.
    pub fn topic(&self, last: &str) -> String {
        let prefix = self.named("uagv/v2", "vda5050/v3");
        format!("{prefix}/{}/{}/{last}", Self::MANUFACTURER, self.speech.serial)
    }

    /// Has it say that it is online, and how it is, as on a new connection.
    pub fn greet(&mut self) {
        (self.speech.owes_a_greeting, self.speech.said) = (true, Value::Null);
    }

    /// What the broker is to say if it vanishes.
    pub fn will(&self) -> String {
        self.headed(
            json!({ "connectionState": self.named("CONNECTIONBROKEN", "CONNECTION_BROKEN") }),
        )
    }

    /// What it has to send, each with the last level of its topic.
    pub fn take_messages(&mut self) -> Vec<(&'static str, String)> {
        let mut bodies = Vec::new();
        if std::mem::take(&mut self.speech.owes_a_greeting) {
            bodies.push(("connection", json!({ "connectionState": "ONLINE" })));
        }
        if std::mem::take(&mut self.speech.owes_a_factsheet) && !self.quirks.has_no_factsheet {
            bodies.push(("factsheet", self.factsheet()));
        }
        let mut state = self.state();
        let every_s = if state["driving"] == true { self.speech.every_s } else { STANDING_EVERY_S };
        if state != self.speech.said || self.speech.clock_s >= self.speech.said_s + every_s - 1e-6 {
            (self.speech.said, self.speech.said_s) = (state.clone(), self.speech.clock_s);
            let pose = self.body.pose;
            state[self.named("agvPosition", "mobileRobotPosition")] = json!({
                "x": pose.x, "y": pose.y, "theta": pose.yaw, "mapId": self.map,
                self.named("positionInitialized", "localized"): true,
            });
            bodies.push(("state", state));
            self.speech.header_id += 1;
        }
        bodies.into_iter().map(|(topic, body)| (topic, self.headed(body))).collect()
    }

    fn named(&self, older: &'static str, newer: &'static str) -> &'static str {
        if let Some([3, _]) = self.quirks.version { newer } else { older }
    }

    /// Its clock is never set.
    fn headed(&self, mut body: Value) -> String {
        let time = jiff::Timestamp::from_millisecond((1000.0 * self.speech.clock_s) as i64);
        let [major, minor] = self.quirks.version.unwrap_or([2, 1]);
        body["headerId"] = self.speech.header_id.into();
        body["timestamp"] = format!("{:.3}", time.unwrap_or_default()).into();
        body["version"] = format!("{major}.{minor}.0").into();
        body["manufacturer"] = Self::MANUFACTURER.into();
        body["serialNumber"] = self.speech.serial[..].into();
        body.to_string()
    }

    fn state(&self) -> Value {
        let nodes = self.nodes.iter().map(
            |it| json!({ "nodeId": it.id, "sequenceId": it.sequence, "released": it.is_released }),
        );
        let edges = self.nodes.iter().map(|it| json!({ "edgeId": it.edge_id, "sequenceId": it.sequence - 1, "released": it.is_released }));
        let listed = |it: &Action| json!({ "actionId": it.id, "actionType": it.kind, "actionStatus": format!("{:?}", it.status).to_uppercase() });
        let loads = self.load_m.map(
            |length_m| json!({ "loadDimensions": { "length": length_m, "width": Self::WIDTH_M } }),
        );
        let errors =
            self.error.map(|(kind, _)| json!({ "errorType": kind, "errorLevel": "WARNING" }));
        let mut state = json!({
            "orderId": self.order.0,
            "orderUpdateId": self.order.1,
            "lastNodeId": self.last_node.0,
            "lastNodeSequenceId": self.last_node.1,
            "nodeStates": Vec::from_iter(nodes),
            "edgeStates": Vec::from_iter(edges),
            "actionStates": [],
            "driving": self.body.speed > 0.0 || self.body.is_turning,
            "paused": self.is_paused,
            "operatingMode": if self.is_manual { "MANUAL" } else { "AUTOMATIC" },
            "loads": Vec::from_iter(loads),
            "errors": Vec::from_iter(errors),
            "safetyState": { self.named("eStop", "activeEmergencyStop"): "NONE", "fieldViolation": false },
            self.named("batteryState", "powerSupply"): {
                self.named("batteryCharge", "stateOfCharge"): self.battery.floor(), "charging": self.is_charging,
            },
        });
        let is_apart = |it: &&Action| {
            it.node.is_none() && self.quirks.version.is_some_and(|[major, _]| major == 3)
        };
        let (instant, others): (Vec<_>, Vec<_>) = self.actions.list.iter().partition(is_apart);
        state["actionStates"] = others.into_iter().map(listed).collect();
        if !instant.is_empty() {
            state["instantActionStates"] = instant.into_iter().map(listed).collect();
        }
        if let Some(fields) = state.as_object_mut().filter(|_| self.quirks.is_sloppy) {
            fields.remove("paused");
            fields.extend(
                ["velocity", "newBaseRequest", "zoneSetId"]
                    .map(|key| (key.to_owned(), Value::Null)),
            );
            fields.insert("vendorData".to_owned(), json!({ "mast": [1, 2] }));
        }
        state
    }

    fn factsheet(&self) -> Value {
        let optional = [
            "nodes.nodePosition.allowedDeviationXY",
            "edges.orientation",
            self.named("edges.maxSpeed", "edges.maximumSpeed"),
        ];
        let optional = optional
            .map(|path| json!({ "parameter": format!("order.{path}"), "support": "SUPPORTED" }));
        json!({
            "typeSpecification": { "seriesName": Self::SERIES, self.named("agvClass", "mobileRobotClass"): "CARRIER" },
            "physicalParameters": {
                "length": Self::LENGTH_M,
                "width": Self::WIDTH_M,
                self.named("speedMax", "maximumSpeed"): Self::SPEED,
                self.named("decelerationMax", "maximumDeceleration"): ACCELERATION,
            },
            "protocolFeatures": { "optionalParameters": optional },
        })
    }
}
