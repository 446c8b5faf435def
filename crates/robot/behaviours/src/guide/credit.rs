//! What a robot that has come along one route brings to the start of the next.

use super::{Belief, kidnap};
use crate::senses::{Senses, WorkingFrame};

/// The most of its allowance that it keeps. That is enough for a short route into a corner that has been refurnished.
const MAX_ALLOWANCE_M: f64 = 5.0;

/// A robot that was sure of its way, and has not been carried since, need not prove that it is on its next route.
#[derive(Debug, Clone)]
pub(crate) struct Credit {
    frame: WorkingFrame,
    camera: model::Camera,
    allowance_m: f64,
}

impl Credit {
    /// What this step's picture earns, if anything.
    pub(crate) fn earned(belief: &Belief, senses: &Senses) -> Option<Self> {
        let (frame, camera) = (senses.working_frame.as_ref()?, belief.seen?.camera);
        let allowance_m = belief.allowance_m.min(MAX_ALLOWANCE_M);
        (belief.state == model::FixState::Tracking).then(|| Self {
            frame: frame.clone(),
            camera,
            allowance_m,
        })
    }

    /// The allowance, if a new picture follows from the one that earned it.
    pub(crate) fn redeem(&self, frame: &WorkingFrame) -> Option<f64> {
        kidnap::follows(&self.frame.sight(self.camera), &frame.sight(self.camera))
            .then_some(self.allowance_m)
    }
}
