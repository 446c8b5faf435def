//! What a behaviour asks of the wheels.

use geometry::Twist;
use model::{Manoeuvre, Wait};

/// The commonest reason to wait.
pub(crate) const OBSTACLE: &str = "an obstacle to move out of the way";

/// What a laser robot waits for while its navigator has no map, or has fallen behind.
pub(crate) const THE_MAP: &str = "its place on the site's map";

/// What a robot waits for until it has fetched a plan's photo.
pub(crate) const ITS_PHOTO: &str = "its photo";

/// Either motion, or a wait whose reason an operator can read.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Proposal {
    Move(Twist),
    /// The base is to do this by itself.
    HandOver(Manoeuvre),
    /// Completes the sentence "The robot is waiting for …".
    WaitFor(&'static str),
    /// The robot is at the end of its grant.
    WaitForTurn,
}

impl Proposal {
    /// Standing still, with no wish to move.
    pub(crate) const STAND: Self = Self::Move(Twist::STOP);

    pub(crate) fn twist(self) -> Twist {
        if let Self::Move(twist) = self { twist } else { Twist::STOP }
    }

    /// Whether the base is told to move.
    pub(crate) fn is_motion(self) -> bool {
        matches!(self, Self::HandOver(_)) || self.twist() != Twist::STOP
    }

    pub(crate) fn wait(self) -> Option<Wait> {
        match self {
            Self::Move(_) | Self::HandOver(_) => None,
            Self::WaitFor(reason) => Some(Wait::Other(reason.to_owned())),
            Self::WaitForTurn => Some(Wait::ItsTurn),
        }
    }

    /// What it waits for, other than its turn.
    pub(crate) fn reason(self) -> Option<&'static str> {
        if let Self::WaitFor(reason) = self { Some(reason) } else { None }
    }
}
