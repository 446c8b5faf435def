//! Which taught view a robot is at: from one picture, or from all its pictures so far.

mod belief;
mod compare;
mod evidence;
mod filter;
mod likeness;
mod route;
mod single;
#[cfg(test)]
mod tests;
mod track;

use model::FixState;

pub use filter::{BadViews, Localiser};
pub use single::{SINGLE_FIX_MATCHES, single_fix};

/// The least confidence for `tracking`. Most of the doubt at this level is about which of a few
/// neighbouring views is nearest.
const TRACKING: f32 = 0.7;
/// The least confidence for `uncertain`.
const UNCERTAIN: f32 = 0.3;

fn state_at(confidence: f32) -> FixState {
    match confidence {
        TRACKING.. => FixState::Tracking,
        UNCERTAIN.. => FixState::Uncertain,
        _ => FixState::Lost,
    }
}
