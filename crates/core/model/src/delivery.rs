//! Carrying a parcel from one place to another, and back if nobody takes it.

use serde::{Deserialize, Serialize};

use crate::{Fallback, Instruction, Name, Otherwise, Step};

/// What a confirmation says of a parcel.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Handling {
    /// It has been put on the robot.
    Load,
    /// It has been taken off. Anyone may say so.
    Unload,
    /// This recipient has taken it, and proves that with a code or by signing in.
    HandOver(Name),
    /// Its sender has taken it back, and proves that in the same way.
    Return,
}

/// The template of a delivery.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Delivery {
    /// Where it is loaded.
    pub from: Name,
    /// Where it is taken off.
    pub to: Name,
    /// The only person who may take it.
    pub recipient: Option<Name>,
    /// How long the robot waits at either end. With neither this nor a recipient, it waits for ever.
    pub return_after_s: Option<f64>,
}

impl Delivery {
    /// How long a robot waits for a recipient, unless the delivery says.
    pub const USUAL_WAIT_S: f64 = 600.0;

    /// One that anyone may take, at any time.
    pub fn between(from: Name, to: Name) -> Self {
        Self { from, to, recipient: None, return_after_s: None }
    }

    /// The delivery that consists of just these steps, if there is one.
    pub fn of(instructions: &[Instruction]) -> Option<Self> {
        let steps = Vec::from_iter(instructions.iter().map(|it| &it.step));
        let [Step::Go(from), _, Step::Go(to), last @ Step::Confirm { timeout_s, .. }] = steps[..]
        else {
            return None;
        };
        let (recipient, return_after_s) = (last.recipient().cloned(), *timeout_s);
        let delivery = Self { from: from.clone(), to: to.clone(), recipient, return_after_s };
        (delivery.instructions() == instructions).then_some(delivery)
    }

    /// Go, load, go and hand over. If the wait is limited, a failure of the last two takes the parcel back.
    pub fn instructions(&self) -> Vec<Instruction> {
        let Self { from, to, recipient, return_after_s } = self.clone();
        let timeout_s = return_after_s.or(recipient.as_ref().map(|_| Self::USUAL_WAIT_S));
        let confirm =
            |prompt, handling| Step::Confirm { prompt, timeout_s, handling: Some(handling) };
        let way_back = Self::way_back(from.clone(), recipient.is_some());
        let or_back = |retries| {
            timeout_s.map(|_| Fallback { retries, otherwise: Otherwise::GiveUp(way_back.clone()) })
        };
        let load = confirm(Self::loading_prompt(&to), Handling::Load);
        let handling = recipient.map_or(Handling::Unload, Handling::HandOver);
        vec![
            Step::Go(from).into(),
            load.into(),
            Instruction { step: Step::Go(to), fallback: or_back(1) },
            Instruction {
                step: confirm("Take the delivery".to_owned(), handling),
                fallback: or_back(0),
            },
        ]
    }

    /// The steps that return a parcel to where it was loaded. One that had a recipient is not left to just anyone.
    pub fn way_back(from: Name, has_recipient: bool) -> Vec<Step> {
        let handling = Some(if has_recipient { Handling::Return } else { Handling::Unload });
        let prompt = "Take the delivery back".to_owned();
        vec![Step::Go(from), Step::Confirm { prompt, timeout_s: None, handling }]
    }

    pub(crate) fn loading_prompt(to: &Name) -> String {
        format!("Load the delivery for {to}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_delivery_is_known_by_its_steps() {
        let [lab, ward, nurse] = ["lab", "ward", "nurse"].map(|it| it.parse::<Name>().unwrap());
        let delivery = Delivery {
            recipient: Some(nurse),
            return_after_s: Some(90.0),
            ..Delivery::between(lab, ward.clone())
        };
        let mut instructions = delivery.instructions();
        assert_eq!(Delivery::of(&instructions), Some(delivery));

        let elsewhere = Otherwise::GiveUp(vec![Step::Go(ward), Step::Picture]);
        instructions[3].fallback = Some(Fallback { retries: 0, otherwise: elsewhere });
        assert_eq!(Delivery::of(&instructions), None);
    }
}
