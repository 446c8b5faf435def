//! What is noted of a mission besides its progress, and how events change a mission's steps.

use model::{Instruction, MissionRequest, Name, Step, Timestamp};
use serde::{Deserialize, Serialize};

use crate::history::Doing;
use crate::{Mission, MissionId, MissionState, step};

/// What has befallen a mission.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Notes {
    /// The failures of steps after which it went on.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub setbacks: Vec<Setback>,
    /// Who has confirmed its steps.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub receipts: Vec<Receipt>,
    /// The index of the step at which each wrong code was given.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) wrong_codes: Vec<usize>,
    /// How it is to end, if it has given up and only winds up.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ending: Option<Ending>,
    /// The mission that it is another run of.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rerun_of: Option<MissionId>,
    /// Its request as that was accepted, if its steps have been changed since.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) original: Option<Box<MissionRequest>>,
    /// The name that each of its first pictures is filed under, if its robot has been renamed since it took them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) filed_under: Vec<Name>,
}

/// One failure of a step.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Setback {
    /// The step's index.
    pub step: usize,
    /// Why it failed.
    pub failure: String,
    /// When.
    pub at: Timestamp,
    /// Whether it was tried again. If not, it was passed over.
    pub is_retried: bool,
}

/// The record of a confirmation.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Receipt {
    /// The step's index.
    pub step: usize,
    /// The person whose code it was, or else whoever confirmed.
    pub by: Name,
    /// How that is known.
    pub proof: Proof,
    /// When.
    pub at: Timestamp,
}

/// How it is known who has confirmed a step.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Proof {
    /// By the credential that the call carried.
    SignedIn,
    /// By their code.
    Code,
    /// By an operator's credential, in the recipient's place.
    Overruled,
}

/// The end of a mission that will not succeed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Ending {
    /// Failed or cancelled.
    pub state: MissionState,
    /// Why it has failed.
    pub failure: Option<String>,
}

impl Mission {
    /// What has befallen it.
    pub fn notes(&self) -> &Notes {
        static NONE: Notes = Notes {
            setbacks: Vec::new(),
            receipts: Vec::new(),
            wrong_codes: Vec::new(),
            ending: None,
            rerun_of: None,
            original: None,
            filed_under: Vec::new(),
        };
        self.notes.as_deref().unwrap_or(&NONE)
    }

    /// Whether it has given up, and its parcel has been taken off the robot again.
    pub fn has_returned(&self) -> bool {
        let is_wound_up = self.notes().ending.is_some() && self.step().is_none();
        let index = self.request.steps.iter().rposition(|step| step.leaves_loaded().is_some());
        let is_unloaded = |index: usize| {
            self.request.steps[index].leaves_loaded() == Some(false) && !self.has_passed_over(index)
        };
        is_wound_up && index.is_some_and(is_unloaded)
    }

    /// The name that one of its pictures is filed under.
    pub fn picture_owner(&self, index: usize) -> Option<&Name> {
        self.notes().filed_under.get(index).or(self.robot.as_ref())
    }

    /// Its request as that was accepted.
    pub(crate) fn original(&self) -> &MissionRequest {
        self.notes().original.as_deref().unwrap_or(&self.request)
    }

    /// How often its present step has been tried again.
    pub(crate) fn retries(&self) -> usize {
        self.notes().setbacks.iter().filter(|it| it.step == self.steps_done).count()
    }

    /// Whether a step has failed for good, and it has gone on.
    pub(crate) fn has_passed_over(&self, step: usize) -> bool {
        self.notes().setbacks.iter().any(|it| it.step == step && !it.is_retried)
    }

    pub(crate) fn notes_mut(&mut self) -> &mut Notes {
        self.notes.get_or_insert_default()
    }

    /// Its request, and the original of that if it has one.
    pub(crate) fn requests_mut(&mut self) -> impl Iterator<Item = &mut MissionRequest> {
        [&mut self.request]
            .into_iter()
            .chain(self.notes.as_mut().and_then(|it| it.original.as_deref_mut()))
    }

    /// Puts other steps in the place of those from an index on.
    pub(crate) fn replace_steps(&mut self, from: usize, steps: Vec<Instruction>) {
        let original = self.original().clone();
        self.notes_mut().original = Some(original.into());
        let all = self.request.instructions().into_iter().take(from).chain(steps).collect();
        self.request = std::mem::take(&mut self.request).with_instructions(all);
    }

    /// Goes on to the next step, or with `is_next` false to another try at the present one.
    pub(crate) fn begin_step(&mut self, at: Timestamp, is_next: bool) {
        self.steps_done = (self.steps_done + usize::from(is_next)).min(self.request.steps.len());
        (self.step_began, self.step_elapsed, self.is_action_begun) = (at, None, false);
        if is_next && matches!(self.step(), Some(Step::Patrol { .. })) {
            self.laps = 0;
        }
        self.begin_phase(at);
    }

    /// Notes in its timeline what its state and its step now have it do.
    pub(crate) fn begin_phase(&mut self, at: Timestamp) {
        let doing = match (self.state, self.step()) {
            (MissionState::Queued, Some(_)) => Doing::Queued,
            (MissionState::Paused, Some(_)) => Doing::Paused,
            (MissionState::Running, Some(step)) => step::terms(step).doing,
            _ => return,
        };
        self.timeline.begin(at, self.steps_done, doing, None);
    }
}
