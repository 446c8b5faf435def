//! What a robot that has come along one route brings to the start of the next.

use super::{Belief, kidnap};
use crate::senses::{Senses, WorkingFrame};

/// The most of its allowance that it keeps. That is enough for a short route into a corner that has been refurnished.
const MAX_ALLOWANCE_M: f64 = 5.0;

/// A robot that was sure of its way, and has not been carried since, need not prove that it is on its next route.
#[derive(Debug, Clone)]
pub(crate) struct Credit {
    /// The picture that earned it, unless it is taken on trust.
    proof: Option<(WorkingFrame, model::Camera)>,
    allowance_m: f64,
}

impl Credit {
    /// What this step's picture earns, if anything.
    pub(crate) fn earned(belief: &Belief, senses: &Senses) -> Option<Self> {
        let (frame, camera) = (senses.working_frame.as_ref()?, belief.seen?.camera);
        let allowance_m = belief.allowance_m.min(MAX_ALLOWANCE_M);
        (belief.state == model::FixState::Tracking)
            .then(|| Self { proof: Some((frame.clone(), camera)), allowance_m })
    }

    /// For a replay that lacks the picture.
    pub(crate) fn on_trust(allowance_m: f64) -> Self {
        Self { proof: None, allowance_m }
    }

    pub(crate) fn allowance_m(&self) -> f64 {
        self.allowance_m
    }

    /// The allowance, if a new picture follows from the one that earned it.
    pub(crate) fn redeem(&self, frame: &WorkingFrame) -> Option<f64> {
        let follows = |(earlier, camera): &(WorkingFrame, _)| {
            kidnap::follows(&earlier.sight(*camera), &frame.sight(*camera))
        };
        self.proof.as_ref().is_none_or(follows).then_some(self.allowance_m)
    }
}
