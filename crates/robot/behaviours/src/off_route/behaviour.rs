//! What each kind of off-route task offers.

use std::fmt::Debug;
use std::ops::ControlFlow;

use geometry::Point;
use model::{Gaze, Outcome, Square};

use super::context::Context;
use super::rover::Rover;
use crate::proposal::Proposal;

/// What a behaviour shows of itself.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Status {
    /// A word or two for operators.
    pub(crate) behaviour: &'static str,
    /// Where the camera should point.
    pub(crate) gaze: Gaze,
    /// The square that the robot has come to stand on.
    pub(crate) square: Option<Square>,
    /// Where its leader is in the frame of odometry, while it has that in sight. The zone then moves with it.
    pub(crate) leader: Option<Point>,
}

pub(super) trait Behaviour: Debug + Send {
    fn step(&mut self, context: &Context, rover: &mut Rover) -> ControlFlow<Outcome, Proposal>;
    fn status(&self) -> Status;
}
