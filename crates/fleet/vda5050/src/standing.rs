//! Whether a vehicle would take an order, by its own state, and what it waits for if not.

use model::Activity;

use crate::chart::Fix;
use crate::state::{Position, State};

/// What keeps it from all work, with words that complete "It is waiting for …".
pub(crate) fn hindrance(
    state: &State,
    fix: Option<&Fix>,
    is_stopped: bool,
) -> Option<(Activity, String)> {
    let fatal = state.errors.iter().find(|it| it.is_fatal && !it.is_about_an_order());
    Some(match (fatal, fix, &state.position) {
        _ if is_stopped => (Activity::Stopped, "its stop to be released".to_owned()),
        _ if matches!(&state.emergency_stop[..], "MANUAL" | "REMOTE") => {
            (Activity::Stopped, "its emergency stop to be released".to_owned())
        }
        _ if !state.takes_orders() => {
            (Activity::Manual, format!("its mode, which is {}, to be AUTOMATIC", state.mode))
        }
        (Some(fault), ..) => (Activity::Stopped, format!("someone to see to its error {fault}")),
        _ if state.is_paused == Some(true) => {
            (Activity::Stopped, "its pause to be released".to_owned())
        }
        (None, None, Position::On(map, _)) => (
            Activity::Searching,
            format!("its map {map:?} to be placed, with `cicerone vehicle place`"),
        ),
        (None, None, _) => {
            (Activity::Searching, "its position, which `cicerone robot put` can give it".to_owned())
        }
        (None, Some(_), _) => return None,
    })
}

/// Whether its own safety sensors hold it up for now.
pub(crate) fn is_obstructed(state: &State) -> bool {
    !state.is_driving && (state.is_field_violated || state.emergency_stop == "AUTOACK")
}
