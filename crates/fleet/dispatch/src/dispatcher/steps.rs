//! Taking missions through their steps, to their one end.

use layout::Spot;
use model::{PlaceKind, Step};
use traffic::RobotKey;

use super::Dispatcher;
use crate::{Event, Mission, MissionId, MissionState, UnseenArrival};

impl Dispatcher {
    /// Ends each step whose end the coordinator can see for itself.
    pub(super) fn advance_steps(&mut self) {
        for key in self.all_keys() {
            while let Some(mission) =
                self.mission_of(key).filter(|mission| mission.state == MissionState::Running)
            {
                match mission.step() {
                    Some(Step::Confirm { prompt, timeout_s: Some(seconds) })
                        if self.has_lasted(key, mission, *seconds) =>
                    {
                        self.fail(
                            mission.id,
                            format!("nobody confirmed \"{prompt}\" within {seconds} s"),
                        );
                    }
                    Some(step @ Step::Follow { robot, .. }) if self.venture_for(step).is_none() => {
                        self.fail(
                            mission.id,
                            format!("\"{robot}\" is gone, or no longer wears a marker"),
                        );
                    }
                    Some(Step::Follow { .. }) if self.members[key].is_battery_reported => {
                        self.fail(mission.id, "the follower's battery is nearly flat".to_owned());
                    }
                    Some(step @ Step::Follow { .. }) if self.is_done(key, mission, step) => {
                        self.halt(key);
                        self.finish_step(key);
                    }
                    Some(step) if self.is_done(key, mission, step) => self.finish_step(key),
                    _ => break,
                }
            }
        }
    }

    fn is_done(&self, key: RobotKey, mission: &Mission, step: &Step) -> bool {
        match step {
            Step::Go(place) => {
                self.resting_at(key).is_some_and(|node| Some(node) == self.network.place(place))
                    && self.members[key].is_ready(self.now)
            }
            Step::Park => self
                .resting_at(key)
                .is_some_and(|node| self.network.kind(node) == Some(PlaceKind::Parking)),
            Step::Wait(seconds) => self.has_lasted(key, mission, *seconds),
            Step::Charge(level) => self.stored(key).plan.is_none() && self.has_charged(key, *level),
            Step::Patrol { laps, until, seconds, .. } => {
                let is_time_up = until.is_some_and(|until| self.wall() >= until)
                    || seconds.is_some_and(|seconds| self.has_lasted(key, mission, seconds));
                let is_between_laps = mission.laps > 0
                    && self.resting_at(key).is_some_and(|node| self.network.kind(node).is_some());
                laps.is_some_and(|laps| mission.laps >= laps) || (is_time_up && is_between_laps)
            }
            Step::Follow { seconds, .. } => {
                seconds.is_some_and(|seconds| self.has_lasted(key, mission, seconds))
            }
            Step::Confirm { .. }
            | Step::Say(_)
            | Step::Picture
            | Step::Explore
            | Step::Task(_)
            | Step::Photo { .. } => false,
        }
    }

    /// For a robot whose trip has just ended so. A stop on the way to somewhere else is no arrival.
    pub(super) fn note_unseen_arrival(&mut self, key: RobotKey, uncertainty_m: f64) {
        let (Some(mission), Some(Spot::At(place))) =
            (self.mission_of(key), self.stored(key).spot())
        else {
            return;
        };
        if !matches!(mission.step(), Some(Step::Go(goal)) if goal != place) {
            let arrival =
                UnseenArrival { step: mission.steps_done, place: place.clone(), uncertainty_m };
            self.record(Event::ArrivedUnseen { id: mission.id, arrival });
        }
    }

    pub(super) fn finish_step(&mut self, key: RobotKey) {
        let Some(id) = self.stored(key).mission else { return };
        self.record(Event::StepDone { id, at: self.wall() });
        self.members[key].start_afresh(self.now);
        if self.state.missions[&id].step().is_none() {
            self.end_mission(id, MissionState::Succeeded, None);
        }
    }

    pub(super) fn fail(&mut self, id: MissionId, failure: String) {
        self.end_mission(id, MissionState::Failed, Some(failure));
    }

    pub(super) fn end_mission(
        &mut self,
        id: MissionId,
        state: MissionState,
        failure: Option<String>,
    ) {
        self.stop_work_on(id);
        self.record(Event::MissionEnded { id, state, failure, at: self.wall() });
    }

    /// Stops the robot that has a mission, if one has.
    pub(super) fn stop_work_on(&mut self, id: MissionId) {
        let Some(key) =
            self.state.missions[&id].robot.as_ref().and_then(|name| self.key(name).ok())
        else {
            return;
        };
        self.halt(key);
        self.members[key].start_afresh(self.now);
    }

    /// Puts a robot's mission back in the queue, if it has not begun and another robot may do it.
    pub(super) fn hand_over(&mut self, key: RobotKey) -> bool {
        let may_take_over = |mission: &Mission| {
            let mut others =
                self.state.robots.iter().filter(|(name, _)| **name != self.members[key].name);
            !mission.has_begun() && others.any(|(name, robot)| robot.suits(name, &mission.request))
        };
        let Some(id) =
            self.mission_of(key).filter(|mission| may_take_over(mission)).map(|mission| mission.id)
        else {
            return false;
        };
        self.stop_work_on(id);
        self.record(Event::MissionRequeued { id, at: self.wall() });
        true
    }

    /// For a robot that cannot go on.
    pub(super) fn abandon_mission(&mut self, key: RobotKey, failure: String) {
        if !self.hand_over(key)
            && let Some(id) = self.stored(key).mission
        {
            self.fail(id, failure);
        }
    }

    /// For a robot that has no way to its goal now. It waits if closed routes are all that is wrong.
    pub(super) fn give_up_if_hopeless(&mut self, key: RobotKey) {
        if self.node(key).is_some_and(|node| self.time_for_rest_of_mission(key, node).is_none()) {
            self.abandon_mission(
                key,
                format!("no route leads on from where \"{}\" is", self.members[key].name),
            );
        } else {
            self.hand_over(key);
        }
    }
}
