//! Accepting and ending missions.

use super::Dispatcher;
use crate::allocation::may_take;
use crate::{
    Event, Mission, MissionId, MissionRequest, MissionState, Refusal, Timestamp, Whereabouts,
};

/// The most missions that may wait at once.
const MAX_QUEUED: usize = 10_000;

impl Dispatcher {
    /// Accepts a mission, or finds the one that this request was accepted as before.
    pub fn handle_submit(
        &mut self,
        now: Timestamp,
        request: MissionRequest,
    ) -> Result<MissionId, Refusal> {
        if let Some(&id) =
            request.request_id.as_ref().and_then(|known| self.state.requests.get(known))
        {
            return (self.mission(id)?.request == request)
                .then_some(id)
                .ok_or(Refusal::RequestIdReused(id));
        }
        request.pinned.as_ref().map(|robot| self.robot(robot)).transpose()?;
        self.allocator().check_reachable(&request)?;
        if self.state.queue.len() >= MAX_QUEUED {
            return Err(Refusal::QueueFull(MAX_QUEUED));
        }
        // Someone may have carried a lost robot to a route meanwhile, so it gets to look round again.
        let lost = self.state.robots.iter().filter(|(name, robot)| {
            robot.whereabouts == Whereabouts::Lost && may_take(name, &request)
        });
        for name in lost.map(|(name, _)| name.clone()).collect::<Vec<_>>() {
            self.locate(&name, Whereabouts::Unknown);
        }
        let id = self.state.missions.last_key_value().map_or(1, |(last, _)| last + 1);
        self.record(Event::MissionSubmitted { id, request, at: now });
        Ok(id)
    }

    /// Cancels a mission. Doing so twice is harmless.
    pub fn handle_cancel(&mut self, now: Timestamp, id: MissionId) -> Result<(), Refusal> {
        match self.mission(id)?.state {
            MissionState::Cancelled => {}
            state if state.has_ended() => return Err(Refusal::MissionEnded(id, state)),
            _ => self.record(Event::MissionEnded {
                id,
                state: MissionState::Cancelled,
                failure: None,
                at: now,
            }),
        }
        Ok(())
    }

    /// The mission with this number.
    pub fn mission(&self, id: MissionId) -> Result<&Mission, Refusal> {
        self.state.missions.get(&id).ok_or(Refusal::UnknownMission(id))
    }

    /// What holds a mission up, if anything does. Completes "It is waiting for …".
    pub fn waiting_for(&self, mission: &Mission) -> Option<String> {
        match (mission.state, &mission.robot) {
            (MissionState::Queued, _) => Some(self.allocator().reason_to_wait(&mission.request)),
            (MissionState::Running, Some(robot)) => match self.report(robot) {
                Some(report) => report.waiting_for.clone(),
                None => Some(format!("\"{robot}\" to connect")),
            },
            _ => None,
        }
    }

    /// The share of a running mission's way that its robot has covered, if the robot has said.
    pub fn progress(&self, mission: &Mission) -> Option<f64> {
        let name = mission.robot.as_ref().filter(|_| mission.state == MissionState::Running)?;
        let plan = self.robot(name).ok()?.plan()?;
        let position = self.report(name).filter(|report| report.plan == Some(plan.id))?.position?;
        let length_m = |id| self.state.site.routes.get(id).map_or(0.0, |route| route.length_m);
        let behind_m: f64 =
            plan.routes.iter().take_while(|id| **id != position.route).map(length_m).sum();
        let total_m: f64 = plan.routes.iter().map(length_m).sum();
        Some(
            ((behind_m + position.along_m - plan.start_m) / (total_m - plan.start_m).max(1e-9))
                .clamp(0.0, 1.0),
        )
    }
}
