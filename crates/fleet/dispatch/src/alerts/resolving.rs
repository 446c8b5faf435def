//! Seeing that the cause of an alert has gone.
//!
//! Causes whose end is one event are not looked for here: whatever records that event resolves their alerts.

use std::collections::BTreeMap;

use model::{Activity, Millis};

use super::{Alert, Cause, Concerns, resolve};
use crate::building::AlarmWatch;
use crate::charging::{self, Charging};
use crate::fleet::{Fleet, RobotView};
use crate::history::Meters;
use crate::robot::Motion;
use crate::storage::Storage;
use crate::{Certainty, MissionId};

/// An alert can overtake the report that shows its cause, and after a restart the causes must be found again. So none is
/// taken to be over sooner than this after it was first seen.
const SETTLING: Millis = 3000;
/// A robot that has come this far has got past what held it up. Edging up to that is less.
const HEADWAY_M: f64 = 1.0;
/// Beyond this many, the oldest are resolved.
const MAX_UNRESOLVED: usize = 1000;

/// The other parts that know of causes.
#[derive(Clone, Copy)]
pub(crate) struct Witnesses<'a> {
    pub(crate) concerns: &'a Concerns,
    pub(crate) meters: &'a Meters,
    pub(crate) charging: &'a Charging,
    pub(crate) storage: &'a Storage,
    pub(crate) alarm: &'a AlarmWatch,
}

/// How things stood when an alert was first seen.
#[derive(Debug, Clone, Copy, Default)]
struct Outset {
    time: Millis,
    /// How far its robot had come along routes.
    progress_m: f64,
    /// Its robot's mission and step.
    step: Option<(MissionId, usize)>,
}

/// By the id of each unresolved alert.
#[derive(Debug, Default)]
pub(crate) struct Resolver(BTreeMap<u64, Outset>);

impl Resolver {
    pub(crate) fn poll(&mut self, fleet: &mut Fleet, witnesses: Witnesses) {
        let open = &fleet.state().open_alerts;
        self.0.retain(|id, _| open.contains(id));
        let mut over = Vec::from_iter(open.iter().rev().skip(MAX_UNRESOLVED).copied());
        for (id, alert) in fleet.state().unresolved_alerts() {
            let robot = alert.robot.as_ref().and_then(|name| fleet.named(name));
            let present = Outset {
                time: fleet.now(),
                progress_m: robot.map_or(0.0, |robot| witnesses.meters.progress_m(robot.key)),
                step: robot.and_then(RobotView::mission).map(|it| (it.id, it.steps_done)),
            };
            let outset = *self.0.entry(id).or_insert(present);
            let has_moved_on =
                present.step != outset.step || present.progress_m >= outset.progress_m + HEADWAY_M;
            if present.time >= outset.time + SETTLING
                && witnesses.is_over(fleet, alert, has_moved_on)
            {
                over.push(id);
            }
        }
        over.into_iter().for_each(|id| resolve(fleet, id, None));
    }
}

impl Witnesses<'_> {
    fn is_over(self, fleet: &Fleet, alert: &Alert, has_moved_on: bool) -> bool {
        let state = fleet.state();
        // A robot that has been removed has no troubles. One that is not heard may still have any.
        let robot_is = |is_well: &dyn Fn(RobotView) -> bool| {
            let robot = alert.robot.as_ref().map(|name| fleet.named(name));
            robot.is_some_and(|robot| robot.is_none_or(|robot| robot.is_heard() && is_well(robot)))
        };
        let open_mission = || state.open_mission(alert.mission?).ok();
        match &alert.cause {
            Some(Cause::HeldUp) => {
                robot_is(&|robot| has_moved_on || self.has_nothing_to_wait_for(robot))
            }
            Some(Cause::Lost) => {
                robot_is(&|robot| robot.stored.whereabouts.certainty == Certainty::Sure)
            }
            Some(Cause::Battery) => robot_is(&|robot| {
                let is_content = self.charging.need(robot.key).level.is_none()
                    && robot.battery() >= charging::WORTH_TOPPING_UP;
                robot.report().is_charging || is_content
            }),
            Some(Cause::Fault) => robot_is(&|robot| robot.report().has_fault == Some(false)),
            Some(Cause::Stopped) => robot_is(&|robot| robot.report().activity != Activity::Stopped),
            Some(Cause::Offline) => robot_is(&|_| true),
            Some(Cause::Loaded) => {
                let robot = alert.robot.as_ref().and_then(|name| state.robots.get(name));
                robot.is_none_or(|robot| !robot.is_loaded() || robot.mission.is_some())
            }
            Some(Cause::Deadline) => {
                open_mission().is_none_or(|it| !self.concerns.is_at_risk(it.id))
            }
            Some(Cause::Uncollected(step) | Cause::Locked(step)) => {
                open_mission().is_none_or(|it| it.steps_done != *step)
            }
            Some(Cause::Queue) => state.due_missions(fleet.wall()).next().is_none(),
            Some(Cause::Schedule(name)) => {
                state.saved.get(name).is_none_or(|it| it.is_paused || it.repeat.is_none())
            }
            Some(Cause::Alarm) => state.alarm.is_none(),
            Some(Cause::AlarmInput(name)) => {
                !state.site.building.alarm_inputs.contains_key(name)
                    || self.alarm.input(name, fleet.now()).is_ok()
            }
            Some(Cause::RouteHealth) => alert
                .position
                .is_none_or(|it| state.upkeep_of(it.route).health.failing().next().is_none()),
            Some(Cause::Disk) => !self.storage.is_full(),
            Some(Cause::File(file)) => !state.files.damaged.contains_key(file),
            Some(Cause::Receiver(name)) => !state.receivers.contains_key(name),
            Some(Cause::Failure | Cause::Other) | None => false,
        }
    }

    fn has_nothing_to_wait_for(self, robot: RobotView) -> bool {
        let must_charge =
            self.charging.need(robot.key).level.is_some() && !robot.report().is_charging;
        robot.stored.mission.is_none() && robot.motion() == Motion::Standing && !must_charge
    }
}
