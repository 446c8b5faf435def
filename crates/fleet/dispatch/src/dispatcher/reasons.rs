//! Why things wait, in words that complete "It is waiting for …", and how far they have come.

use layout::Spot;
use model::{Activity, Name, Plan, Purpose, Report, Step, Task};
use traffic::{Hindrance, RobotKey, Traffic};

use super::Dispatcher;
use crate::{Certainty, Mission, MissionState};

/// A queued mission names at most this many robots.
const MAX_NAMED: usize = 3;
const SITE_STOP: &str = "the site's stop to be released";

impl Dispatcher {
    /// What holds a mission up, if anything does.
    pub fn waiting_for(&self, mission: &Mission) -> Option<String> {
        match (mission.state, &mission.robot) {
            (MissionState::Paused, _) => Some("someone to resume it".to_owned()),
            (MissionState::Queued, _)
                if mission.request.start.is_some_and(|start| start > self.wall()) =>
            {
                Some("its start time".to_owned())
            }
            (MissionState::Queued, _)
                if self.state.stop.as_ref().is_some_and(|stop| stop.released.is_empty()) =>
            {
                Some(SITE_STOP.to_owned())
            }
            (MissionState::Queued, _) => {
                let able = self
                    .keys
                    .iter()
                    .filter(|(name, key)| self.stored(**key).suits(name, &mission.request));
                let reasons: Vec<String> =
                    able.take(MAX_NAMED).map(|(_, key)| self.why_not(*key, mission)).collect();
                Some(if reasons.is_empty() {
                    "a robot that can do it to connect".to_owned()
                } else {
                    reasons.join(", or ")
                })
            }
            (MissionState::Running, Some(robot)) => self.robot_waiting_for(robot),
            _ => None,
        }
    }

    /// What holds a robot up, if anything does.
    pub fn robot_waiting_for(&self, name: &Name) -> Option<String> {
        self.robot_waits_for(self.key(name).ok()?)
    }

    /// The share of a running mission that is done, counting each step alike.
    pub fn progress(&self, mission: &Mission) -> Option<f64> {
        let key = self.key(mission.robot.as_ref().filter(|_| !mission.state.has_ended())?).ok()?;
        let (member, plan) = (&self.members[key], self.stored(key).plan.as_ref());
        let trip = plan.filter(|plan| {
            Some(plan.id) == member.report.plan
                && member.errand.is_some()
                && member.charger.is_none()
        });
        let share = trip.map_or(0.0, |plan| {
            (member.origin_m + member.report.progress_m)
                / (member.origin_m + plan.length_m()).max(1e-9)
        });
        Some(
            (mission.steps_done as f64 + share.clamp(0.0, 1.0))
                / mission.request.steps.len() as f64,
        )
    }

    pub(super) fn robot_waits_for(&self, key: RobotKey) -> Option<String> {
        let (member, mission) = (&self.members[key], self.mission_of(key));
        if !member.is_heard(self.now) {
            return mission.map(|_| format!("\"{}\" to connect", member.name));
        }
        if member.is_stopped {
            return Some(SITE_STOP.to_owned());
        }
        let has_file_to_store =
            |plan: &Plan| matches!(plan.purpose, Purpose::Picture | Purpose::Task(Task::Survey(_)));
        if !self.has_room && self.stored(key).plan.as_ref().is_some_and(has_file_to_store) {
            return Some("room on the coordinator's disk, which is full".to_owned());
        }
        let own = member.report.waiting_for.clone();
        if own.as_deref().is_some_and(|reason| reason != Report::ITS_TURN) {
            return own;
        }
        if self.stored(key).plan.is_some() {
            let ahead = self.traffic.ahead_of(key).filter(|_| own.is_some());
            return ahead.map(|other| format!("{} to pass", self.describe(other))).or(own);
        }
        let prompt = |step: &Step| match step {
            Step::Confirm { prompt, .. } => Some(format!("someone to confirm \"{prompt}\"")),
            Step::Wait(seconds) => Some(format!("{seconds} s to pass")),
            Step::Park => Some("a free parking place".to_owned()),
            _ => None,
        };
        match member.hindrance.filter(|_| mission.is_some() || member.charger.is_some()) {
            _ if mission.is_some_and(|mission| mission.state == MissionState::Paused) => {
                Some("its mission to be resumed".to_owned())
            }
            _ if mission.is_some() && !member.is_ready(self.now) => {
                Some("an operator to let it go".to_owned())
            }
            Some(Hindrance::GoalTaken(other)) => {
                Some(format!("{} to be done with its goal", self.describe(other)))
            }
            Some(Hindrance::InTheWay(other)) => {
                Some(format!("{} to get out of the way", self.describe(other)))
            }
            Some(Hindrance::Pressed) => Some("a gap in the traffic".to_owned()),
            Some(Hindrance::NoWay) => Some("a closed or blocked route to open".to_owned()),
            None if member.charge_to.is_some() && member.charger.is_none() => {
                Some("a free charger".to_owned())
            }
            None if member.charge_to.is_some() => Some("its battery to charge".to_owned()),
            None => mission?.step().and_then(prompt),
        }
    }

