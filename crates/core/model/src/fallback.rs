//! What a mission does when a step fails.

use serde::{Deserialize, Serialize};

use crate::{BadMission, Step};

/// A step, and what to do if it fails.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Instruction {
    /// What to do.
    pub step: Step,
    /// Without one, the mission's own applies.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fallback: Option<Fallback>,
}

/// What follows a failure.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Fallback {
    /// How often the step is first tried again.
    pub retries: u32,
    /// What happens when the last try has failed too.
    pub otherwise: Otherwise,
}

/// What becomes of a mission whose step has failed for good.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Otherwise {
    /// It fails at once.
    #[default]
    Fail,
    /// It goes on with its next step.
    Skip,
    /// It does these in the step's place, and then goes on.
    Instead(Vec<Step>),
    /// It does these in place of all that was left, and then fails.
    GiveUp(Vec<Step>),
}

impl From<Step> for Instruction {
    fn from(step: Step) -> Self {
        Self { step, fallback: None }
    }
}

impl Fallback {
    /// Makes one as files and the protocol give it.
    pub fn of_parts(
        retries: u32,
        skip: bool,
        instead: Vec<Instruction>,
        give_up: Vec<Instruction>,
    ) -> Result<Self, BadMission> {
        let plain = |instructions: Vec<Instruction>| {
            let step = |it: Instruction| {
                it.fallback.is_none().then_some(it.step).ok_or(BadMission::NestedFallback)
            };
            instructions.into_iter().map(step).collect::<Result<_, _>>()
        };
        let otherwise = match (skip, instead.is_empty(), give_up.is_empty()) {
            (false, true, true) => Otherwise::Fail,
            (true, true, true) => Otherwise::Skip,
            (false, false, true) => Otherwise::Instead(plain(instead)?),
            (false, true, false) => Otherwise::GiveUp(plain(give_up)?),
            _ => return Err(BadMission::TwoFallbacks),
        };
        Ok(Self { retries, otherwise })
    }

    /// The other steps that it may lead to.
    pub fn steps(&self) -> &[Step] {
        match &self.otherwise {
            Otherwise::Fail | Otherwise::Skip => &[],
            Otherwise::Instead(steps) | Otherwise::GiveUp(steps) => steps,
        }
    }

    pub(crate) fn steps_mut(&mut self) -> &mut [Step] {
        match &mut self.otherwise {
            Otherwise::Fail | Otherwise::Skip => &mut [],
            Otherwise::Instead(steps) | Otherwise::GiveUp(steps) => steps,
        }
    }
}
