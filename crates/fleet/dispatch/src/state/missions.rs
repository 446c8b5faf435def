//! How events change missions, and the queue with them.

use model::{MissionRequest, Name, Timestamp};

use crate::{Mission, MissionId, MissionState, State};

impl State {
    /// The missions that have not ended.
    pub fn open_missions(&self) -> impl Iterator<Item = &Mission> {
        let ids = self
            .robots
            .values()
            .filter_map(|robot| robot.mission)
            .chain(self.queue.iter().map(|(_, id)| *id));
        ids.map(|id| &*self.missions[&id])
    }

    /// The queued missions that may start by some time, best rank first.
    pub(crate) fn due_missions(&self, wall: Timestamp) -> impl Iterator<Item = &Mission> {
        self.queue.iter().map(|(_, id)| &*self.missions[id]).filter(move |mission| {
            mission.state == MissionState::Queued
                && mission.request.start.is_none_or(|start| start <= wall)
        })
    }

    /// How many open missions no robot has.
    pub fn queue_len(&self) -> usize {
        self.queue.len()
    }

    pub(super) fn add_mission(&mut self, id: MissionId, request: MissionRequest, at: Timestamp) {
        self.requests.extend(request.request_id.clone().map(|request_id| (request_id, id)));
        self.last_mission = id;
        self.missions.insert(id, Mission::new(id, request, at).into());
        self.with_mission(id, |mission| mission.begin_phase(at));
    }

    pub(super) fn start_mission(&mut self, id: MissionId, robot: Name, at: Timestamp) {
        self.with_mission(id, |mission| {
            (mission.state, mission.robot) = (MissionState::Running, Some(robot));
            (mission.started, mission.step_began, mission.step_elapsed) = (Some(at), at, None);
            mission.begin_phase(at);
        });
    }

    pub(super) fn requeue_mission(&mut self, id: MissionId, at: Timestamp) {
        self.with_mission(id, |mission| {
            (mission.robot, mission.started) = (None, None);
            if mission.state != MissionState::Paused {
                mission.state = MissionState::Queued;
            }
            mission.begin_phase(at);
        });
    }

    pub(super) fn pause_mission(&mut self, id: MissionId, is_paused: bool, at: Timestamp) {
        self.with_mission(id, |mission| {
            let resumed =
                if mission.robot.is_some() { MissionState::Running } else { MissionState::Queued };
            mission.state = if is_paused { MissionState::Paused } else { resumed };
            mission.begin_phase(at);
        });
    }

    pub(super) fn end_mission(
        &mut self,
        id: MissionId,
        state: MissionState,
        failure: Option<String>,
        at: Timestamp,
    ) {
        self.with_mission(id, |it| (it.state, it.failure, it.ended) = (state, failure, Some(at)));
        if let Some(mission) = self.missions.get(&id) {
            mission.count_in(&mut self.totals);
        }
    }

    /// Keeps the queue and the robots in step with the change.
    pub(crate) fn with_mission(&mut self, id: MissionId, change: impl FnOnce(&mut Mission)) {
        let Some(mission) = self.missions.get_mut(&id) else { return };
        if self.queue.remove(&mission.rank()) {
            self.queued_bytes -= mission.request.bytes();
        }
        if let Some(robot) = mission.robot.as_ref().and_then(|name| self.robots.get_mut(name)) {
            robot.mission.take_if(|own| *own == id);
        }
        change(mission);
        match mission.robot.as_ref().and_then(|name| self.robots.get_mut(name)) {
            _ if mission.state.has_ended() => {}
            Some(robot) => robot.mission = Some(id),
            None => {
                self.queue.insert(mission.rank());
                self.queued_bytes += mission.request.bytes();
            }
        }
    }

    /// Keeps the ages of open missions, and so their order, and the time until each period is over.
    pub(super) fn follow_clock(&mut self, by_ms: i64) {
        let shift = |at: &mut Timestamp| *at = at.saturating_add_signed(by_ms);
        for id in Vec::from_iter(self.open_missions().map(|mission| mission.id)) {
            self.with_mission(id, |mission| {
                [&mut mission.submitted, &mut mission.step_began]
                    .into_iter()
                    .chain(&mut mission.started)
                    .chain(mission.timeline.times_mut())
                    .for_each(shift)
            });
        }
        let periodic = self
            .saved
            .values_mut()
            .filter(|saved| saved.repeat.as_ref().is_some_and(crate::Repeat::is_period));
        periodic.for_each(|saved| shift(&mut saved.since));
    }

    pub(super) fn weigh_queue(&mut self) {
        let queued = self.queue.iter().filter_map(|(_, id)| self.missions.get(id));
        self.queued_bytes = queued.map(|mission| mission.request.bytes()).sum();
    }
}
