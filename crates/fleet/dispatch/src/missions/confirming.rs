//! Taking someone's word that a step is done, if they are the right one to say so.

use model::{AlertKind, Handling, Name, Step};

use super::{life, parcels};
use crate::fleet::Fleet;
use crate::{Cause, Event, Mission, MissionId, Proof, Receipt, Refusal};

/// With this many guesses at six digits, the chance of a hit is one in 200,000.
const MAX_WRONG_CODES: usize = 5;

/// Someone's word that a step is done.
#[derive(Debug, Clone, Default)]
pub struct Confirmation {
    /// The step's index. With that, repeating it is harmless.
    pub step: Option<usize>,
    /// Whose credential it came with.
    pub by: Option<Name>,
    /// What they are.
    pub standing: Standing,
    /// Whether the code that they gave is the [taker](Mission::taker)'s, if they gave one.
    pub is_code_right: Option<bool>,
}

/// What someone who confirms is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Standing {
    /// Anyone at the robot's screen.
    #[default]
    Bystander,
    /// Someone who may confirm only what they send or receive.
    Requester,
    /// Someone who may confirm any step but a hand-over to another person.
    Operator,
    /// An operator who answers for such a hand-over.
    Overruling,
}

impl Mission {
    /// How many more codes may be tried at its present step, if that takes one.
    pub fn tries_left(&self) -> Option<usize> {
        let wrong = self.notes().wrong_codes.iter().filter(|step| **step == self.steps_done);
        self.taker().map(|_| MAX_WRONG_CODES.saturating_sub(wrong.count()))
    }
}

pub(crate) fn confirm(
    fleet: &mut Fleet,
    id: MissionId,
    confirmation: &Confirmation,
) -> Result<(), Refusal> {
    let mission = fleet.state().mission(id)?;
    let step = confirmation.step.unwrap_or(mission.steps_done);
    let is_a_question = matches!(mission.request.steps.get(step), Some(Step::Confirm { .. }));
    if is_a_question && step < mission.steps_done && !mission.has_passed_over(step) {
        return Ok(());
    }
    let robot = fleet.state().open_mission(id)?.robot.as_ref();
    let robot = robot.filter(|_| is_a_question && step == mission.steps_done);
    let key = fleet.roster.key(robot.ok_or(Refusal::NothingToConfirm(id))?)?;
    let proven = match prove(mission, confirmation) {
        Err(refusal @ Refusal::WrongCode(_)) => {
            return Err(note_wrong_code(fleet, id).unwrap_or(refusal));
        }
        proven => proven?,
    };
    if let Some((by, proof)) = proven {
        fleet.record(Event::StepConfirmed {
            id,
            receipt: Receipt { step, by, proof, at: fleet.wall() },
        });
    }
    parcels::note_handling(fleet, key);
    life::finish_step(fleet, key);
    Ok(())
}

/// Who has confirmed a mission's present step, if anyone is named.
fn prove(
    mission: &Mission,
    Confirmation { by, standing, is_code_right, .. }: &Confirmation,
) -> Result<Option<(Name, Proof)>, Refusal> {
    let as_caller = |proof| Ok(by.clone().map(|by| (by, proof)));
    let Some((taker, tries_left)) = mission.taker().zip(mission.tries_left()) else {
        return match standing {
            Standing::Requester if *by != mission.request.by => {
                Err(Refusal::Forbidden("only its sender may confirm this step"))
            }
            _ => as_caller(Proof::SignedIn),
        };
    };
    let is_return = mission.step().and_then(Step::handling) == Some(&Handling::Return);
    match (standing, is_code_right) {
        (Standing::Overruling, _) => as_caller(Proof::Overruled),
        (_, Some(_)) if tries_left == 0 => Err(Refusal::Locked(taker.clone())),
        (_, Some(true)) => Ok(Some((taker.clone(), Proof::Code))),
        (_, Some(false)) => Err(Refusal::WrongCode(tries_left - 1)),
        (Standing::Requester | Standing::Operator, None) if by.as_ref() == Some(taker) => {
            as_caller(Proof::SignedIn)
        }
        (Standing::Operator, None) if is_return => as_caller(Proof::SignedIn),
        (_, None) => Err(Refusal::NeedsProof(taker.clone())),
    }
}

/// Returns the refusal for the last try, after which operators are told.
fn note_wrong_code(fleet: &mut Fleet, id: MissionId) -> Option<Refusal> {
    fleet.record(Event::CodeRefused { id });
    let mission = &fleet.state().missions[&id];
    let taker = mission.taker().filter(|_| mission.tries_left() == Some(0))?.clone();
    let message = format!(
        "{MAX_WRONG_CODES} wrong codes have been given for the delivery of mission {id} to \"{taker}\""
    );
    let alert = fleet
        .alert_for_mission(id, AlertKind::Delivery, message)
        .because(Cause::Locked(mission.steps_done));
    fleet.record(Event::AlertRaised { alert });
    Some(Refusal::Locked(taker))
}
