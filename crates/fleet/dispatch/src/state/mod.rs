//! All that outlives a restart, and how events change it.

mod alerts;
mod missions;
mod renaming;

use std::collections::{BTreeMap, BTreeSet};

use layout::{JunctionId, Renaming, Site, Spot};
use model::{Lamp, Lights, Name, Profile, RouteId};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use totals::Totals;

pub(crate) use self::renaming::Renamed;
use crate::history::count_reading;
use crate::notice::KEPT_NOTICES;
use crate::{
    Alarm, Alert, Archive, Certainty, Event, Files, Mission, MissionId, News, Notice, Photo,
    Receiver, Robot, Saved, Series, Session, SiteStop, TrustedTime, Upkeep, VolumeId, Whereabouts,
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
    /// The open missions, and those that have ended and are not yet in the archive. A tree that grows at one end is half empty, so they are boxed.
    pub missions: BTreeMap<MissionId, Box<Mission>>,
    /// Where the other missions are, until they expire.
    #[serde(default)]
    pub archive: Archive,
    /// For each volume, the hashes of its missions' request ids, in order.
    #[serde(default)]
    pub(crate) archived_requests: BTreeMap<VolumeId, Vec<u32>>,
    /// The archived missions that the present call is about.
    #[serde(skip)]
    pub(crate) recalled: Vec<Mission>,
    /// The missions that are kept to be run again.
    pub saved: BTreeMap<Name, Saved>,
    /// Every alert, until it expires.
    pub alerts: Series<Alert>,
    /// The ids of those that have not been resolved.
    #[serde(default)]
    pub(crate) open_alerts: BTreeSet<u64>,
    /// Who is told of missions and alerts.
    #[serde(default)]
    pub receivers: BTreeMap<Name, Receiver>,
    /// What the fleet has done. These do not expire.
    #[serde(default)]
    pub(crate) totals: Totals,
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
        // Release 0.1.0 kept no totals.
        if state.totals.is_empty() {
            state.missions.values().for_each(|mission| mission.count_in(&mut state.totals));
            state.alerts.iter().for_each(|alert| alert.count_in(&mut state.totals));
        }
        Ok(state)
    }
}

impl State {
    /// What has been counted, without what robots have done since their meters were read.
    pub fn totals(&self) -> &Totals {
        &self.totals
    }

    /// Makes the change that an event describes.
    pub fn apply(&mut self, event: Event) {
        let notice = Notice::of(&event, &self.missions, self.alerts.last_id());
        self.change(event);
        if let Some(Notice::Mission(notice)) =
            notice.as_ref().filter(|_| !self.receivers.is_empty())
        {
            self.tell_receivers(&News::Mission(notice.clone()));
        }
        notice.into_iter().for_each(|notice| self.notices.push(notice));
        self.notices.keep_newest(KEPT_NOTICES);
    }

    fn change(&mut self, event: Event) {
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
            Event::PlaceRenamed { old, new } => {
                self.rename_place(Renaming { old: &old, new: &new })
            }
            Event::PlaceHidden { name, is_hidden: true } => _ = self.site.hidden.insert(name),
            Event::PlaceHidden { name, is_hidden: false } => _ = self.site.hidden.remove(&name),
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
            Event::RobotRenamed { old, new } => {
                self.rename_robot(Renaming { old: &old, new: &new })
            }
            Event::ParcelSet { robot, parcel } => self.with_robot(robot, |it| it.parcel = parcel),
            Event::SiteStopSet { stop } => self.stop = stop,
            Event::PlanGiven { robot, plan } => {
                self.last_plan = plan.id;
                self.with_robot(robot, |robot| robot.plan = Some(plan));
            }
            Event::PlanEnded { robot } => self.with_robot(robot, |robot| robot.plan = None),

            Event::MissionSubmitted { id, request, at } => self.add_mission(id, request, at),
            Event::MissionStarted { id, robot, at } => self.start_mission(id, robot, at),
            Event::MissionTraced { id, traceparent } => {
                self.with_mission(id, |mission| mission.traceparent = Some(traceparent))
            }
            Event::MissionRequeued { id, at } => self.requeue_mission(id, at),
            Event::MissionPaused { id, is_paused, at } => self.pause_mission(id, is_paused, at),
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
            Event::StepDone { id, at } => self.with_mission(id, |it| it.begin_step(at, true)),
            Event::StepConfirmed { id, receipt } => {
                self.with_mission(id, |it| it.notes_mut().receipts.push(receipt))
            }
            Event::CodeRefused { id } => self.with_mission(id, |mission| {
                let step = mission.steps_done;
                mission.notes_mut().wrong_codes.push(step);
            }),
            Event::StepFailed { id, setback } => self.with_mission(id, |mission| {
                mission.begin_step(setback.at, !setback.is_retried);
                mission.notes_mut().setbacks.push(setback);
            }),
            Event::StepsChanged { id, from, steps } => {
                self.with_mission(id, |it| it.replace_steps(from, steps))
            }
            Event::MissionGaveUp { id, ending } => {
                self.with_mission(id, |it| it.notes_mut().ending = Some(ending))
            }
            Event::MissionEstimated { id, expected } => {
                self.with_mission(id, |it| it.expected = Some(expected))
            }
            Event::MissionRerun { id, of } => {
                self.with_mission(id, |it| it.notes_mut().rerun_of = Some(of))
            }
            Event::PhaseBegan { id, at, doing, reason } => {
                self.with_mission(id, |it| it.timeline.begin(at, it.steps_done, doing, reason))
            }
            Event::MissionEnded { id, state, failure, at } => {
                self.end_mission(id, state, failure, at)
            }
            Event::MissionSaved { name, saved } => _ = self.saved.insert(name, saved),
            Event::MissionForgotten { name } => _ = self.saved.remove(&name),
            Event::RepeatCameDue { name, mission, at } => {
                self.saved.entry(name).and_modify(|saved| {
                    (saved.since, saved.last_run) = (at, mission.or(saved.last_run))
                });
            }

            Event::AlertRaised { alert } => self.add_alert(alert),
            Event::AlertPictured { id, key, owner } => self.picture_alert(id, key, owner),
            Event::AlertAcknowledged { id, by, at } => self.acknowledge_alert(id, by, at),
            Event::AlertResolved { id, by, at } => self.resolve_alert(id, by, at),
            Event::ReceiverSet { name, settings } => self.set_receiver(name, settings),
            Event::ReceiverRemoved { name } => _ = self.receivers.remove(&name),
            Event::AlertsRepeated { receiver, alerts, at } => {
                self.repeat_alerts(&receiver, alerts, at)
            }
            Event::MessageDelivered { receiver, number, at } => {
                self.receivers.entry(receiver).and_modify(|receiver| {
                    receiver.waiting.drop_through(number);
                    receiver.last_delivery = Some(at);
                });
            }
            Event::MetersRead { at, robots, waits } => {
                count_reading(&mut self.totals, at, robots, waits)
            }
            Event::TotalsFolded { ranges } => {
                ranges.into_iter().for_each(|it| self.totals.fold(it))
            }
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
            Event::VolumeUnused { id } => self.remove_volume(id, true),
            Event::VolumeAdded { volume, request_hashes } => {
                self.add_volume(volume, request_hashes)
            }
            Event::VolumeDropped { id } => self.remove_volume(id, false),
        }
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
            parcel: None,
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
    use model::{MissionRequest, Step};

    use super::*;
    use crate::MissionState;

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
