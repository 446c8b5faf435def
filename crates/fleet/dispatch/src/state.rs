//! All that outlives a restart, and how events change it.

use std::collections::{BTreeMap, BTreeSet};

use layout::{JunctionId, Site, Spot};
use model::{Lamp, Lights, Name, Profile, RouteId, Step, Timestamp};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::notice::KEPT_NOTICES;
use crate::{
    Alarm, Alert, Certainty, Event, Files, Mission, MissionId, MissionState, Notice, Photo, Robot,
    Saved, Series, Session, SiteStop, TrustedTime, Upkeep, Whereabouts,
};

/// The sum of a journal. Serialised, it is a snapshot.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self")]
pub struct State {
    /// The places and routes.
    pub site: Site,
    /// The health, later looks and earlier versions of taught routes.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) upkeep: BTreeMap<RouteId, Upkeep>,
    /// Whether an operator has turned renewal off for the whole site.
    #[serde(default)]
    pub is_renewal_off: bool,
    /// What robots can be sent to look for.
    #[serde(default)]
    pub photos: BTreeMap<Name, Photo>,
    /// The lights on the ceiling of the main floor, and of each other floor that has any.
    #[serde(default)]
    pub lights: Lights,
    #[serde(default)]
    pub(crate) floor_lights: BTreeMap<Name, Lights>,
    /// Who has each lift that is in use.
    #[serde(default)]
    pub sessions: BTreeMap<Name, Session>,
    /// The fire alarm, until someone clears it.
    #[serde(default)]
    pub alarm: Option<Alarm>,
    /// Every robot that has connected and not been removed.
    pub robots: BTreeMap<Name, Robot>,
    /// Every mission, past ones too, until they expire. A tree that grows at one end is half empty, so they are boxed.
    pub missions: BTreeMap<MissionId, Box<Mission>>,
    /// The missions that are kept to be run again.
    pub saved: BTreeMap<Name, Saved>,
    /// Every alert, until it expires.
    pub alerts: Series<Alert>,
    /// What has lately happened to missions, and the latest alerts.
    #[serde(default)]
    pub notices: Series<Notice>,
    /// The notices up to this one are from before a restore or a salvage, and are not to be published again.
    #[serde(default)]
    pub last_old_notice: u64,
    /// The stop that is on the whole site.
    #[serde(default)]
    pub stop: Option<SiteStop>,
    /// What is known of the files beside the journal.
    #[serde(default)]
    pub files: Files,
    /// By which history is aged, if the site has had a retention.
    #[serde(default)]
    pub(crate) trusted_time: Option<TrustedTime>,
    /// The missions that have neither ended nor got a robot, by rank.
    pub(crate) queue: BTreeSet<(i64, MissionId)>,
    /// What the queue's steps take in memory. That depends on the build, so it is not stored.
    #[serde(skip)]
    pub(crate) queued_bytes: usize,
    pub(crate) requests: BTreeMap<Name, MissionId>,
    pub(crate) last_mission: MissionId,
    pub(crate) last_plan: u64,
    pub(crate) last_junction: JunctionId,
}

impl Serialize for State {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Self::serialize(self, serializer)
    }
}

impl<'de> Deserialize<'de> for State {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut state = Self::deserialize(deserializer)?;
        state.weigh_queue();
        Ok(state)
    }
}

