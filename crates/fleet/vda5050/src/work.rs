//! A mission's action, such as a pick. It is sent again only while it is certain that the vehicle has not had it.

use layout::Blocking;
use model::{Action, Millis, Outcome};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::chart::Fix;
use crate::order::{first_node, parameters};
use crate::outbox::Turn;
use crate::state::Status;
use crate::way::Waypoint;
use crate::{LATE, RESEND};

/// Enough that lost messages alone all but never fail a mission.
const MAX_SENDS: u32 = 15;
/// A vehicle that has taken the order must list its action within this time.
const LISTING: Millis = 10_000;

/// What is journalled before an action is sent.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Mark {
    pub(crate) plan: u64,
    action_id: String,
    /// The order that carries it, or else the instant action that it is.
    text: Value,
    /// The id of the order that the vehicle showed before. It would show another after the action, or after a reboot.
    earlier_order: String,
    /// The same for its last node's sequence id, which is all that some vehicles keep. It would then be 0.
    earlier_sequence: u32,
}

#[derive(Debug)]
pub(crate) struct Work {
    mark: Mark,
    name: String,
    last_sent: Millis,
    sends: u32,
    /// When the vehicle first showed the order or the action.
    shown: Option<Millis>,
    /// Whether it may have forgotten the action unseen, in a reboot or in a person's hands.
    has_been_away: bool,
}

impl Work {
    /// The step's parameters replace those that the node's layout has for the action.
    pub(crate) fn begin(
        turn: &mut Turn,
        plan: u64,
        action: &Action,
        here: Waypoint,
        fix: &Fix,
    ) -> Self {
        let name = action.name.to_string();
        let own = here.actions().iter().find(|it| it.action_type == name);
        let mut values = Vec::new();
        let is_a_transfer = [Action::PICK, Action::DROP].contains(&&name[..]);
        if let Some(station) =
            here.node.as_ref().and_then(|it| it.stations.first()).filter(|_| is_a_transfer)
        {
            values.push(("stationName".to_owned(), json!(station.id)));
            values.extend(station.height_m.map(|height_m| ("height".to_owned(), json!(height_m))));
        }
        let given = action.parameters.iter().map(|(key, value)| (key.to_string(), json!(value)));
        for (key, value) in own.map(parameters).into_iter().flatten().chain(given) {
            let is_a_length = is_a_transfer && ["height", "depth"].contains(&&key[..]);
            let number = value
                .as_str()
                .filter(|_| is_a_length)
                .and_then(|text| text.parse::<f64>().ok())
                .filter(|it| it.is_finite());
            values.retain(|(known, _)| *known != key);
            values.push((key, number.map_or(value, Value::from)));
        }
        let action_id = turn.outbox.new_id();
        let text = if turn.dialect.factsheet.and_then(|it| it.actions.get(&name)) == Some(&false) {
            turn.dialect.instant_action(&action_id, &name, &values)
        } else {
            let (_, mut node) = first_node(turn, here, fix);
            node.actions.push(turn.dialect.action(&action_id, &name, Blocking::Hard, &values));
            json!({ "orderId": turn.outbox.new_id(), "orderUpdateId": 0, "nodes": [turn.dialect.node(node, 0, true)], "edges": [] })
        };
        let mark = Mark {
            plan,
            action_id,
            text,
            earlier_order: turn.state.order_id.clone(),
            earlier_sequence: turn.state.last_sequence,
        };
        let mut work = Self { has_been_away: false, ..Self::resume(turn.now, mark, name) };
        work.send(turn);
        work
    }

    /// Carries on after a restart, when the action may have been sent or not.
    pub(crate) fn resume(now: Millis, mark: Mark, name: String) -> Self {
        Self { mark, name, last_sent: now, sends: 0, shown: None, has_been_away: true }
    }

    pub(crate) fn mark(&self) -> &Mark {
        &self.mark
    }

    pub(crate) fn handle_absence(&mut self) {
        self.has_been_away = true;
    }

    pub(crate) fn poll(&mut self, turn: &mut Turn) -> Option<Outcome> {
        let (state, Mark { action_id, text, earlier_order, earlier_sequence, .. }) =
            (turn.state, &self.mark);
        let listed = state.action(action_id);
        self.has_been_away |= !state.takes_orders();
        if listed.is_some() || text["orderId"] == state.order_id[..] {
            self.shown.get_or_insert(turn.now);
        }
        let unknown = || {
            Outcome::Failed(format!(
                "it is not known whether the vehicle has done \"{}\", so that is not repeated",
                self.name
            ))
        };
        let would_show_a_reboot = !earlier_order.is_empty() || *earlier_sequence > 0;
        let is_as_before =
            (&state.order_id, state.last_sequence) == (earlier_order, *earlier_sequence);
        let is_untouched = is_as_before && (would_show_a_reboot || !self.has_been_away);
        match (listed, self.shown) {
            (Some(action), _) => match action.status {
                Status::Waiting | Status::Running => None,
                Status::Finished => Some(Outcome::Done),
                Status::Failed => Some(Outcome::Failed(action.failure(&self.name))),
            },
            (None, Some(shown)) => (turn.heard >= shown + LISTING).then(unknown),
            (None, None) if is_untouched && self.sends < MAX_SENDS => {
                if turn.heard >= self.last_sent + RESEND && turn.may_order() && state.takes_orders()
                {
                    self.send(turn);
                }
                None
            }
            (None, None) if turn.heard < self.last_sent + LATE => None,
            (None, None) if is_untouched => Some(Outcome::Failed(format!(
                "the vehicle does not take \"{}\"{}",
                self.name,
                state.objection()
            ))),
            (None, None) => Some(unknown()),
        }
    }

    fn send(&mut self, turn: &mut Turn) {
        match self.mark.text.get("orderId") {
            Some(_) => turn.outbox.send_order(turn.now, self.mark.text.clone()),
            None => turn.outbox.send_action(self.mark.text.clone(), true),
        }
        (self.last_sent, self.sends) = (turn.now, self.sends + 1);
    }
}
