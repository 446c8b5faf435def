//! Who may drive a robot by hand, after section III-C of the ASSIS paper: one person at a time, and
//! not while another's mission runs, unless an administrator takes over.
//!
//! Control is not journalled. Whoever has it renews it within seconds of a restart.

use model::{Activity, Millis, Name, Now};

use super::Dispatcher;
use super::member::Member;
use crate::{MissionState, Refusal};

/// Control lapses this long after it was last claimed, so that a closed laptop frees the robot.
const LEASE: Millis = 30_000;

/// Why someone wants a robot.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Claim {
    /// To give it one order. Between orders it takes missions.
    Order,
    /// To keep it from missions too.
    Hold,
    /// The same, whoever has it.
    TakeOver,
}

#[derive(Debug)]
pub(super) struct Control {
    person: Name,
    until: Millis,
    held_until: Millis,
}

impl Member {
    /// A long move, or a route that is half taught, keeps the lease alive.
    pub(super) fn controller(&self, now: Millis) -> Option<&Name> {
        let is_at_it = matches!(self.report.activity, Activity::Manual | Activity::Teaching);
        let control = self.control.as_ref();
        control.filter(|control| is_at_it || now < control.until).map(|control| &control.person)
    }

    pub(super) fn is_held(&self, now: Millis) -> bool {
        self.control.as_ref().is_some_and(|control| now < control.held_until)
    }
}

impl Dispatcher {
    /// Who controls a robot.
    pub fn controller(&self, robot: &Name) -> Option<&Name> {
        self.members[self.key(robot).ok()?].controller(self.now)
    }

    /// Refuses a person if another controls the robot.
    pub fn check_control(&self, robot: &Name, person: &Name) -> Result<(), Refusal> {
        match self.controller(robot).filter(|other| *other != person) {
            Some(other) => Err(Refusal::Controlled { robot: robot.clone(), by: other.clone() }),
            None => Ok(()),
        }
    }

    /// Gives a person control of a robot, or renews it. True if they did not have it.
    pub fn handle_claim(
        &mut self,
        now: Now,
        robot: &Name,
        person: Name,
        claim: Claim,
    ) -> Result<bool, Refusal> {
        let key = self.key(robot)?;
        self.catch_up(now);
        let now = self.now;
        let is_new = self.controller(robot) != Some(&person);
        let running = self.mission_of(key).filter(|mission| mission.state == MissionState::Running);
        let owner = running.and_then(|mission| Some((mission.id, mission.request.by.as_ref()?)));
        if claim != Claim::TakeOver {
            self.check_control(robot, &person)?;
            if let Some((mission, by)) = owner.filter(|(_, by)| **by != person)
                && (is_new || !self.members[key].is_held(now))
            {
                return Err(Refusal::OnMission { robot: robot.clone(), mission, by: by.clone() });
            }
        }
        let control = &mut self.members[key].control;
        let held_until = match claim {
            Claim::Order => control.as_ref().map_or(0, |control| control.held_until),
            Claim::Hold | Claim::TakeOver => now + LEASE,
        };
        *control = Some(Control { person, until: now + LEASE, held_until });
        Ok(is_new)
    }

    /// Ends a person's control of a robot. True if they had it.
    pub fn handle_release(&mut self, robot: &Name, person: &Name) -> Result<bool, Refusal> {
        let key = self.key(robot)?;
        self.is_stirred = true;
        Ok(self.members[key].control.take_if(|control| control.person == *person).is_some())
    }
}
