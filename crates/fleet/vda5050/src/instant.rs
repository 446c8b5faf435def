//! An instant action, which is sent again until the vehicle lists it.

use model::Millis;
use serde_json::Value;

use crate::RESEND;
use crate::outbox::Turn;
use crate::state::{ActionState, Status};

/// A vehicle that lists nothing is not asked for ever.
const MAX_SENDS: u32 = 5;

#[derive(Debug)]
pub(crate) struct Instant {
    pub(crate) name: &'static str,
    id: String,
    body: Value,
    pub(crate) first_sent: Millis,
    pub(crate) last_sent: Millis,
    sends: u32,
    has_shown: bool,
}

impl Instant {
    pub(crate) fn send(
        turn: &mut Turn,
        name: &'static str,
        parameters: &[(String, Value)],
    ) -> Self {
        let id = turn.outbox.new_id();
        let body = turn.dialect.instant_action(&id, name, parameters);
        turn.outbox.send_action(body.clone(), false);
        Self {
            name,
            id,
            body,
            first_sent: turn.now,
            last_sent: turn.now,
            sends: 1,
            has_shown: false,
        }
    }

    /// What the vehicle says of it.
    pub(crate) fn listed<'a>(&self, turn: &Turn<'a>) -> Option<&'a ActionState> {
        turn.state.action(&self.id)
    }

    /// Sends it again if that is due.
    pub(crate) fn poll(&mut self, turn: &mut Turn) -> Option<Status> {
        let status = self.listed(turn).map(|action| action.status);
        self.has_shown |= status.is_some();
        if !self.has_shown && self.sends < MAX_SENDS && turn.now >= self.last_sent + RESEND {
            turn.outbox.send_action(self.body.clone(), false);
            (self.last_sent, self.sends) = (turn.now, self.sends + 1);
        }
        status
    }

    /// Whether the vehicle has forgotten it, or will never list it.
    pub(crate) fn is_lost(&self, turn: &Turn) -> bool {
        self.listed(turn).is_none()
            && (self.has_shown || self.sends == MAX_SENDS)
            && turn.heard >= self.last_sent + RESEND
    }
}
