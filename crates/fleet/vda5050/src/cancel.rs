//! Taking an order back. Its base counts as driven until the vehicle is known to stand, with nothing on its way to it.

use model::Millis;

use crate::instant::Instant;
use crate::outbox::Turn;
use crate::state::Status;
use crate::{LATE, RESEND};

#[derive(Debug)]
pub(crate) struct Cancel {
    action: Instant,
    /// Until then, an order that was sent before may yet arrive, behind the cancel.
    unsure_until: Millis,
}

impl Cancel {
    pub(crate) fn send(turn: &mut Turn, unsure_until: Millis) -> Self {
        Self { action: Instant::send(turn, "cancelOrder", &[]), unsure_until }
    }

    /// Whether it is confirmed.
    pub(crate) fn poll(&mut self, turn: &mut Turn) -> bool {
        let (state, is_sure) = (turn.state, turn.heard >= self.unsure_until);
        // A vehicle that has rebooted may never answer. The next order waits until this can no longer take it too.
        if state.is_clear() && self.action.listed(turn).is_none() {
            return is_sure && turn.heard >= self.action.last_sent + LATE;
        }
        let must_repeat = match self.action.poll(turn) {
            Some(Status::Waiting | Status::Running) => false,
            Some(Status::Finished | Status::Failed) if state.is_clear() => return is_sure,
            // Some vehicles go on listing the nodes of an order that they have cancelled.
            Some(Status::Finished)
                if state.is_still() && self.action.first_sent >= self.unsure_until =>
            {
                return true;
            }
            Some(Status::Finished | Status::Failed) => turn.now >= self.action.last_sent + RESEND,
            None => self.action.is_lost(turn),
        };
        if must_repeat {
            *self = Self::send(turn, self.unsure_until);
        }
        false
    }
}
