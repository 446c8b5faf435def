//! The dispatcher's calls about missions.

use model::{MissionRequest, Name, Now, Plan, Purpose, Task, Timestamp};

use super::Dispatcher;
use crate::missions::{admission, amending, confirming, life, parcels, schedules, visitors};
use crate::{
    Addition, Choices, Confirmation, Event, Mission, MissionId, Refusal, Repeat, Saved,
    ScheduleChange, SurveyMap, Wish,
};

impl Dispatcher {
    /// The mission with this number.
    pub fn mission(&self, id: MissionId) -> Result<&Mission, Refusal> {
        self.state().mission(id)
    }

    /// What holds a mission up, if anything does.
    pub fn waiting_for(&self, mission: &Mission) -> Option<String> {
        self.reasons().of_mission(mission)
    }

    /// The share of a running mission that is done, counting each step alike.
    pub fn progress(&self, mission: &Mission) -> Option<f64> {
        let robot =
            self.fleet.named(mission.robot.as_ref().filter(|_| !mission.state.has_ended())?)?;
        let course = &robot.live.course;
        let is_for_the_step = robot.knows_its_plan()
            && course.has_own_trip()
            && self.charging.need(robot.key).charger.is_none();
        let share = robot.stored.plan.as_ref().filter(|_| is_for_the_step).map_or(0.0, |plan| {
            course.odometer_m(robot.report().progress_m())
                / course.odometer_m(plan.length_m()).max(1e-9)
        });
        Some(
            (mission.steps_done as f64 + share.clamp(0.0, 1.0))
                / mission.request.steps.len() as f64,
        )
    }

    /// Accepts a mission, or finds the one that this request was accepted as before.
    pub fn handle_submit(
        &mut self,
        now: Now,
        request: MissionRequest,
    ) -> Result<MissionId, Refusal> {
        self.catch_up(now);
        admission::submit(&mut self.fleet, request)
    }

    /// Cancels a mission, and stops its robot. Doing so twice is harmless.
    pub fn handle_cancel(&mut self, now: Now, id: MissionId) -> Result<(), Refusal> {
        self.catch_up(now);
        life::cancel(&mut self.fleet, id)
    }

    /// Holds a mission and its robot where they are, or lets them go on. Doing so twice is harmless.
    pub fn handle_pause(
        &mut self,
        now: Now,
        id: MissionId,
        is_paused: bool,
    ) -> Result<(), Refusal> {
        self.catch_up(now);
        life::pause(&mut self.fleet, id, is_paused)
    }

    /// Takes someone's confirmation. A wrong code is refused, and counted.
    pub fn handle_confirm(
        &mut self,
        now: Now,
        id: MissionId,
        confirmation: &Confirmation,
    ) -> Result<(), Refusal> {
        self.catch_up(now);
        confirming::confirm(&mut self.fleet, id, confirmation)
    }

    /// Adds steps to a mission that has not ended.
    pub fn handle_add_steps(
        &mut self,
        now: Now,
        id: MissionId,
        addition: Addition,
    ) -> Result<(), Refusal> {
        self.catch_up(now);
        amending::add_steps(&mut self.fleet, id, addition)
    }

    /// Submits a mission that has ended once more: all of it, or if it `resumes`, what it has left undone.
    pub fn handle_rerun(
        &mut self,
        now: Now,
        id: MissionId,
        resumes: bool,
        request_id: Option<Name>,
    ) -> Result<MissionId, Refusal> {
        self.catch_up(now);
        amending::rerun(&mut self.fleet, id, resumes, request_id)
    }

    /// Has a mission's parcel taken back to where it was loaded, and returns the mission that does so.
    pub fn handle_send_back(&mut self, now: Now, id: MissionId) -> Result<MissionId, Refusal> {
        self.catch_up(now);
        parcels::send_back(&mut self.fleet, id)
    }

    /// Takes an outside machine's signal, and returns the missions whose robots were waiting for it.
    pub fn handle_signal(&mut self, now: Now, signal: &Name) -> Vec<MissionId> {
        self.catch_up(now);
        life::signal(&mut self.fleet, signal)
    }

    /// Keeps the W3C context of a mission's trace, so that the trace goes on after a restart.
    pub fn handle_trace(&mut self, id: MissionId, traceparent: String) {
        self.fleet.record(Event::MissionTraced { id, traceparent });
    }

    /// When a saved mission next runs by itself.
    pub fn next_run(&self, saved: &Saved) -> Option<Timestamp> {
        schedules::next_run(&self.fleet.clock, saved)
    }

    /// Keeps a mission under a name, in place of any that has it.
    pub fn handle_save_mission(
        &mut self,
        now: Now,
        name: Name,
        request: MissionRequest,
        repeat: Option<Repeat>,
        is_for_visitors: bool,
    ) -> Result<(), Refusal> {
        self.catch_up(now);
        schedules::save(&mut self.fleet, name, request, repeat, is_for_visitors)
    }

    /// Changes when a saved mission runs, or who is offered it.
    pub fn handle_change_saved(
        &mut self,
        now: Now,
        name: Name,
        change: ScheduleChange,
    ) -> Result<(), Refusal> {
        self.catch_up(now);
        schedules::change(&mut self.fleet, name, change)
    }

    /// Drops a saved mission. Its runs go on.
    pub fn handle_delete_saved(&mut self, name: Name) -> Result<(), Refusal> {
        self.state().saved(&name)?;
        self.fleet.record(Event::MissionForgotten { name });
        Ok(())
    }

    /// What a robot offers visitors: nothing, if it does not know where it is. A person's one choice is the place
    /// that they are near.
    pub fn choices(&self, name: &Name) -> Result<Choices, Refusal> {
        Ok(visitors::choices(self.fleet.robot(self.fleet.roster.key(name)?)))
    }

    /// Whether a robot is free, and has no mission waiting for it alone.
    pub fn takes_visitors(&self, name: &Name) -> bool {
        self.fleet.named(name).is_some_and(|robot| visitors::takes_visitors(robot, &self.charging))
    }

    /// Submits what a visitor has chosen on the screen that is known as `by`.
    pub fn handle_visit(
        &mut self,
        now: Now,
        robot: Name,
        by: Name,
        wish: Wish,
    ) -> Result<MissionId, Refusal> {
        self.catch_up(now);
        visitors::grant_wish(&mut self.fleet, &self.charging, robot, by, wish)
    }

    /// Sends a robot to the place that a person is near, unless `by` has one coming there already.
    pub fn handle_call(&mut self, now: Now, person: &Name, by: Name) -> Result<MissionId, Refusal> {
        self.catch_up(now);
        visitors::call_robot(&mut self.fleet, person, by)
    }

    /// The mission that still wants the map of a vehicle's plan.
    pub fn wants_survey(&self, name: &Name, plan: u64) -> Option<MissionId> {
        let robot = self.fleet.named(name)?;
        let is_asked =
            |own: &Plan| own.id == plan && matches!(own.purpose, Purpose::Task(Task::Survey(_)));
        let mission =
            robot.mission().filter(|_| robot.stored.plan.as_ref().is_some_and(is_asked))?;
        mission.surveys.iter().all(|map| map.plan != plan).then_some(mission.id)
    }

    /// Keeps a survey's map with its mission, unless it is a repeat or no longer wanted.
    pub fn handle_survey(&mut self, name: &Name, map: SurveyMap) {
        if let Some(id) = self.wants_survey(name, map.plan) {
            self.fleet.record(Event::SurveyMade { id, map });
        }
    }
}
