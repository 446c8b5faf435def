//! Why a robot will not do as it was told.

/// An order that was not carried out, or not in full.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum Refusal {
    #[error("the robot is held by its emergency stop; release it first")]
    Stopped,
    #[error("the robot is on a mission; cancel that first")]
    Busy,
    #[error("the robot is carrying out an action; wait for that, or cancel its mission")]
    Acting,
    #[error("the robot is being taught already; save or discard that route first")]
    AlreadyTeaching,
    #[error("the robot is in a dock, where it must not turn")]
    Docked,
    #[error("the robot has no {0}")]
    Lacks(&'static str),
    #[error("the robot is not being taught")]
    NotTeaching,
    #[error("there is no room for that: an obstacle is {0:.2} m away")]
    NoRoom(f64),
    #[error("the robot gave up while waiting for {0}")]
    GaveUp(&'static str),
    #[error("another order took over")]
    Interrupted,
}
