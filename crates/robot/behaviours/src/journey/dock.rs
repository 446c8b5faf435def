//! The last centimetres onto a charger's contacts, and off them again.

use std::ops::ControlFlow::{Break, Continue};
use std::time::Duration;

use geometry::Twist;
use model::{Manoeuvre, Outcome};

use crate::handover::Handover;
use crate::proposal::Proposal;
use crate::senses::Senses;
use crate::shuffle::Shuffle;

/// Each try aims this far to the left of the taught line. A miss by a few centimetres would only be repeated,
/// since it comes from the teacher or the camera.
pub(super) const OFFSETS_M: [f64; 3] = [0.0, 0.04, -0.04];
/// The robot backs off this far for another try.
const BACKING_OFF_M: f64 = 0.9;
/// The robot keeps this much of its grant behind it until it has docked.
pub(super) const KEPT_M: f64 = BACKING_OFF_M + 0.2;
/// The length of the final approach, and the speeds in m/s for that approach and for creeping onto the contacts.
const APPROACH_M: f64 = 0.7;
const APPROACH_SPEED: f64 = 0.1;
const CREEP_SPEED: f64 = 0.03;
/// How far beyond the taught goal the contacts are felt for.
const CREEP_M: f64 = 0.06;
/// The time limit for creeping onto the contacts, which is reached only if the safety layer holds the robot back.
const CREEPING: Duration = Duration::from_secs(4);
/// For the robot to come to rest and the charger to answer.
const SETTLING: Duration = Duration::from_millis(800);
/// For a battery that reports only every 10 s to do so twice.
const SLOW_BATTERY: Duration = Duration::from_secs(25);
/// A battery that is this full may take no current.
const FULL: f64 = 0.95;
/// A base that docks by itself takes over this far before the end of the route, from where it can see its dock.
pub(super) const HANDOVER_M: f64 = 0.6;

/// The speed limit in m/s, at `left_m` from the dock.
pub(super) fn speed(left_m: f64) -> f64 {
    APPROACH_SPEED + 0.6 * (left_m - APPROACH_M).max(0.0)
}

/// How docking ends when every try has missed.
pub(super) fn failure() -> Outcome {
    Outcome::Failed(format!("no current flowed after {} tries to dock", OFFSETS_M.len()))
}

/// What follows an approach.
#[derive(Debug)]
pub(super) enum Docking {
    Settling {
        since: Duration,
        has_crept: bool,
    },
    Creeping(Shuffle, Duration),
    BackingOff(Shuffle),
    ByBase(Handover),
    /// The base has ended its own docking so, and the battery is to confirm that.
    Confirming {
        since: Duration,
        end: Result<(), String>,
    },
}

pub(super) enum Contact {
    Trying(Proposal),
    Made,
    /// Ready for another approach.
    BackedOff,
    Missed,
    /// The base has given up, for this reason.
    Refused(String),
}

impl Contact {
    pub(super) fn moving(twist: Twist) -> Self {
        Self::Trying(Proposal::Move(twist))
    }
}

impl Docking {
    pub(super) fn new(senses: &Senses) -> Self {
        Self::Settling { since: senses.now, has_crept: false }
    }

    /// `None` if the base cannot dock by itself.
    pub(super) fn by_base(senses: &Senses) -> Option<Self> {
        Handover::new(Manoeuvre::Dock, senses).map(Self::ByBase)
    }

    /// `room_m` is how far the robot may back off, if it has a try left.
    pub(super) fn step(&mut self, senses: &Senses, room_m: Option<f64>) -> Contact {
        match *self {
            Self::Settling { since, .. } if senses.now - since < SETTLING => {}
            Self::Settling { .. } if senses.is_charging => return Contact::Made,
            Self::Settling { since, .. }
                if senses.is_battery_stale && senses.now - since < SLOW_BATTERY => {}
            Self::Settling { has_crept: false, .. } => {
                *self = Self::Creeping(Shuffle::new(CREEP_M, CREEP_SPEED, senses), senses.now)
            }
            Self::Settling { has_crept: true, .. } => {
                let Some(room_m) = room_m else { return Contact::Missed };
                *self = Self::BackingOff(Shuffle::backing(room_m.min(BACKING_OFF_M), senses));
            }
            Self::Creeping(shuffle, since) => match shuffle
                .step(senses)
                .filter(|_| !senses.is_charging && senses.now - since < CREEPING)
            {
                Some(twist) => return Contact::moving(twist),
                None => *self = Self::Settling { since: senses.now, has_crept: true },
            },
            Self::BackingOff(shuffle) => {
                return shuffle.step(senses).map_or(Contact::BackedOff, Contact::moving);
            }
            Self::ByBase(handover) => match handover.step(senses) {
                Continue(proposal) => return Contact::Trying(proposal),
                Break(end) => *self = Self::Confirming { since: senses.now, end },
            },
            Self::Confirming { .. } if senses.is_charging => return Contact::Made,
            Self::Confirming { since, .. }
                if senses.is_battery_stale && senses.now - since < SLOW_BATTERY => {}
            Self::Confirming { end: Err(ref cause), .. } => return Contact::Refused(cause.clone()),
            Self::Confirming { .. } if senses.battery.is_none_or(|level| level >= FULL) => {
                return Contact::Made;
            }
            Self::Confirming { since, .. } if senses.now - since < SLOW_BATTERY => {}
            Self::Confirming { .. } => {
                return Contact::Refused("it says that it has, but no current flows".to_owned());
            }
        }
        Contact::moving(Twist::STOP)
    }
}
