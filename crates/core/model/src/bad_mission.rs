//! The limits of a mission, and why something cannot be one.

use crate::BodyKind;
use crate::action::{MAX_PARAMETERS, MAX_VALUE_BYTES};

/// The most urgent.
pub(crate) const MAX_PRIORITY: u32 = 9;
pub(crate) const MAX_STEPS: usize = 200;
pub(crate) const MAX_NEEDS: usize = 32;
pub(crate) const MAX_RETRIES: u32 = 10;
/// The most characters in a step's text.
pub(crate) const MAX_CHARS: usize = 2000;

/// Why something cannot be a mission on any site.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum BadMission {
    #[error("a mission has from 1 to {} steps", MAX_STEPS)]
    StepCount,
    #[error("a step is tried again at most {} times", MAX_RETRIES)]
    Retries,
    #[error("a fallback has only one of skip, instead and give_up")]
    TwoFallbacks,
    #[error("the steps of a fallback have no fallbacks of their own")]
    NestedFallback,
    #[error(
        "other steps can take the place of one step, but not of whichever fails\nhelp: give that step a fallback of its own"
    )]
    InsteadOfAny,
    #[error(
        "a mission that loads or unloads cannot skip whichever step fails, or it could do so at the wrong place"
    )]
    SkippingWithLoad,
    #[error("a deadline is at most 7 days after the mission is due")]
    Deadline,
    #[error("a priority is from 0 to {}", MAX_PRIORITY)]
    Priority,
    #[error("a mission needs at most {} capabilities", MAX_NEEDS)]
    Needs,
    #[error(
        "a step's text has from 1 to {} characters, and no control character but a line break",
        MAX_CHARS
    )]
    Text,
    #[error("a step's time is from 0 to 7 days")]
    Duration,
    #[error("a patrol has at least one lap")]
    NoLaps,
    #[error("a level of charge is from 0 to 1")]
    Level,
    #[error("a photo is sought within 1 to 30 m")]
    Zone,
    #[error("a robot is followed at 0.8 to 2.5 m")]
    Distance,
    #[error("a blimp flies at 0.3 to 3 m")]
    Height,
    #[error("a blimp stops 0.2 to 4 m short of a wall")]
    StandOff,
    #[error("a survey has from 1 to 1,000 waypoints, within 1,000 m of where the vehicle was put")]
    Waypoints,
    #[error(
        "an action has at most {MAX_PARAMETERS} parameters, each a finite number, true, false, or one line of up to {MAX_VALUE_BYTES} bytes"
    )]
    Parameters,
    #[error("one robot does all of a mission, but these steps are for {0} and for {1}")]
    TwoBodies(BodyKind, BodyKind),
}