    /// A robot's name, and what is unusual about it.
    fn describe(&self, key: RobotKey) -> String {
        let member = &self.members[key];
        let state = match (member.report.activity, self.state.robots.get(&member.name)) {
            _ if !member.is_heard(self.now) => "is offline",
            (Activity::Manual | Activity::Teaching, _) => "is driven by hand",
            (Activity::Stopped, _) => "is held by its emergency stop",
            _ if member.is_held(self.now) => "an operator controls",
            (Activity::Searching, _) => "is finding out where it is",
            (_, Some(robot)) if robot.is_roaming() => "is off the routes",
            (_, Some(robot)) if robot.spot().is_none() => "is lost",
            (_, Some(robot))
                if robot
                    .mission
                    .is_some_and(|id| self.state.missions[&id].state == MissionState::Paused) =>
            {
                "is paused"
            }
            _ => return format!("\"{}\"", member.name),
        };
        format!("\"{}\" (which {state})", member.name)
    }

    /// Why a robot has not taken a queued mission.
    fn why_not(&self, key: RobotKey, mission: &Mission) -> String {
        let (member, robot, name) = (&self.members[key], self.stored(key), &self.members[key].name);
        let steps = &mission.request.steps;
        let has_way =
            |node| self.estimate(robot.vehicle(), node, steps, Traffic::time_alone).is_ok();
        let is_locating = robot.plan.as_ref().is_some_and(|plan| plan.purpose == Purpose::Locate);
        match (robot.mission, self.node(key)) {
            _ if !member.is_heard(self.now) => format!("\"{name}\" to connect"),
            _ if member.is_stopped => format!("\"{name}\" to be released from the site's stop"),
            _ if robot.is_drained => format!("\"{name}\" to be put back in service"),
            (Some(other), _) => format!("\"{name}\" to finish mission {other}"),
            _ if is_locating => format!("\"{name}\" to find out where it is"),
            _ if robot.is_roaming() => format!("\"{name}\" to reach a route"),
            _ if member.is_held(self.now) => format!("an operator to let go of \"{name}\""),
            _ if !member.is_ready(self.now) => {
                format!("\"{name}\", which is {}", member.report.activity)
            }
            (_, None) if robot.whereabouts.certainty == Certainty::Lost => {
                format!("\"{name}\" to be told where it is with `cicerone robot put`")
            }
            (_, Some(node)) if !has_way(node) => match self.network.spot(node) {
                Spot::At(place) => {
                    format!("an open route that takes \"{name}\" on from \"{place}\"")
                }
                Spot::On(_) => format!("an open route that takes \"{name}\" there"),
            },
            (_, Some(node))
                if member.charge_to.is_some()
                    || !self.has_charged(key, self.charge_needed(key, node, steps)) =>
            {
                format!("\"{name}\" to be charged")
            }
            _ => format!("\"{name}\" to be free"),
        }
    }
}
