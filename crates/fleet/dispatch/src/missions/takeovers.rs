//! Missions that have not begun, and that a free robot could begin much sooner than the one that is on its way.

use std::collections::BTreeMap;

use model::{Millis, PlaceKind, Step};
use traffic::{Node, RobotKey, Time, Trip};

use crate::estimate::Estimator;
use crate::fleet::{Fleet, RobotView};
use crate::{Event, Mission, MissionId, charging};

/// A mission moves to a robot that would finish it this much sooner. That pays for turning the other aside, and keeps a mission
/// from going to and fro.
const WORTH_MOVING: Time = 30_000;
/// A free robot looks this often, and so many robots look in one poll.
const LOOK_EVERY: Millis = 10_000;
const MOST_LOOKS: usize = 4;

/// A mission that could move to a free robot.
pub(super) struct Takeover<'a> {
    pub(super) mission: &'a Mission,
    pub(super) from: RobotKey,
    pub(super) to: RobotKey,
}

/// When each robot may next look for one.
#[derive(Debug, Default)]
pub(super) struct Takeovers(BTreeMap<RobotKey, Millis>);

impl Takeovers {
    /// The best for each of some free robots, in the order of the missions' ranks. No mission comes twice.
    pub(super) fn find<'a>(
        &mut self,
        fleet: &'a Fleet,
        free: &[RobotView<'a>],
    ) -> Vec<Takeover<'a>> {
        let now = fleet.now();
        let mut due = Vec::from_iter(
            free.iter().filter(|it| self.0.get(&it.key).is_none_or(|due| now >= *due)),
        );
        if due.is_empty() {
            return Vec::new();
        }
        let setting_out = Vec::from_iter(fleet.robots().filter_map(SettingOut::of));
        // Those that have waited longest look first. That includes any that has only just come free.
        due.sort_by_key(|robot| self.0.get(&robot.key));
        let mut found = Vec::new();
        for robot in due.into_iter().take(MOST_LOOKS).filter(|_| !setting_out.is_empty()) {
            self.0.insert(robot.key, now + LOOK_EVERY);
            found.extend(best_for(*robot, &setting_out));
        }
        found.sort_by_key(|(gain, it)| (it.mission.rank(), std::cmp::Reverse(*gain)));
        found.dedup_by_key(|(_, it)| it.mission.id);
        found.into_iter().map(|(_, it)| it).collect()
    }
}

/// A robot on the first step of a mission that another could take over.
struct SettingOut<'a> {
    robot: RobotView<'a>,
    goal: Node,
    /// If it were alone.
    time_left: Time,
}

impl<'a> SettingOut<'a> {
    fn of(robot: RobotView<'a>) -> Option<Self> {
        let mission =
            robot.running_mission().filter(|it| !it.has_begun() && it.request.pinned.is_none())?;
        let Step::Go(place) = mission.step()? else { return None };
        let (fleet, vehicle) = (robot.fleet, robot.stored.vehicle());
        let goal = fleet.network.goal(place, vehicle).filter(|_| robot.ride().is_none())?;
        Some(Self {
            robot,
            goal,
            time_left: fleet.traffic.time_alone(vehicle, robot.node()?, goal)?,
        })
    }
}

/// Puts a robot's mission back in the queue, and sends the robot to the nearest place where it can wait. Were it to halt, all
/// those behind it would need another way.
pub(super) fn relieve(fleet: &mut Fleet, key: RobotKey, id: MissionId) {
    fleet.record(Event::MissionRequeued { id, at: fleet.wall() });
    fleet.start_afresh(key);
    let network = fleet.network.clone();
    let places = [PlaceKind::Parking, PlaceKind::Stop].map(|kind| network.places_of_kind(kind));
    let places = places.into_iter().flatten().filter(|node| !network.is_way_out(*node));
    if fleet.robot(key).trip().is_some()
        && let Some(place) = fleet.traffic.nearest_free(key, places)
    {
        _ = fleet.traffic.send(fleet.now(), key, Trip::to(place), &|_| false);
    }
}

/// The takeover that a robot gains most by, with that gain.
fn best_for<'a>(
    robot: RobotView<'a>,
    setting_out: &[SettingOut<'a>],
) -> Option<(Time, Takeover<'a>)> {
    let (fleet, from) = (robot.fleet, robot.spot().and(robot.itinerary())?.grant_end().node);
    let vehicle = robot.stored.vehicle();
    let lead = |it: &SettingOut<'a>| {
        let lead = it.time_left.checked_sub(fleet.traffic.time_alone(vehicle, from, it.goal)?)?;
        (lead >= WORTH_MOVING).then_some((lead, it.robot))
    };
    let mut likely = Vec::from_iter(setting_out.iter().filter_map(lead));
    likely.sort_by_key(|(lead, _)| std::cmp::Reverse(*lead));
    likely.into_iter().find_map(|(_, other)| {
        let mission = other
            .mission()
            .filter(|it| robot.suits(&it.request) && robot.stored.has_room_for(&it.request))?;
        let steps = &mission.request.steps;
        let time = |robot, from| Some(Estimator::on_open_routes(robot).steps(from, steps).ok()?.0);
        let gain = time(other, other.node()?)?.checked_sub(time(robot, from)?)?;
        let is_worth_it =
            gain >= WORTH_MOVING && robot.has_charged(charging::level_needed(robot, from, steps));
        is_worth_it.then_some((gain, Takeover { mission, from: other.key, to: robot.key }))
    })
}
