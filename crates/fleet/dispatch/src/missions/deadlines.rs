//! Which missions must start soon to end on time, and which may end late.

use std::cell::LazyCell;

use model::{Millis, Timestamp};

use crate::estimate::time_for_rest_of_mission;
use crate::fleet::{Fleet, RobotView};
use crate::words::{length_of_time, local_time};
use crate::{Mission, MissionId, step};

/// A mission goes ahead of the queue once it has less than this to spare. That leaves time for a robot to come free.
const PRESSING: Millis = 15 * 60_000;
/// Work may take this much longer than it would with the site to itself.
const MARGIN: f64 = 1.2;
/// A mission that was at risk is so until it has this much to spare.
const RELIEF: Millis = 60_000;

/// The queued missions that go first, in order: those that can still be on time by how soon they must start, and then the rest.
pub(super) fn pressing(fleet: &Fleet) -> Vec<&Mission> {
    let wall = fleet.wall();
    let with_start =
        |mission| Some((latest_start(mission).filter(|start| *start < wall + PRESSING)?, mission));
    let mut pressing = Vec::from_iter(fleet.state().due_missions(wall).filter_map(with_start));
    pressing.sort_by_key(|(start, mission)| (mission.deadline() < Some(wall), *start));
    pressing.into_iter().map(|(_, mission)| mission).collect()
}

pub(super) fn is_pressing(mission: &Mission, wall: Timestamp) -> bool {
    latest_start(mission).is_some_and(|start| start < wall + PRESSING)
}

/// The open missions that may well end after their deadlines.
pub(crate) fn at_risk(fleet: &Fleet, was_at_risk: impl Fn(MissionId) -> bool) -> Vec<MissionId> {
    let until_one_is_free = LazyCell::new(|| {
        fleet.robots().filter(|it| it.is_heard()).map(time_left).min().unwrap_or(0)
    });
    let is_at_risk = |mission: &&Mission| {
        let Some(deadline) = mission.deadline() else { return false };
        let (start, work) = match mission.robot.as_ref().and_then(|name| fleet.named(name)) {
            Some(robot) => (fleet.wall(), time_left(robot)),
            None => (
                mission.due().max(fleet.wall() + *until_one_is_free),
                mission.expected.unwrap_or(0),
            ),
        };
        let spare = if was_at_risk(mission.id) { RELIEF } else { 0 };
        start.saturating_add((MARGIN * work as f64) as Millis + spare) > deadline
    };
    fleet.state().open_missions().filter(is_at_risk).map(|mission| mission.id).collect()
}

/// What operators are told of such a mission.
pub(crate) fn warning(fleet: &Fleet, mission: &Mission) -> String {
    let (id, deadline) = (mission.id, mission.deadline().unwrap_or_default());
    let time = local_time(deadline, fleet.clock.time_zone());
    match deadline.checked_sub(fleet.wall()) {
        Some(left) => format!(
            "mission {id} may miss its deadline, which is in {}, at {time}",
            length_of_time(left)
        ),
        None => format!("mission {id} has missed its deadline, which was at {time}"),
    }
}

fn latest_start(mission: &Mission) -> Option<Timestamp> {
    Some(
        mission
            .deadline()?
            .saturating_sub((MARGIN * mission.expected.unwrap_or(0) as f64) as Millis),
    )
}

/// What a robot's mission still takes, if nothing holds it up.
fn time_left(robot: RobotView) -> Millis {
    let Some(mission) = robot.mission() else { return 0 };
    let spent = robot.fleet.wall().saturating_sub(mission.step_began);
    let spent = spent.min(mission.step().map_or(0, |step| step::terms(step).duration));
    let whole = robot.node().and_then(|node| time_for_rest_of_mission(robot, node));
    whole.or(mission.expected).unwrap_or(0).saturating_sub(spent)
}
