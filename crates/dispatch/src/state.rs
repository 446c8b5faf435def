//! All that outlives a restart, and how events change it.

use std::collections::{BTreeMap, BTreeSet};

use model::Name;
use serde::{Deserialize, Serialize};

use crate::{Event, Mission, MissionId, MissionState, Robot, Site, Whereabouts};

/// The sum of a journal. Serialised, it is a snapshot.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    /// The places and routes.
    pub site: Site,
    /// Every robot that has ever connected.
    pub robots: BTreeMap<Name, Robot>,
    /// Every mission, past ones too.
    pub missions: BTreeMap<MissionId, Mission>,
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
                self.site.routes.insert(route.id, route);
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

    fn forget(&mut self, is_gone: impl Fn(&Whereabouts) -> bool) {
        for robot in self.robots.values_mut().filter(|robot| is_gone(&robot.whereabouts)) {
            robot.whereabouts = Whereabouts::Unknown;
        }
    }
}
