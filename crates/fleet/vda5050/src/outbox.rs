//! What is to be sent to a vehicle, and the ids in it.

use model::{Millis, Timestamp};
use serde_json::{Value, json};

use crate::dialect::Dialect;
use crate::state::State;
use crate::{Settings, Version};

/// A message for the broker: at QoS 0, and never retained.
#[derive(Debug, Clone, PartialEq)]
pub struct Message {
    /// Where it goes.
    pub topic: String,
    /// JSON.
    pub payload: String,
    /// Whether it must wait until the session's note has been stored.
    pub awaits_the_note: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Outbox {
    /// Ids are numbers, since some vehicles take no others. They follow the clock, so that a restore repeats none.
    last_id: u64,
    orders: Vec<Value>,
    /// Each with whether it must wait for the note.
    actions: Vec<(Value, bool)>,
    /// The next header ids of orders and of instant actions.
    header_ids: [u32; 2],
    /// When an order was last sent.
    last_order: Option<Millis>,
}

/// All that a part of a session works with in one poll.
pub(crate) struct Turn<'a> {
    pub(crate) now: Millis,
    pub(crate) state: &'a State,
    /// When that came.
    pub(crate) heard: Millis,
    pub(crate) dialect: Dialect<'a>,
    pub(crate) outbox: &'a mut Outbox,
}

impl Turn<'_> {
    /// Whether the vehicle can take another order or update yet.
    pub(crate) fn may_order(&self) -> bool {
        self.outbox.last_order.is_none_or(|then| self.now >= then + self.dialect.order_interval())
    }
}

impl Outbox {
    pub(crate) fn skip_ids(&mut self, through: Timestamp) {
        self.last_id = self.last_id.max(through);
    }

    pub(crate) fn last_id(&self) -> u64 {
        self.last_id
    }

    pub(crate) fn new_id(&mut self) -> String {
        self.last_id += 1;
        self.last_id.to_string()
    }

    pub(crate) fn last_order(&self) -> Option<Millis> {
        self.last_order
    }

    pub(crate) fn send_order(&mut self, now: Millis, order: Value) {
        self.orders.push(order);
        self.last_order = Some(now);
    }

    pub(crate) fn send_action(&mut self, action: Value, awaits_the_note: bool) {
        self.actions.push((action, awaits_the_note));
    }

    /// Gives each message its header.
    pub(crate) fn take(
        &mut self,
        settings: &Settings,
        prefix: &str,
        version: Version,
        wall: Timestamp,
    ) -> Vec<Message> {
        let time = jiff::Timestamp::from_millisecond(wall as i64).unwrap_or_default();
        let actions = self
            .actions
            .drain(..)
            .map(|(action, awaits)| (1, json!({ "actions": [action] }), awaits));
        let bodies = actions.chain(self.orders.drain(..).map(|order| (0, order, true)));
        let message = |(kind, body, awaits_the_note): (usize, Value, bool)| {
            let next = self.header_ids[kind].wrapping_add(1);
            let mut whole = json!({
                "headerId": std::mem::replace(&mut self.header_ids[kind], next),
                "timestamp": format!("{time:.3}"),
                "version": version.to_string(),
                "manufacturer": settings.manufacturer,
                "serialNumber": settings.serial,
            });
            body.as_object()
                .into_iter()
                .flatten()
                .for_each(|(key, value)| whole[key] = value.clone());
            let topic = settings.topic(prefix, ["order", "instantActions"][kind]);
            Message { topic, payload: whole.to_string(), awaits_the_note }
        };
        bodies.map(message).collect()
    }
}
