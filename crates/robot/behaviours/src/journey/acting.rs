//! When a plan's action is begun. The agent carries it out, while the robot stands.

use std::ops::ControlFlow::{self, Break, Continue};

use model::{Action, Outcome};

use super::work::{Inputs, is_at_rest};
use crate::freshness::Sensor;
use crate::proposal::Proposal;

#[derive(Debug, Default)]
pub(super) struct Acting {
    /// Whether the action of the present plan has been begun.
    is_begun: bool,
    /// The last plan whose action was begun.
    last_plan: Option<u64>,
}

impl Acting {
    pub(super) fn is_begun(&self) -> bool {
        self.is_begun
    }

    pub(super) fn handle_new_plan(&mut self) {
        self.is_begun = false;
    }

    /// Begins once the robot is known to be at rest, and neither a stop nor an operator holds it.
    pub(super) fn step(
        &mut self,
        action: &Action,
        inputs: &Inputs,
    ) -> ControlFlow<Outcome, Proposal> {
        let Inputs { plan, senses, is_overruled, .. } = *inputs;
        if self.is_begun || is_overruled {
            return Continue(Proposal::STAND);
        }
        if self.last_plan == Some(plan.id) {
            return Break(outcome(action, Err("was begun before, and is not repeated".to_owned())));
        }
        if let Some(fault) = senses.freshness.fault(senses.now, Sensor::Base) {
            return Continue(Proposal::WaitFor(fault));
        }
        if !is_at_rest(senses) {
            return Continue(Proposal::WaitFor("its wheels to come to rest"));
        }
        *self = Self { is_begun: true, last_plan: Some(plan.id) };
        Continue(Proposal::STAND)
    }
}

pub(super) fn outcome(action: &Action, result: Result<(), String>) -> Outcome {
    match result {
        Ok(()) => Outcome::Done,
        Err(failure) => Outcome::Failed(format!("the action \"{}\" {failure}", action.name)),
    }
}
