//! What an operator asks of the fleet.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::bad_mission::{MAX_NEEDS, MAX_PRIORITY, MAX_STEPS};
use crate::{BadMission, BodyKind, Name, Step, Timestamp};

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
}

impl MissionRequest {
    /// Some steps, on the usual terms.
    pub fn of(steps: Vec<Step>) -> Self {
        Self { steps, ..Self::default() }
    }

    /// The capabilities that it names, and those that its steps take.
    pub fn all_needs(&self) -> impl Iterator<Item = String> {
        let implied = BTreeSet::from_iter(self.steps.iter().filter_map(Step::capability));
        self.needs.iter().map(Name::to_string).chain(implied)
    }

    /// The kind of robot that it is for.
    pub fn body(&self) -> BodyKind {
        self.steps.iter().find_map(Step::body).unwrap_or_default()
    }

    /// Whether a robot can begin it without knowing where it is.
    pub fn needs_no_route(&self) -> bool {
        self.body() != BodyKind::Ground || self.steps.first().is_some_and(Step::needs_no_route)
    }

    /// About how much memory its steps and needs take.
    pub fn bytes(&self) -> usize {
        let needs = self.needs.iter().map(|need| need.as_str().len());
        self.steps.iter().map(Step::bytes).chain(needs).sum()
    }

    /// Checks what can be checked without a site.
    pub fn check(&self) -> Result<(), BadMission> {
        let body = self.body();
        if let Some(other) = self.steps.iter().filter_map(Step::body).find(|other| *other != body) {
            return Err(BadMission::TwoBodies(body, other));
        }
        match () {
            () if !(1..=MAX_STEPS).contains(&self.steps.len()) => Err(BadMission::StepCount),
            () if self.priority > MAX_PRIORITY => Err(BadMission::Priority),
            () if self.needs.len() > MAX_NEEDS => Err(BadMission::Needs),
            () => self.steps.iter().try_for_each(Step::check),
        }
    }
}
