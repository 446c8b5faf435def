//! Steps with their fallbacks, and the templates that stand for several.

use model::{Delivery, Fallback, Instruction, Otherwise, Step};
use proto::v1::{self, step};
use tonic::Status;

use super::{FromWire, ToWire, parse, parse_optional};
use crate::STEP_METADATA;

/// The steps of a request, with each template replaced by what it stands for.
#[derive(Debug, Default)]
pub struct Expansion {
    /// The steps.
    pub instructions: Vec<Instruction>,
    /// For each, its index in the request.
    origins: Vec<usize>,
}

impl Expansion {
    /// Has a refusal of one of these steps name the request's step that it came from.
    pub fn blame(&self, mut refusal: Status) -> Status {
        let index = refusal
            .metadata()
            .get(STEP_METADATA)
            .and_then(|it| it.to_str().ok()?.parse::<usize>().ok());
        if let Some(origin) = index.and_then(|index| self.origins.get(index)) {
            refusal.metadata_mut().insert(STEP_METADATA, (*origin).into());
        }
        refusal
    }
}

/// Reads a request's steps.
pub fn expand(steps: Vec<v1::Step>) -> Result<Expansion, Status> {
    let mut expansion = Expansion::default();
    for (index, step) in steps.into_iter().enumerate() {
        expansion.instructions.extend(instructions(step).map_err(|mut refusal| {
            refusal.metadata_mut().insert(STEP_METADATA, index.into());
            refusal
        })?);
        expansion.origins.resize(expansion.instructions.len(), index);
    }
    Ok(expansion)
}

fn instructions(mut step: v1::Step) -> Result<Vec<Instruction>, Status> {
    let fallback = Fallback::optional(step.on_failure.take())?;
    Ok(match step.step {
        Some(step::Step::Deliver(step::Deliver { from, to, recipient, return_after_s }))
            if fallback.is_none() =>
        {
            let (from, to) = (parse(&from, "from")?, parse(&to, "to")?);
            Delivery {
                from,
                to,
                recipient: parse_optional(recipient.as_deref(), "recipient")?,
                return_after_s,
            }
            .instructions()
        }
        Some(step::Step::Visit(step::Visit { place, say })) if fallback.is_none() => {
            Step::tour([(parse(&place, "place")?, say)])
                .into_iter()
                .map(Instruction::from)
                .collect()
        }
        _ => vec![Instruction { step: Step::from_wire(step)?, fallback }],
    })
}

impl ToWire for Instruction {
    type Wire = v1::Step;

    fn to_wire(&self) -> v1::Step {
        v1::Step { on_failure: self.fallback.as_ref().map(ToWire::to_wire), ..self.step.to_wire() }
    }
}

impl ToWire for Fallback {
    type Wire = v1::Fallback;

    fn to_wire(&self) -> v1::Fallback {
        let plain = v1::Fallback { retries: self.retries, ..v1::Fallback::default() };
        match &self.otherwise {
            Otherwise::Fail => plain,
            Otherwise::Skip => v1::Fallback { skip: true, ..plain },
            Otherwise::Instead(steps) => v1::Fallback { instead: steps.to_wire(), ..plain },
            Otherwise::GiveUp(steps) => v1::Fallback { give_up: steps.to_wire(), ..plain },
        }
    }
}

impl FromWire for Fallback {
    fn from_wire(
        v1::Fallback { retries, skip, instead, give_up }: v1::Fallback,
    ) -> Result<Self, Status> {
        let [instead, give_up] =
            [instead, give_up].map(|steps| expand(steps).map(|it| it.instructions));
        Self::of_parts(retries, skip, instead?, give_up?)
            .map_err(|why| Status::invalid_argument(why.to_string()))
    }
}
