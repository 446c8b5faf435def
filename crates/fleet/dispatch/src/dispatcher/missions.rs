//! What operators do with missions.

use model::{MissionRequest, Now, Step};

use super::Dispatcher;
use crate::{Event, Mission, MissionId, MissionState, Refusal};

/// The most missions that may wait at once.
const MAX_QUEUED: usize = 10_000;
/// The count alone would let a flood of the longest missions take gigabytes.
pub(super) const MAX_MIB: usize = 16;

impl Dispatcher {
    /// The mission with this number.
    pub fn mission(&self, id: MissionId) -> Result<&Mission, Refusal> {
        self.state.missions.get(&id).ok_or(Refusal::UnknownMission(id))
    }

    /// Accepts a mission, or finds the one that this request was accepted as before.
    pub fn handle_submit(
        &mut self,
        now: Now,
        request: MissionRequest,
    ) -> Result<MissionId, Refusal> {
        self.catch_up(now);
        self.submit(request)
    }

    pub(super) fn submit(&mut self, request: MissionRequest) -> Result<MissionId, Refusal> {
        if let Some(&id) =
            request.request_id.as_ref().and_then(|known| self.state.requests.get(known))
        {
            return is_same_work(&self.mission(id)?.request, &request)
                .then_some(id)
                .ok_or(Refusal::RequestIdReused(id));
        }
        Refusal::unless_room(self.state.queue.len(), MAX_QUEUED, "queued missions")?;
        Refusal::unless_room(self.state.queued_bytes >> 20, MAX_MIB, "MiB of queued missions")?;
        self.check_doable(&request)?;
        for key in self.all_keys() {
            if self.stored(key).spot().is_none()
                && self.stored(key).suits(&self.members[key].name, &request)
            {
                self.forgive(key);
            }
        }
        let id = self.state.last_mission + 1;
        self.record(Event::MissionSubmitted { id, request, at: self.wall() });
        Ok(id)
    }

    /// Cancels a mission, and stops its robot. Doing so twice is harmless.
    pub fn handle_cancel(&mut self, now: Now, id: MissionId) -> Result<(), Refusal> {
        if self.mission(id)?.state != MissionState::Cancelled {
            self.open_mission(id)?;
            self.catch_up(now);
            self.end_mission(id, MissionState::Cancelled, None);
        }
        Ok(())
    }

    /// Holds a mission and its robot where they are, or lets them go on. Doing so twice is harmless.
    pub fn handle_pause(
        &mut self,
        now: Now,
        id: MissionId,
        is_paused: bool,
    ) -> Result<(), Refusal> {
        if (self.open_mission(id)?.state == MissionState::Paused) != is_paused {
            self.catch_up(now);
            self.stop_work_on(id);
            self.record(Event::MissionPaused { id, is_paused, at: self.wall() });
        }
        Ok(())
    }

    /// Takes someone's confirmation. If it names its step by index, repeating it is harmless.
    pub fn handle_confirm(
        &mut self,
        now: Now,
        id: MissionId,
        step: Option<usize>,
    ) -> Result<(), Refusal> {
        let mission = self.mission(id)?;
        let step = step.unwrap_or(mission.steps_done);
        let is_a_question = matches!(mission.request.steps.get(step), Some(Step::Confirm { .. }));
        if is_a_question && step < mission.steps_done {
            return Ok(());
        }
        let robot = self
            .open_mission(id)?
            .robot
            .as_ref()
            .filter(|_| is_a_question && step == mission.steps_done);
        let key = self.key(robot.ok_or(Refusal::NothingToConfirm(id))?)?;
        self.catch_up(now);
        self.finish_step(key);
        Ok(())
    }

    /// Keeps the W3C context of a mission's trace, so that the trace goes on after a restart.
    pub fn handle_trace(&mut self, id: MissionId, traceparent: String) {
        self.record(Event::MissionTraced { id, traceparent });
    }

    fn open_mission(&self, id: MissionId) -> Result<&Mission, Refusal> {
        let mission = self.mission(id)?;
        if mission.state.has_ended() {
            Err(Refusal::MissionEnded(id, mission.state))
        } else {
            Ok(mission)
        }
    }
}

/// A command that is repeated works its times out afresh from "in ten minutes", so they do not count.
fn is_same_work(first: &MissionRequest, again: &MissionRequest) -> bool {
    let timeless = |request: &MissionRequest| {
        let mut request = MissionRequest { start: None, ..request.clone() };
        for step in &mut request.steps {
            if let Step::Patrol { until, .. } = step {
                *until = None;
            }
        }
        request
    };
    timeless(first) == timeless(again)
}
