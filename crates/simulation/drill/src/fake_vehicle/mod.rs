//! A vehicle's half of VDA 5050, as JSON. It is written from the standard, and shares no code with the master's half.

mod actions;
mod motion;
mod order;
mod speech;

use std::collections::VecDeque;

use geometry::Pose;
use serde_json::Value;

use self::actions::{Actions, Status};
use self::motion::Body;
use self::order::Node;
use self::speech::Speech;

/// Per cent a second. Its battery never runs down.
const CHARGING: f64 = 0.2;

/// The ways in which real vehicles differ, and depart from the standard.
#[derive(Debug, Clone, Default)]
pub struct Quirks {
    /// The major and minor version that it speaks, if that is not 2.1.
    pub version: Option<[u8; 2]>,
    /// Whether it empties `orderId` when an order ends.
    pub blanks_its_order: bool,
    /// Whether it refuses to lengthen an order that has ended.
    pub refuses_to_resume: bool,
    /// Whether it wants an update to begin at the end of the horizon.
    pub stitches_at_the_horizon: bool,
    /// Whether it can stop for a cancel only at a node.
    pub stops_only_at_nodes: bool,
    /// How long a cancel runs on once it stands.
    pub cancelling_s: f64,
    /// Whether it lists a rejection for a moment on every order that it takes.
    pub grumbles: bool,
    /// Whether its states lack `paused`, and have nulls and fields of its own.
    pub is_sloppy: bool,
    /// Whether it has no factsheet.
    pub has_no_factsheet: bool,
}

/// An automated guided vehicle of 1.6 by 0.8 m that turns about its middle.
#[derive(Debug, Clone)]
pub struct FakeVehicle {
    /// How it differs from the standard.
    pub quirks: Quirks,
    /// The map that it believes itself on.
    pub map: String,
    /// The length of the load on it, if there is one.
    pub load_m: Option<f64>,
    /// The length of the loads that it picks.
    pub next_load_m: f64,
    /// The type of action that fails.
    pub failing: Option<String>,
    /// The type and the `loadId` of each action that it has begun, apart from instant ones.
    pub deeds: Vec<(String, String)>,
    /// Why it has rejected each order that it has.
    pub rejections: Vec<&'static str>,
    /// The seconds for which it has braked because its base was too short, with a horizon ahead.
    pub starved_s: f64,
    body: Body,
    speech: Speech,
    is_manual: bool,
    is_paused: bool,
    is_charging: bool,
    /// Per cent.
    battery: f64,
    /// The id and the update of its order.
    order: (String, u64),
    is_cancelled: bool,
    /// The id and the sequence id of the last node that it has passed.
    last_node: (String, u64),
    nodes: VecDeque<Node>,
    actions: Actions,
    /// The type of its latest error, and the seconds for which that stays listed.
    error: Option<(&'static str, f64)>,
}

impl FakeVehicle {
    /// Its topics' level for the manufacturer.
    pub const MANUFACTURER: &str = "cicerone";
    /// Its series.
    pub const SERIES: &str = "carrier";
    /// Its size, and its top speed in metres a second.
    pub const LENGTH_M: f64 = 1.6;
    #[allow(missing_docs, reason = "as above")]
    pub const WIDTH_M: f64 = 0.8;
    #[allow(missing_docs, reason = "as above")]
    pub const SPEED: f64 = 1.0;

    /// One that stands on a map with no order. While it drives, it sends a state every `state_every_s`.
    pub fn new(serial: &str, map: &str, pose: Pose, state_every_s: f64) -> Self {
        Self {
            quirks: Quirks::default(),
            map: map.to_owned(),
            load_m: None,
            next_load_m: 1.2,
            failing: None,
            deeds: Vec::new(),
            rejections: Vec::new(),
            starved_s: 0.0,
            body: Body { pose, speed: 0.0, is_turning: false },
            speech: Speech::new(serial, state_every_s),
            is_manual: false,
            is_paused: false,
            is_charging: false,
            battery: 90.0,
            order: Default::default(),
            is_cancelled: false,
            last_node: Default::default(),
            nodes: VecDeque::new(),
            actions: Actions::default(),
            error: None,
        }
    }

    /// Where it is on its map.
    pub fn pose(&self) -> Pose {
        self.body.pose
    }

    /// Metres a second.
    pub fn speed(&self) -> f64 {
        self.body.speed
    }

    /// Whether a person has it.
    pub fn is_manual(&self) -> bool {
        self.is_manual
    }

    /// Whether it is charging.
    pub fn is_charging(&self) -> bool {
        self.is_charging
    }

    /// Takes a message, by the last level of its topic.
    pub fn handle(&mut self, topic: &str, payload: &[u8]) {
        let message: Value = serde_json::from_slice(payload).unwrap_or_default();
        if topic == "order" {
            if let Err(error) = self.take_order(&message) {
                self.rejections.push(error);
                self.error = Some((error, f64::INFINITY));
            }
        } else {
            message["actions"].as_array().into_iter().flatten().for_each(|it| self.do_at_once(it));
        }
    }

    /// Lets some seconds pass. Its sensors keep it from any pose that `is_blocked`.
    pub fn step(&mut self, seconds: f64, is_blocked: impl Fn(Pose) -> bool) {
        self.error =
            self.error.map(|(kind, left_s)| (kind, left_s - seconds)).filter(|it| it.1 > 0.0);
        self.speech.pass(seconds);
        self.battery = (self.battery + f64::from(self.is_charging) * seconds * CHARGING).min(100.0);
        self.drive(seconds, is_blocked);
        self.work(seconds);
        if self.quirks.blanks_its_order && self.is_done() {
            self.order = Default::default();
        }
    }

    /// Forgets its order and its counters, and stops dead.
    pub fn reboot(&mut self) {
        self.drop_order();
        (self.order, self.last_node, self.is_paused) = Default::default();
        (self.actions, self.error) = Default::default();
        self.speech.start_again();
    }

    /// Gives it to a person or takes it back. Either clears its order.
    pub fn set_manual(&mut self, is_manual: bool) {
        self.is_manual = is_manual;
        self.drop_order();
        self.actions = Actions::default();
    }

    /// Moves it as a person would, in its own frame.
    pub fn push(&mut self, by: Pose) {
        self.body.pose = self.body.pose * by;
    }

    fn drop_order(&mut self) {
        self.nodes.clear();
        (self.body.speed, self.body.is_turning) = (0.0, false);
    }

    fn is_done(&self) -> bool {
        self.nodes.is_empty() && !self.actions.list.iter().any(|it| it.status.is_open())
    }

    fn is_cancelling(&self) -> bool {
        self.actions.list.iter().any(|it| it.kind == "cancelOrder" && it.status == Status::Running)
    }
}
