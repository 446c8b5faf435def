//! What a behaviour asks of the wheels.

use geometry::Twist;

/// The commonest reason to wait.
pub(crate) const OBSTACLE: &str = "an obstacle to move out of the way";

/// Either motion, or a wait whose reason an operator can read.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Proposal {
    Move(Twist),
    /// Completes the sentence "The robot is waiting for …".
    WaitFor(&'static str),
}