impl State {
    /// Makes the change that an event describes.
    pub fn apply(&mut self, event: Event) {
        if let Some(notice) = Notice::of(&event, &self.missions, self.alerts.last_id()) {
            self.notices.push(notice);
            self.notices.keep_newest(KEPT_NOTICES);
        }
        match event {
            Event::PlaceSet { name, kind } => _ = self.site.places.insert(name, kind),
            Event::PlacePinned { name, pose } => _ = self.site.pins.insert(name, pose),
            Event::PlaceAnchored { name, at } => _ = self.site.anchors.insert(name, at),
            Event::PlaceDeleted { name } => {
                self.site.remove_place(&name);
                self.robots
                    .values_mut()
                    .for_each(|robot| _ = robot.anchor.take_if(|it| it.place == name));
                self.photos
                    .values_mut()
                    .for_each(|photo| _ = photo.dock.take_if(|dock| *dock == name));
                self.forget(|spot| matches!(spot, Spot::At(at) if *at == name));
            }
            Event::RouteAdded { route, meetings } => {
                self.files.unused_views.remove(&route.id);
                self.site.set_route(route);
                self.site.meetings.extend(meetings);
            }
            Event::RouteRenamed { id, name } => self.rename_route(id, name),
            Event::RouteClosed { id, is_closed } => {
                _ = self.site.routes.entry(id).and_modify(|route| route.is_closed = is_closed)
            }
            Event::RouteDeleted { id } => {
                self.site.remove_route(id);
                self.with_upkeep(id, |_| {});
                self.forget(|spot| matches!(spot, Spot::On(on) if on.route == id));
            }
            Event::WaysideSet { name, spots } if spots.is_empty() => {
                _ = self.site.waysides.remove(&name)
            }
            Event::WaysideSet { name, spots } => _ = self.site.waysides.insert(name, spots),
            Event::RunReported { route, sections, at } => self.with_upkeep(route, |upkeep| {
                for section in &sections {
                    upkeep.health.note(section);
                    upkeep.looks.note(section, at);
                }
            }),
            Event::LooksSet { route, looks, renewed } => self.with_upkeep(route, |upkeep| {
                upkeep.looks = looks;
                renewed.into_iter().for_each(|section| upkeep.health.handle_renewal(section));
            }),
            Event::VersionsSet { route, versions } => {
                self.with_upkeep(route, |it| it.versions = versions)
            }
            Event::RenewalSet { route: Some(route), is_off } => {
                self.with_upkeep(route, |it| it.is_renewal_off = is_off)
            }
            Event::RenewalSet { route: None, is_off } => self.is_renewal_off = is_off,
            Event::JunctionAdded { id, junction } => {
                self.last_junction = self.last_junction.max(id);
                self.site.junctions.insert(id, junction);
            }
            Event::JunctionRemoved { id } => _ = self.site.junctions.remove(&id),
            Event::ZoneSet { name, zone } => _ = self.site.zones.insert(name, zone),
            Event::ZoneRemoved { name } => _ = self.site.zones.remove(&name),
            Event::SquareSet { place, square: Some(square) } => {
                _ = self.site.squares.insert(place, square)
            }
            Event::SquareSet { place, square: None } => _ = self.site.squares.remove(&place),
            Event::PhotoSet { name, photo } => _ = self.photos.insert(name, photo),
            Event::PhotoDeleted { name } => _ = self.photos.remove(&name),
            Event::LightsSet { lamps, floor } => self.set_lights(floor, lamps),
            Event::BuildingEdited { edit } => self.site.building.apply(edit),
            Event::SessionSet { lift, session: Some(new) } => _ = self.sessions.insert(lift, new),
            Event::SessionSet { lift, session: None } => _ = self.sessions.remove(&lift),
            Event::AlarmSet { alarm } => self.alarm = alarm,

            Event::RobotStarted { robot, profile } => self.start_robot(robot, profile),
            Event::RobotLocated { robot, whereabouts } => {
                let floor =
                    whereabouts.spot.as_ref().and_then(|it| self.site.floor_at(it)).cloned();
                self.with_robot(robot, |robot| {
                    (robot.whereabouts, robot.floor) = (whereabouts, floor.or(robot.floor.take()))
                })
            }
            Event::RobotFloorSet { robot, floor } => self.with_robot(robot, |it| it.floor = floor),
            Event::DoorsMarked { robot, marks } => {
                self.with_robot(robot, |it| it.door_marks = marks)
            }
            Event::RobotAnchored { robot, anchor } => {
                self.with_robot(robot, |robot| robot.anchor = Some(anchor))
            }
            Event::RobotDrained { robot, is_drained } => {
                self.with_robot(robot, |robot| robot.is_drained = is_drained)
            }
            Event::RobotLoaded { robot, load } => self.with_robot(robot, |it| it.load = load),
            Event::AdapterSet { robot, settings } => {
                self.with_robot(robot, |it| it.adapter.get_or_insert_default().settings = settings)
            }
            Event::AdapterNoted { robot, note } => self
                .with_robot(robot, |it| _ = it.adapter.as_mut().map(|adapter| adapter.note = note)),
            Event::RobotRemoved { robot } => _ = self.robots.remove(&robot),
            Event::SiteStopSet { stop } => self.stop = stop,
            Event::PlanGiven { robot, plan } => {
                self.last_plan = plan.id;
                self.with_robot(robot, |robot| robot.plan = Some(plan));
            }
            Event::PlanEnded { robot } => self.with_robot(robot, |robot| robot.plan = None),

            Event::MissionSubmitted { id, request, at } => {
                self.requests.extend(request.request_id.clone().map(|request_id| (request_id, id)));
                self.last_mission = id;
                self.missions.insert(id, Mission::new(id, request, at).into());
                self.with_mission(id, |_| {});
            }
            Event::MissionStarted { id, robot, at } => self.with_mission(id, |mission| {
                (mission.state, mission.robot) = (MissionState::Running, Some(robot));
                (mission.started, mission.step_began, mission.step_elapsed) = (Some(at), at, None);
            }),
            Event::MissionTraced { id, traceparent } => {
                self.with_mission(id, |mission| mission.traceparent = Some(traceparent))
            }
            Event::MissionRequeued { id, .. } => self.with_mission(id, |mission| {
                (mission.robot, mission.started) = (None, None);
                mission.state = if mission.state == MissionState::Paused {
                    mission.state
                } else {
                    MissionState::Queued
                };
            }),
            Event::MissionPaused { id, is_paused, .. } => self.with_mission(id, |mission| {
                let resumed = if mission.robot.is_some() {
                    MissionState::Running
                } else {
                    MissionState::Queued
                };
                mission.state = if is_paused { MissionState::Paused } else { resumed };
            }),
            Event::ActionBegun { id } => self.with_mission(id, |it| it.is_action_begun = true),
            Event::LapDriven { id } => self.with_mission(id, |mission| mission.laps += 1),
            Event::PictureTaken { id, key } => {
                self.with_mission(id, |mission| mission.pictures.push(key))
            }
            Event::SurveyMade { id, map } => {
                self.with_mission(id, |mission| mission.surveys.push(map))
            }
            Event::ArrivedUnseen { id, arrival } => self.with_mission(id, |mission| {
                mission.unseen_arrivals.pop_if(|last| last.step == arrival.step);
                mission.unseen_arrivals.push(arrival);
            }),
            Event::StepTimed { id, elapsed } => {
                self.with_mission(id, |mission| mission.step_elapsed = Some(elapsed))
            }
            Event::StepDone { id, at } => self.with_mission(id, |mission| {
                (mission.step_elapsed, mission.is_action_begun) = (None, false);
                (mission.steps_done, mission.step_began) = (mission.steps_done + 1, at);
                mission.laps =
                    if let Some(Step::Patrol { .. }) = mission.step() { 0 } else { mission.laps };
            }),
            Event::MissionEnded { id, state, failure, at } => {
                self.with_mission(id, |mission| {
                    (mission.state, mission.failure, mission.ended) = (state, failure, Some(at))
                });
            }
            Event::MissionSaved { name, saved } => _ = self.saved.insert(name, saved),
            Event::MissionForgotten { name } => _ = self.saved.remove(&name),
            Event::RepeatCameDue { name, mission, at } => {
                self.saved.entry(name).and_modify(|saved| {
                    (saved.since, saved.last_run) = (at, mission.or(saved.last_run))
                });
            }

            Event::AlertRaised { alert } => self.alerts.push(alert),
            Event::Expired { before } => self.expire(before),
            Event::TimeTrusted { time } => self.trusted_time = Some(time),
            Event::ClockStepped { by_ms } => self.follow_clock(by_ms),

            Event::FileKept { file, is_kept } => {
                self.files.damaged.remove(&file);
                _ = if is_kept {
                    self.files.kept.insert(file)
                } else {
                    self.files.kept.remove(&file)
                };
            }
            Event::DamageSet { file, damage: Some(damage) } => {
                _ = self.files.damaged.insert(file, damage)
            }
            Event::DamageSet { file, damage: None } => _ = self.files.damaged.remove(&file),
            Event::ViewsUnused { id } => _ = self.files.unused_views.insert(id),
            Event::ViewsDropped { id } => _ = self.files.unused_views.remove(&id),
        }
    }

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

