//! All that outlives a restart, and how events change it.

use std::collections::{BTreeMap, BTreeSet};

use model::Name;
use serde::{Deserialize, Serialize};

use crate::{Alert, Event, Mission, MissionId, MissionState, Robot, Site, Step, Whereabouts};

/// The sum of a journal. Serialised, it is a snapshot.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    /// The places and routes.
    pub site: Site,
    /// Every robot that has ever connected.
    pub robots: BTreeMap<Name, Robot>,
    /// Every mission, past ones too.
    pub missions: BTreeMap<MissionId, Mission>,
    /// Every alert, oldest first.
    pub alerts: Vec<Alert>,
    pub(crate) queue: BTreeSet<MissionId>,
    pub(crate) requests: BTreeMap<Name, MissionId>,
    pub(crate) last_plan: u64,
}

impl State {
    /// Makes the change that an event describes.
    pub fn apply(&mut self, event: Event) {
        match event {
            Event::PlaceSet { name, kind } => _ = self.site.places.insert(name, kind),
            Event::PlaceDeleted { name } => {
                self.site.places.remove(&name);
                self.forget(
                    |whereabouts| matches!(whereabouts, Whereabouts::At(at) if *at == name),
                );
            }
            Event::RouteSet { route } => {
                for place in [&route.from, &route.to] {
                    self.site.places.entry(place.clone()).or_default();
                }
                if let Some(old) = self.site.routes.insert(route.id, route.clone()) {
                    self.rename_in_queue(&old.name, &route.name);
                }
            }
            Event::RouteDeleted { id } => {
                self.site.routes.remove(&id);
                self.forget(
                    |whereabouts| matches!(whereabouts, Whereabouts::On(on) if on.route == id),
                );
            }
            Event::RobotLocated { robot, whereabouts } => {
                self.robots.entry(robot).or_default().whereabouts = whereabouts;
            }
            Event::TaskGiven { robot, task } => {
                self.last_plan = task.plan.id;
                if let Some(mission) = task.mission.and_then(|id| self.missions.get_mut(&id)) {
                    self.queue.remove(&mission.id);
                    (mission.state, mission.robot) = (MissionState::Running, Some(robot.clone()));
                }
                self.robots.entry(robot).or_default().task = Some(task);
            }
            Event::LapsDriven { robot, laps } => self.count_laps(&robot, laps),
            Event::AlertRaised { alert } => self.alerts.push(alert),
            Event::TaskEnded { robot } => self.robots.entry(robot).or_default().task = None,
            Event::MissionSubmitted { id, request, at } => {
                self.queue.insert(id);
                self.requests.extend(request.request_id.clone().map(|request_id| (request_id, id)));
                let (state, submitted) = (MissionState::Queued, at);
                let mission = Mission {
                    id,
                    request,
                    state,
                    robot: None,
                    laps: 0,
                    failure: None,
                    submitted,
                    ended: None,
                };
                self.missions.insert(id, mission);
            }
            Event::MissionEnded { id, state, failure, at } => {
                self.queue.remove(&id);
                if let Some(mission) = self.missions.get_mut(&id) {
                    (mission.state, mission.failure, mission.ended) = (state, failure, Some(at));
                }
                let tasks = self.robots.values_mut().filter_map(|robot| robot.task.as_mut());
                tasks
                    .filter(|task| task.mission == Some(id))
                    .for_each(|task| task.withdrawn = true);
            }
        }
    }

    fn rename_in_queue(&mut self, old: &Name, new: &Name) {
        for mission in
            self.missions.values_mut().filter(|mission| mission.state == MissionState::Queued)
        {
            if let Step::Patrol { route, .. } = &mut mission.request.step
                && route == old
            {
                *route = new.clone();
            }
        }
    }

    fn count_laps(&mut self, robot: &Name, laps: u32) {
        let Some(task) = self.robots.get_mut(robot).and_then(|robot| robot.task.as_mut()) else {
            return;
        };
        if let Some(mission) = task.mission.and_then(|id| self.missions.get_mut(&id)) {
            mission.laps = mission.laps.saturating_add(laps.saturating_sub(task.laps));
        }
        (task.laps, task.searches) = (laps, 0);
    }

    fn forget(&mut self, is_gone: impl Fn(&Whereabouts) -> bool) {
        for robot in self.robots.values_mut().filter(|robot| is_gone(&robot.whereabouts)) {
            robot.whereabouts = Whereabouts::Unknown;
        }
    }
}
