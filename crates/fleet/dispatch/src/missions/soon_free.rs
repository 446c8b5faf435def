//! Busy robots that a mission had better wait for than go to a free one far away.

use model::{Millis, Step};
use traffic::{Node, RobotKey, Time};

use crate::charging::{self, Charging};
use crate::estimate::Estimator;
use crate::fleet::{Fleet, RobotView};
use crate::{Mission, step};

/// A mission waits for a robot that is expected to be free within this, and to finish it this much sooner. For less, it is not
/// worth a free robot standing idle.
const SOON: Millis = 90_000;
const WORTH_WAITING: Millis = 60_000;
/// A robot that has got nowhere for this long is not expected to arrive when it was planned to.
const STALLED: Millis = 15_000;

/// Each with the time until it is free, and where it is then.
pub(super) struct SoonFree<'a>(Vec<(RobotView<'a>, Millis, Node)>);

impl<'a> SoonFree<'a> {
    pub(super) fn new(fleet: &'a Fleet, charging: &Charging) -> Self {
        let with_end = |robot: RobotView<'a>| {
            let left = time_left(robot).filter(|left| *left <= SOON)?;
            Some((robot, left, robot.itinerary()?.last().node))
        };
        let fit = fleet.robots().filter(|robot| super::allocation::is_fit(*robot, charging));
        Self(fit.filter_map(with_end).collect())
    }

    /// Sets aside the robot that a mission is pinned to, since that will do it before any later one.
    pub(super) fn take_pinned(&mut self, mission: &Mission) {
        if let Some(name) = &mission.request.pinned {
            self.0.retain(|(robot, ..)| robot.name() != name);
        }
    }

    /// Sets aside the robot that would finish a mission soonest, if that is well before a free one that takes so long.
    pub(super) fn take_for(&mut self, mission: &Mission, free_takes: Time) -> Option<RobotKey> {
        let (request, steps) = (&mission.request, &mission.request.steps);
        let offer = |(index, &(robot, left, from)): (usize, &(RobotView, Millis, Node))| {
            (robot.suits(request) && robot.stored.has_room_for(request)).then_some(())?;
            let time = left + Estimator::on_open_routes(robot).steps(from, steps).ok()?.0;
            let is_charged = || robot.has_charged(charging::level_needed(robot, from, steps));
            (time + WORTH_WAITING <= free_takes && is_charged()).then_some((time, index))
        };
        let (_, index) = self.0.iter().enumerate().filter_map(offer).min()?;
        Some(self.0.remove(index).0.key)
    }
}

/// How long a robot's mission still takes, if it is on its last trip or past it, and nothing that is left depends on anyone else.
fn time_left(robot: RobotView) -> Option<Millis> {
    let (mission, now) = (robot.running_mission()?, robot.fleet.now());
    let duration = |step: &Step| matches!(step, Step::Wait(_)).then(|| step::terms(step).duration);
    let (present, later) = mission.steps_left().split_first()?;
    let later: Millis = later.iter().map(duration).sum::<Option<_>>()?;
    let present = match present {
        Step::Go(_) => {
            let own = robot.trip().filter(|own| robot.live.course.purpose_of(own).is_some())?;
            (now < robot.live.attempt.last_headway() + STALLED).then_some(())?;
            own.last().arrive.saturating_sub(now)
        }
        step => {
            duration(step)?.saturating_sub(robot.fleet.wall().saturating_sub(mission.step_began))
        }
    };
    Some(present + later)
}
