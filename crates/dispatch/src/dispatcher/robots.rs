//! What robots report, and what operators say about where they are.

use model::{Activity, Name, Outcome, Report};

use super::Dispatcher;
use crate::allocation::Trip;
use crate::planning::Network;
use crate::robot::Task;
use crate::{Event, MissionState, Refusal, Robot, Timestamp, Whereabouts};

impl Dispatcher {
    /// The robot with this name.
    pub fn robot(&self, name: &Name) -> Result<&Robot, Refusal> {
        self.state.robots.get(name).ok_or_else(|| Refusal::UnknownRobot(name.clone()))
    }

    /// What a robot last said, if it is connected.
    pub fn report(&self, name: &Name) -> Option<&Report> {
        self.reports.get(name)
    }

    /// Lets a robot in, with its first report.
    pub fn handle_connect(
        &mut self,
        now: Timestamp,
        name: &Name,
        report: Report,
    ) -> Result<(), Refusal> {
        if self.reports.contains_key(name) {
            return Err(Refusal::RobotConnected(name.clone()));
        }
        match self.state.robots.get(name).map(Robot::plan) {
            None => self.record(Event::RobotLocated {
                robot: name.clone(),
                whereabouts: Whereabouts::Unknown,
            }),
            // A robot that restarted on the way has forgotten how far it came.
            Some(Some(plan)) if report.plan != Some(plan.id) => self.replan(now, name),
            Some(_) => {}
        }
        self.reports.insert(name.clone(), Report::default());
        self.stirred = true;
        self.handle_report(now, name, report);
        Ok(())
    }

    /// Notes that a robot's link is down. It keeps its task, since it may well be driving on.
    pub fn handle_disconnect(&mut self, name: &Name) {
        if let Some(report) = self.reports.remove(name) {
            self.note_position(name, &report);
        }
    }

    /// Takes a connected robot's word on itself.
    pub fn handle_report(&mut self, now: Timestamp, name: &Name, report: Report) {
        let Some(known) = self.reports.get_mut(name) else { return };
        let previous = std::mem::replace(known, report.clone());
        self.stirred |= previous.activity != report.activity;
        let Some(task) = self.task(name).cloned() else {
            if matches!(report.activity, Activity::Manual | Activity::Teaching) {
                self.locate(name, Whereabouts::Unknown);
            }
            return;
        };
        match report.outcome.as_ref().filter(|_| report.plan == Some(task.plan.id)) {
            Some(Outcome::Arrived) => {
                self.locate(name, Whereabouts::At(task.goal));
                self.end_task(now, name, None);
            }
            Some(Outcome::Lost) => {
                self.locate(name, Whereabouts::Lost);
                self.end_task(now, name, Some(format!("\"{name}\" is lost")));
            }
            Some(Outcome::Failed(reason)) => {
                self.note_position(name, &report);
                self.end_failed_trip(now, name, &task, reason);
            }
            None if task.withdrawn && report.plan != Some(task.plan.id) => {
                self.note_position(name, &previous);
                self.end_task(now, name, None);
            }
            None => {}
        }
    }

    /// Takes an operator's word that a robot stands at a place.
    pub fn handle_put(&mut self, now: Timestamp, name: &Name, place: Name) -> Result<(), Refusal> {
        self.robot(name)?;
        self.state.site.check_place(&place)?;
        self.locate(name, Whereabouts::At(place));
        self.replan(now, name);
        Ok(())
    }

    fn task(&self, name: &Name) -> Option<&Task> {
        self.state.robots.get(name)?.task.as_ref()
    }

    fn locate(&mut self, name: &Name, whereabouts: Whereabouts) {
        if self.robot(name).is_ok_and(|robot| robot.whereabouts != whereabouts) {
            self.record(Event::RobotLocated { robot: name.clone(), whereabouts });
        }
    }

    /// Stores how far a robot had come with its present plan.
    fn note_position(&mut self, name: &Name, report: &Report) {
        let is_current = self.task(name).is_some_and(|task| Some(task.plan.id) == report.plan);
        if let Some(position) = report
            .position
            .filter(|at| is_current && self.state.site.routes.contains_key(&at.route))
        {
            self.locate(name, Whereabouts::On(position));
        }
    }

    /// Gives a robot a new plan for the task that it has, from where it is now believed to be.
    fn replan(&mut self, now: Timestamp, name: &Name) {
        let Some(Task { goal, mission, withdrawn, .. }) = self.task(name).cloned() else { return };
        let way = Network::new(&self.state.site).way(&self.state.robots[name].whereabouts, &goal);
        match way.filter(|_| !withdrawn) {
            Some(way) => self.give(Trip { robot: name.clone(), goal, way, mission }),
            None => self.end_task(
                now,
                name,
                Some(format!("no route takes \"{name}\" on to \"{goal}\"")),
            ),
        }
    }

    fn end_failed_trip(&mut self, now: Timestamp, name: &Name, task: &Task, reason: &str) {
        // A robot that could not make way would be asked again at once, and for ever.
        if task.mission.is_none() {
            self.locate(name, Whereabouts::Unknown);
        }
        self.end_task(now, name, Some(reason.to_owned()));
    }

    /// Ends a robot's task, and the mission that it served unless that has ended already.
    fn end_task(&mut self, now: Timestamp, name: &Name, failure: Option<String>) {
        if let Some(id) = self.state.robots.get(name).and_then(Robot::mission) {
            let state =
                if failure.is_some() { MissionState::Failed } else { MissionState::Succeeded };
            self.record(Event::MissionEnded { id, state, failure, at: now });
        }
        self.record(Event::TaskEnded { robot: name.clone() });
    }
}
