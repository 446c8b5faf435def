//! What an operator asks of the fleet.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::bad_mission::{MAX_NEEDS, MAX_PRIORITY, MAX_RETRIES, MAX_STEPS};
use crate::{BadMission, BodyKind, Fallback, Instruction, Name, Otherwise, Step, Timestamp};

/// When a mission should have ended.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Deadline {
    /// At this moment.
    At(Timestamp),
    /// This many seconds after it could first have started.
    Within(f64),
}

/// An ordered list of steps for one robot, and the terms on which it is to be done.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct MissionRequest {
    /// What to do.
    pub steps: Vec<Step>,
    /// What people call it.
    pub name: Option<Name>,
    /// From 0 to 9; higher goes first.
    pub priority: u32,
    /// It does not start before this.
    pub start: Option<Timestamp>,
    /// The only robot that may do it.
    pub pinned: Option<Name>,
    /// What the robot must be capable of.
    pub needs: BTreeSet<Name>,
    /// Makes a repeated request return the first one's mission.
    pub request_id: Option<Name>,
    /// Who asked. The coordinator fills it in from the caller's credential.
    pub by: Option<Name>,
    /// What to do if a step fails, by the step's index.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub fallbacks: BTreeMap<usize, Fallback>,
    /// What to do if any other step fails.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fallback: Option<Box<Fallback>>,
    /// When it should have ended.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub deadline: Option<Deadline>,
}

impl MissionRequest {
    /// Some steps, on the usual terms.
    pub fn of(steps: Vec<Step>) -> Self {
        Self { steps, ..Self::default() }
    }

    /// The same, with fallbacks.
    pub fn of_instructions(instructions: Vec<Instruction>) -> Self {
        Self::default().with_instructions(instructions)
    }

    /// Other steps, on its terms.
    pub fn with_instructions(mut self, instructions: Vec<Instruction>) -> Self {
        (self.steps, self.fallbacks) = (Vec::with_capacity(instructions.len()), BTreeMap::new());
        for (index, Instruction { step, fallback }) in instructions.into_iter().enumerate() {
            self.steps.push(step);
            self.fallbacks.extend(fallback.map(|fallback| (index, fallback)));
        }
        self
    }

    /// Its steps, each with its own fallback.
    pub fn instructions(&self) -> Vec<Instruction> {
        let with_fallback = |(index, step): (usize, &Step)| Instruction {
            step: step.clone(),
            fallback: self.fallbacks.get(&index).cloned(),
        };
        self.steps.iter().enumerate().map(with_fallback).collect()
    }

    /// Its steps, and then those that its fallbacks may lead to.
    pub fn all_steps(&self) -> impl Iterator<Item = &Step> {
        self.steps.iter().chain(self.all_fallbacks().flat_map(Fallback::steps))
    }

    /// The same, for changing.
    pub fn all_steps_mut(&mut self) -> impl Iterator<Item = &mut Step> {
        let fallbacks = self.fallbacks.values_mut().chain(self.fallback.as_deref_mut());
        self.steps.iter_mut().chain(fallbacks.flat_map(Fallback::steps_mut))
    }

    /// Whether the first thing that it does with a load is to get rid of one.
    pub fn unloads_first(&self) -> bool {
        self.steps.iter().find_map(Step::leaves_loaded) == Some(false)
    }

    /// The capabilities that it names, and those that its steps take.
    pub fn all_needs(&self) -> impl Iterator<Item = String> {
        let implied = BTreeSet::from_iter(self.all_steps().filter_map(Step::capability));
        self.needs.iter().map(Name::to_string).chain(implied)
    }

    /// The kind of robot that it is for.
    pub fn body(&self) -> BodyKind {
        self.all_steps().find_map(Step::body).unwrap_or_default()
    }

    /// Whether a robot can begin it without knowing where it is.
    pub fn needs_no_route(&self) -> bool {
        self.body() != BodyKind::Ground || self.steps.first().is_some_and(Step::needs_no_route)
    }

    /// About how much memory its steps and needs take.
    pub fn bytes(&self) -> usize {
        let needs = self.needs.iter().map(|need| need.as_str().len());
        self.all_steps().map(Step::bytes).chain(needs).sum()
    }

    /// Checks what can be checked without a site.
    pub fn check(&self) -> Result<(), BadMission> {
        let body = self.body();
        if let Some(other) = self.all_steps().filter_map(Step::body).find(|other| *other != body) {
            return Err(BadMission::TwoBodies(body, other));
        }
        match () {
            () if self.steps.is_empty() || self.all_steps().count() > MAX_STEPS => {
                Err(BadMission::StepCount)
            }
            () if self.priority > MAX_PRIORITY => Err(BadMission::Priority),
            () if self.needs.len() > MAX_NEEDS => Err(BadMission::Needs),
            () if matches!(self.deadline, Some(Deadline::Within(it)) if !(0.0..=Step::MAX_SECONDS).contains(&it)) => {
                Err(BadMission::Deadline)
            }
            () => self.all_steps().try_for_each(Step::check).and(self.check_fallbacks()),
        }
    }

    fn check_fallbacks(&self) -> Result<(), BadMission> {
        let has_a_load = self.steps.iter().any(|step| step.leaves_loaded().is_some());
        match self.fallback.as_ref().map(|it| &it.otherwise) {
            _ if self.all_fallbacks().any(|it| it.retries > MAX_RETRIES) => {
                Err(BadMission::Retries)
            }
            Some(Otherwise::Instead(_)) => Err(BadMission::InsteadOfAny),
            Some(Otherwise::Skip) if has_a_load => Err(BadMission::SkippingWithLoad),
            _ => Ok(()),
        }
    }

    fn all_fallbacks(&self) -> impl Iterator<Item = &Fallback> {
        self.fallbacks.values().chain(self.fallback.as_deref())
    }
}
