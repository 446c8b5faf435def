//! The photo that a plan needs, which the robot must fetch.

use std::sync::Arc;

use model::{PhotoId, Plan};
use sift::Goal;

/// The last photo that the robot was handed.
#[derive(Debug, Default)]
pub(super) struct HeldPhoto(Option<(PhotoId, Arc<Goal>)>);

impl HeldPhoto {
    pub(super) fn set(&mut self, id: PhotoId, goal: Arc<Goal>) {
        self.0 = Some((id, goal));
    }

    /// A plan's photo, if it has one and that is the one held.
    pub(super) fn of(&self, plan: &Plan) -> Option<&Arc<Goal>> {
        self.0.as_ref().filter(|(held, _)| Some(*held) == plan.photo()).map(|(_, goal)| goal)
    }

    /// The id of a plan's photo, if it has one that is not held.
    pub(super) fn missing_for(&self, plan: &Plan) -> Option<PhotoId> {
        plan.photo().filter(|_| self.of(plan).is_none())
    }
}
