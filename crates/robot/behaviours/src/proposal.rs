//! What a behaviour asks of the wheels.

use geometry::Twist;

/// The commonest reason to wait.
pub(crate) const OBSTACLE: &str = "an obstacle to move out of the way";

/// What a laser robot waits for while its navigator has no map, or has fallen behind.
pub(crate) const THE_MAP: &str = "its place on the site's map";

/// What a robot waits for until it has fetched a plan's photo.
pub(crate) const ITS_PHOTO: &str = "its photo";

/// What a robot at the end of its grant waits for. Only the coordinator knows whose turn it is.
pub(crate) const ITS_TURN: &str = model::Report::ITS_TURN;

/// Either motion, or a wait whose reason an operator can read.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Proposal {
    Move(Twist),
    /// Completes the sentence "The robot is waiting for …".
    WaitFor(&'static str),
}

impl Proposal {
    /// Standing still, with no wish to move.
    pub(crate) const STAND: Self = Self::Move(Twist::STOP);
}
