//! What each way of getting round an obstacle offers.

use std::fmt::Debug;

use super::obstacles::Obstacles;
use super::situation::Situation;
use crate::proposal::Proposal;

/// One way round one obstacle, or round a group of them.
pub(super) trait Manoeuvre: Debug + Send {
    /// `None` once guidance can take over again.
    fn propose(&mut self, situation: &Situation, obstacles: &Obstacles) -> Option<Proposal>;
}
