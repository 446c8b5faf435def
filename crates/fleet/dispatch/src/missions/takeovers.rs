//! Missions that have not begun, and that a free robot could begin much sooner than the one that is on its way.

use std::collections::BTreeMap;

use model::{Millis, Step};
use traffic::{Node, RobotKey, Time};

use crate::Mission;
use crate::charging;
use crate::estimate::Estimator;
use crate::fleet::{Fleet, RobotView};

/// A mission moves to a robot that would finish it this much sooner. That pays for stopping the other, and keeps a mission
/// from going to and fro.
const WORTH_MOVING: Time = 30_000;
/// A free robot looks this often, among this many nearest nodes, and so many robots look in one poll.
const LOOK_EVERY: Millis = 10_000;
const MOST_NODES: usize = 5000;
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
        let mut setting_out = BTreeMap::<Node, Vec<RobotView>>::new();
        for (goal, robot) in fleet.robots().filter_map(|robot| Some((first_goal(robot)?, robot))) {
            setting_out.entry(goal).or_default().push(robot);
        }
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

/// Where a robot is going, if that is the first step of a mission that another could take over.
fn first_goal(robot: RobotView) -> Option<Node> {
    let mission =
        robot.running_mission().filter(|it| !it.has_begun() && it.request.pinned.is_none())?;
    let Step::Go(place) = mission.step()? else { return None };
    robot.fleet.network.goal(place, robot.stored.vehicle()).filter(|_| robot.ride().is_none())
}

/// The takeover that a robot gains most by, with that gain.
fn best_for<'a>(
    robot: RobotView<'a>,
    setting_out: &BTreeMap<Node, Vec<RobotView<'a>>>,
) -> Option<(Time, Takeover<'a>)> {
    let (fleet, from) = (robot.fleet, robot.spot().and(robot.itinerary())?.grant_end().node);
    let near = fleet.traffic.nearest_first(robot.stored.vehicle(), from).take(MOST_NODES);
    let others = near
        .filter_map(|(node, time)| Some((setting_out.get(&fleet.network.original(node))?, time)));
    // The planned arrival costs no table of distances, and is never much sooner than the time alone.
    let lead = |other: RobotView, time: Time| {
        let own = other.trip().filter(|own| other.live.course.purpose_of(own).is_some());
        let goal = first_goal(other)?;
        let left = own.map(|own| own.last().arrive.saturating_sub(fleet.now()));
        let left =
            left.or_else(|| fleet.traffic.time_alone(other.stored.vehicle(), other.node()?, goal))?;
        left.checked_sub(time).filter(|lead| *lead >= WORTH_MOVING)
    };
    let pairs = others.flat_map(|(others, time)| others.iter().map(move |other| (*other, time)));
    let mut likely =
        Vec::from_iter(pairs.filter_map(|(other, time)| Some((lead(other, time)?, other))));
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
