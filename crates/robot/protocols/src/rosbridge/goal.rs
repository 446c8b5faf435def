//! A base's own docking and undocking, as goals of ROS 2 actions.
//!
//! Up to Humble, rosbridge reads nothing more from a connection until its goal has ended, not even the request to
//! cancel that. So each goal gets a connection of its own. It is cancelled on both, again and again, since a request
//! that comes before the base has accepted the goal is lost.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use model::Manoeuvre;
use serde_json::{Value, json};

use super::json::Joiner;
use super::settings::{RosAction, Settings};
use crate::pace::Interval;
use crate::{Output, Part, Protocol};

/// The status of a goal that has succeeded.
const SUCCEEDED: u64 = 4;
const CANCEL_PERIOD: Duration = Duration::from_millis(100);
/// A goal that has not ended this long after it was called off is taken to be lost.
const GIVING_UP: Duration = Duration::from_secs(10);

/// What each of the two connections knows of a goal.
#[derive(Debug, Clone)]
struct Ticket {
    number: u64,
    action: String,
    is_over: Arc<AtomicBool>,
    called_off: Option<Duration>,
    cancelling: Interval,
}

impl Ticket {
    fn id(&self) -> String {
        format!("cicerone-goal-{}", self.number)
    }

    fn is_over(&self) -> bool {
        self.is_over.load(Ordering::Relaxed)
    }

    fn end(&self) {
        self.is_over.store(true, Ordering::Relaxed);
    }

    fn cancel(&self, out: &mut Output) {
        if !self.is_over() {
            out.send(
                json!({ "op": "cancel_action_goal", "id": self.id(), "action": self.action })
                    .to_string(),
            );
        }
    }

    /// Cancels the goal unless it is the one that is wanted.
    fn update(&mut self, now: Duration, wanted: Option<(u64, Manoeuvre)>, out: &mut Output) {
        if wanted.is_some_and(|(number, _)| number == self.number) {
            return;
        }
        if self.cancelling.is_over(now, CANCEL_PERIOD) {
            self.cancel(out);
        }
        if now >= *self.called_off.get_or_insert(now) + GIVING_UP {
            self.end();
        }
    }
}

/// The first connection's part.
#[derive(Debug, Default)]
pub(super) struct Goals {
    latest: Option<Ticket>,
    unsent: Option<Goal>,
}

impl Goals {
    /// A new goal waits until the last is over.
    pub(super) fn update(
        &mut self,
        now: Duration,
        wanted: Option<(u64, Manoeuvre)>,
        settings: &Settings,
        out: &mut Output,
    ) {
        self.latest.iter_mut().for_each(|ticket| ticket.update(now, wanted, out));
        let is_new = |number| {
            self.latest.as_ref().is_none_or(|last| last.is_over() && last.number != number)
        };
        if let Some((number, manoeuvre)) = wanted.filter(|(number, _)| is_new(*number))
            && let Some(action) = settings.action(manoeuvre)
        {
            let (is_over, called_off, cancelling) = Default::default();
            let ticket =
                Ticket { number, action: action.action.clone(), is_over, called_off, cancelling };
            let (action, joiner) = (action.clone(), Joiner::default());
            self.unsent =
                Some(Goal { ticket: ticket.clone(), manoeuvre, action, is_sent: false, joiner });
            self.latest = Some(ticket);
        }
    }

    /// Whether the base is to be left alone. Velocities would fight its own.
    pub(super) fn is_pursued(&self) -> bool {
        self.latest.as_ref().is_some_and(|ticket| !ticket.is_over() && ticket.called_off.is_none())
    }

    pub(super) fn split_off(&mut self) -> Option<Goal> {
        self.unsent.take()
    }

    pub(super) fn close(&self, out: &mut Output) {
        self.latest.iter().for_each(|ticket| ticket.cancel(out));
    }
}

/// The protocol on a goal's own connection.
#[derive(Debug)]
pub(super) struct Goal {
    ticket: Ticket,
    manoeuvre: Manoeuvre,
    action: RosAction,
    is_sent: bool,
    joiner: Joiner,
}

impl Goal {
    /// Older servers give no status. A Create 3 tells whether it is docked, and Nav2 whether it has succeeded.
    fn outcome(&self, result: &Value) -> Result<(), String> {
        let (values, name) = (&result["values"], &self.action.action);
        let has_failed = result["result"] == false
            || result["status"].as_u64().is_some_and(|status| status != SUCCEEDED)
            || values["success"] == false
            || values["is_docked"] == (self.manoeuvre == Manoeuvre::Undock);
        let words =
            values.as_str().or(values["error_msg"].as_str()).filter(|words| !words.is_empty());
        match words {
            _ if !has_failed => Ok(()),
            Some(words) => Err(format!("{name} failed: {words:.300}")),
            None => Err(format!("{name} failed")),
        }
    }
}

impl Protocol for Goal {
    fn parts(&self) -> Vec<Part> {
        Vec::new()
    }

    /// A goal is never sent twice. One whose connection has broken goes on unheard, so it is called off.
    fn handle_open(&mut self, _: Duration, out: &mut Output) {
        if self.is_sent {
            out.manoeuvre_end =
                Some((self.ticket.number, Err("the link to rosbridge broke".to_owned())));
        }
    }

    fn handle_bytes(&mut self, _: Duration, bytes: &[u8], out: &mut Output) {
        let is_its =
            |message: &Value| message["op"] == "action_result" && message["id"] == self.ticket.id();
        if let Some(result) = self.joiner.take(bytes).filter(is_its) {
            out.manoeuvre_end = Some((self.ticket.number, self.outcome(&result)));
            self.ticket.end();
        }
    }

    fn handle_manoeuvre(
        &mut self,
        now: Duration,
        wanted: Option<(u64, Manoeuvre)>,
        out: &mut Output,
    ) {
        if std::mem::replace(&mut self.is_sent, true) {
            return self.ticket.update(now, wanted, out);
        }
        if wanted != Some((self.ticket.number, self.manoeuvre)) {
            return self.ticket.end();
        }
        let RosAction { action, kind, goal } = &self.action;
        let request = json!({ "op": "send_action_goal", "id": self.ticket.id(), "action": action, "action_type": kind, "args": goal });
        out.send(request.to_string());
    }

    fn is_finished(&self) -> bool {
        self.ticket.is_over()
    }

    fn handle_close(&mut self, out: &mut Output) {
        self.ticket.cancel(out);
    }
}
