//! What robots report, and what operators say about where they are.

use model::{Activity, AlertKind, Name, Outcome, Report, Sighting};

use super::Dispatcher;
use crate::allocation::Trip;
use crate::planning::Network;
use crate::robot::{Goal, Task};
use crate::{Alert, Event, MissionState, Refusal, Robot, Timestamp, Whereabouts, sightings};

/// A robot that gets lost this often on one trip, without completing a lap, is not finding itself rightly.
const MAX_SEARCHES: u32 = 4;
/// A repeated alert is looked for among this many of the latest.
const RECENT_ALERTS: usize = 1000;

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
            Some(Some(plan)) if report.plan != Some(plan.id) => self.replan(now, name, 0),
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
        match self.task(name) {
            None if matches!(report.activity, Activity::Manual | Activity::Teaching) => {
                self.locate(name, Whereabouts::Unknown)
            }
            Some(task) if report.plan == Some(task.plan.id) => {
                if report.laps > task.laps {
                    self.record(Event::LapsDriven { robot: name.clone(), laps: report.laps });
                }
                self.handle_outcome(now, name, &report);
            }
            Some(task) if task.withdrawn => {
                self.note_position(name, &previous);
                self.end_task(now, name, None);
            }
            _ => {}
        }
    }

    /// Takes an operator's word that a robot stands at a place.
    pub fn handle_put(&mut self, now: Timestamp, name: &Name, place: Name) -> Result<(), Refusal> {
        self.robot(name)?;
        self.state.site.check_place(&place)?;
        self.locate(name, Whereabouts::At(place));
        self.replan(now, name, 0);
        Ok(())
    }

    /// Keeps an alert, unless it is a repeat.
    pub fn handle_alert(&mut self, alert: Alert) -> Result<(), Refusal> {
        self.robot(&alert.robot)?;
        let mut recent = self.state.alerts.iter().rev().take(RECENT_ALERTS);
        if alert.key.is_none() || recent.all(|other| other.key != alert.key) {
            self.record(Event::AlertRaised { alert });
        }
        Ok(())
    }

    fn task(&self, name: &Name) -> Option<&Task> {
        self.state.robots.get(name)?.task.as_ref()
    }

    fn handle_outcome(&mut self, now: Timestamp, name: &Name, report: &Report) {
        let (Some(outcome), Some(task)) = (&report.outcome, self.task(name).cloned()) else {
            return;
        };
        match outcome {
            Outcome::Arrived => {
                let place = task.goal.place(&self.state.site).cloned();
                self.locate(name, place.map_or(Whereabouts::Unknown, Whereabouts::At));
                self.end_task(now, name, None);
            }
            Outcome::Lost(sightings) => self.handle_lost(now, name, &task, sightings),
            Outcome::Failed(reason) => {
                self.note_position(name, report);
                // A robot that could not make way would be asked again at once, and for ever.
                if task.mission.is_none() {
                    self.locate(name, Whereabouts::Lost);
                }
                self.end_task(now, name, Some(reason.clone()));
            }
        }
    }

    /// Replans from where a robot has found itself, or else asks for help.
    fn handle_lost(&mut self, now: Timestamp, name: &Name, task: &Task, sightings: &[Sighting]) {
        let network = Network::new(&self.state.site);
        let spots: Vec<_> = sightings::agreed(&self.state.site, sightings)
            .into_iter()
            .map(Whereabouts::On)
            .collect();
        let way_m = |spot| network.way(spot, &task.goal).map_or(f64::MAX, |way| way.length_m);
        let best = spots.iter().min_by(|a, b| way_m(a).total_cmp(&way_m(b))).cloned();
        let why = match best {
            Some(_) if task.searches >= MAX_SEARCHES => "it keeps losing its way",
            Some(spot) => {
                self.locate(name, spot);
                return self.replan(now, name, task.searches + 1);
            }
            None if sightings.is_empty() => "it recognises nothing around it",
            None => "it could be in several spots that look alike",
        };
        self.locate(name, Whereabouts::Lost);
        let message = format!("{why}; take it to a place, and say so with `cicerone robot put`");
        let alert = Alert {
            robot: name.clone(),
            key: None,
            kind: AlertKind::Lost,
            message,
            position: None,
            at: now,
        };
        self.record(Event::AlertRaised { alert });
        self.end_task(now, name, Some(format!("\"{name}\" is lost: {why}")));
    }

    pub(super) fn locate(&mut self, name: &Name, whereabouts: Whereabouts) {
        if self.robot(name).is_ok_and(|robot| robot.whereabouts != whereabouts) {
            self.record(Event::RobotLocated { robot: name.clone(), whereabouts });
        }
    }

    /// Stores how far a robot had come with its present plan.
    fn note_position(&mut self, name: &Name, report: &Report) {
        let is_current = self.task(name).is_some_and(|task| Some(task.plan.id) == report.plan);
        let is_on_site = |at: &model::RoutePosition| self.state.site.routes.contains_key(&at.route);
        if let Some(position) = report.position.filter(|at| is_current && is_on_site(at)) {
            self.locate(name, Whereabouts::On(position));
        }
    }

    /// Gives a robot a new plan for what is left of its task, from where it is now believed to be.
    fn replan(&mut self, now: Timestamp, name: &Name, searches: u32) {
        let Some(task) = self.task(name).cloned() else { return };
        let goal = task.goal.after_laps(task.laps);
        let way = Network::new(&self.state.site).way(&self.state.robots[name].whereabouts, &goal);
        match way.filter(|_| !task.withdrawn && goal != Goal::Locate) {
            Some(way) => self.give(
                now,
                Trip { robot: name.clone(), goal, way, mission: task.mission },
                searches,
            ),
            None => self.end_task(
                now,
                name,
                Some(format!("no route leads on from where \"{name}\" is")),
            ),
        }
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