    /// No two floors have the same revision, so a robot that changes floor is sent the new one's.
    fn set_lights(&mut self, floor: Option<Name>, lamps: Vec<Lamp>) {
        let revisions = self.floor_lights.values().map(|lights| lights.revision);
        let lights = Lights { revision: revisions.fold(self.lights.revision, u64::max) + 1, lamps };
        match floor {
            Some(floor) => _ = self.floor_lights.insert(floor, lights),
            None => self.lights = lights,
        }
    }

    fn start_robot(&mut self, name: Name, profile: Profile) {
        let new = Robot {
            profile: profile.clone(),
            whereabouts: Whereabouts::default(),
            plan: None,
            mission: None,
            is_drained: false,
            anchor: None,
            floor: None,
            door_marks: Vec::new(),
            load: None,
            adapter: None,
        };
        let robot = self.robots.entry(name).or_insert(new);
        (robot.profile, robot.whereabouts.by_hand_m) = (profile, 0.0);
        let is_sure = robot.whereabouts.certainty == Certainty::Sure;
        robot.whereabouts.hand_origin = is_sure.then(Default::default);
        // Only a blimp counts nothing from its place.
        robot.anchor.take_if(|_| robot.profile.body != model::BodyKind::Blimp);
    }

    fn with_robot(&mut self, name: Name, change: impl FnOnce(&mut Robot)) {
        self.robots.entry(name).and_modify(change);
    }

