//! Keeping a vehicle paused for as long as it is stopped, and no longer.

use model::Millis;
use serde::{Deserialize, Serialize};

use crate::instant::Instant;
use crate::outbox::Turn;
use crate::state::Status;
use crate::{LATE, RESEND};

/// What an operator has last said, until the vehicle is known to be free again.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Hold {
    #[default]
    None,
    Stopped,
    Released,
}

#[derive(Debug)]
pub(crate) struct Pause {
    sent: Option<Instant>,
    /// Until then, a `startPause` may yet arrive.
    unsure_until: Millis,
}

impl Pause {
    pub(crate) fn new(unsure_until: Millis) -> Self {
        Self { sent: None, unsure_until }
    }

    pub(crate) fn handle_new_word(&mut self) {
        self.sent = None;
    }

    pub(crate) fn poll(&mut self, turn: &mut Turn, hold: &mut Hold) {
        let name = match hold {
            Hold::None => return,
            Hold::Stopped => "startPause",
            Hold::Released => "stopPause",
        };
        let sent = self.sent.get_or_insert_with(|| Instant::send(turn, name, &[]));
        let has_ended = matches!(sent.poll(turn), Some(Status::Finished | Status::Failed));
        let is_over =
            sent.is_lost(turn) || (has_ended && turn.heard >= sent.last_sent + 5 * RESEND);
        let must_repeat = match hold {
            Hold::Stopped => {
                self.unsure_until = sent.last_sent + LATE;
                is_over
                    && turn.state.is_paused != Some(true)
                    && (sent.is_lost(turn) || turn.state.is_paused.is_some())
            }
            _ if has_ended && sent.first_sent >= self.unsure_until => {
                *hold = Hold::None;
                false
            }
            _ => is_over || (has_ended && turn.now >= self.unsure_until),
        };
        self.sent.take_if(|_| must_repeat);
    }
}
