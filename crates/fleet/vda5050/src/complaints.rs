//! What operators hear of a vehicle. Each thing is said once, however often it happens.

use std::collections::BTreeMap;

use model::Millis;

use crate::state::{Fault, State};

/// A thing is said again only after it has not happened for this long.
const FORGETTING: Millis = 600_000;
/// No more things than this are remembered, or said.
const MAX_REMEMBERED: usize = 10;
const UNREADABLE: &str = "unreadable";

#[derive(Debug, Default)]
pub(crate) struct Complaints {
    /// When each last happened.
    known: BTreeMap<String, Millis>,
    news: Vec<String>,
}

impl Complaints {
    pub(crate) fn raise(&mut self, now: Millis, subject: &str, message: impl FnOnce() -> String) {
        self.known.retain(|_, then| now < *then + FORGETTING);
        let has_room = self.known.len() < MAX_REMEMBERED || subject == UNREADABLE;
        match self.known.get_mut(subject) {
            Some(then) => *then = now,
            None if has_room => {
                self.known.insert(subject.to_owned(), now);
                self.news.push(message());
            }
            None => {}
        }
    }

    pub(crate) fn note_unreadable(
        &mut self,
        now: Millis,
        topic: &str,
        why: impl std::fmt::Display,
    ) {
        self.raise(now, UNREADABLE, || format!("its {topic} message is ignored: {why}"));
    }

    pub(crate) fn note_state(&mut self, now: Millis, state: &State) {
        for fault in faults(state) {
            let level = if fault.is_fatal { "an error that needs a person" } else { "a warning" };
            self.raise(now, &format!("error {}", fault.kind), || {
                format!("it reports {level}: {fault}")
            });
        }
        if is_stopped_by_hand(state) {
            self.raise(now, "emergency stop", || "its emergency stop has been pressed".to_owned());
        }
    }

    pub(crate) fn take(&mut self) -> Vec<String> {
        std::mem::take(&mut self.news)
    }
}

/// Whether a state has anything in it to complain of.
pub(crate) fn has_cause(state: &State) -> bool {
    faults(state).next().is_some() || is_stopped_by_hand(state)
}

/// Cancelling nothing is a master's own doing.
fn faults(state: &State) -> impl Iterator<Item = &Fault> {
    state
        .errors
        .iter()
        .filter(|it| !it.kind.replace('_', "").eq_ignore_ascii_case("noOrderToCancel"))
}

fn is_stopped_by_hand(state: &State) -> bool {
    matches!(state.emergency_stop.as_str(), "MANUAL" | "REMOTE")
}