    /// Keeps the queue and the robots in step with the change.
    fn with_mission(&mut self, id: MissionId, change: impl FnOnce(&mut Mission)) {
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
    fn follow_clock(&mut self, by_ms: i64) {
        let shift = |at: &mut Timestamp| *at = at.saturating_add_signed(by_ms);
        for id in Vec::from_iter(self.open_missions().map(|mission| mission.id)) {
            self.with_mission(id, |mission| {
                [&mut mission.submitted, &mut mission.step_began]
                    .into_iter()
                    .chain(&mut mission.started)
                    .for_each(shift)
            });
        }
        let periodic = self
            .saved
            .values_mut()
            .filter(|saved| saved.repeat.as_ref().is_some_and(crate::Repeat::is_period));
        periodic.for_each(|saved| shift(&mut saved.since));
    }

    fn weigh_queue(&mut self) {
        let queued = self.queue.iter().filter_map(|(_, id)| self.missions.get(id));
        self.queued_bytes = queued.map(|mission| mission.request.bytes()).sum();
    }

    fn rename_route(&mut self, id: RouteId, new: Name) {
        let Some(route) = self.site.routes.get_mut(&id) else { return };
        let old = std::mem::replace(&mut route.name, new.clone());
        let open = self
            .missions
            .values_mut()
            .filter(|mission| !mission.state.has_ended())
            .map(|mission| &mut mission.request);
        for step in open
            .chain(self.saved.values_mut().map(|saved| &mut saved.request))
            .flat_map(|request| &mut request.steps)
        {
            if let Step::Patrol { route, .. } = step
                && *route == old
            {
                *route = new.clone();
            }
        }
        self.weigh_queue();
    }

    fn forget(&mut self, is_gone: impl Fn(&Spot) -> bool) {
        for whereabouts in self.robots.values_mut().map(|robot| &mut robot.whereabouts) {
            if whereabouts.spot.take_if(|spot| is_gone(spot)).is_some() {
                whereabouts.certainty = Certainty::Unsure;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use geometry::Pose;
    use layout::{Route, Shape};
    use model::MissionRequest;

    use super::*;

    #[test]
    fn the_weight_of_the_queue_follows_every_change_and_outlives_a_snapshot() {
        let [round, longer, place] = ["round", "longer round", "a"].map(|it| it.parse().unwrap());
        let shape = Shape::through(&[Pose::default(), Pose::new(9.0, 0.0, 0.0)], 0.5);
        let ends = [Name::clone(&place), place];
        let route = Route::new(RouteId(1), Name::clone(&round), ends, shape);
        let patrol = Step::Patrol { route: round, laps: Some(1), until: None, seconds: None };
        let request = MissionRequest::of(vec![patrol]);
        let (one, more) = (request.bytes(), "longer ".len());
        let changes = [
            (Event::RouteAdded { route, meetings: Vec::new() }, 0),
            (Event::MissionSubmitted { id: 1, request: request.clone(), at: 0 }, one),
            (Event::MissionSubmitted { id: 2, request, at: 0 }, 2 * one),
            (Event::MissionPaused { id: 2, is_paused: true, at: 0 }, 2 * one),
            (Event::RouteRenamed { id: RouteId(1), name: longer }, 2 * (one + more)),
            (
                Event::MissionEnded { id: 1, state: MissionState::Cancelled, failure: None, at: 0 },
                one + more,
            ),
        ];
        let mut state = State::default();
        for (event, bytes) in changes {
            state.apply(event);
            assert_eq!(state.queued_bytes, bytes);
        }
        let snapshot = serde_json::to_string(&state).unwrap();
        assert_eq!(serde_json::from_str::<State>(&snapshot).unwrap(), state);
    }
}
