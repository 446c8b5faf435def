//! The dispatcher's calls about floors, doors, lifts and the alarm. What a device has said is an `Err` if its adapter
//! cannot reach it.

use std::collections::BTreeSet;

use model::{DoorState, LiftReport, Name, Now, RouteId};

use super::Dispatcher;
use crate::building::AlarmWatch;
use crate::motion::whereabouts;
use crate::{DoorMark, DoorStatus, Event, LiftStatus, Refusal, recovery};

/// The most doors on one route that is being taught.
const MAX_MARKS: usize = 100;

impl Dispatcher {
    /// What a door is doing, and is to do.
    pub fn door(&self, name: &Name) -> Result<DoorStatus, Refusal> {
        self.resources.door(&self.fleet, name)
    }

    /// What a lift is doing, and is to do.
    pub fn lift(&self, name: &Name) -> Result<LiftStatus, Refusal> {
        self.resources.lift(&self.fleet, name)
    }

    /// Whether an alarm input is on, or why that is not known.
    pub fn alarm_input(&self, name: &Name) -> Result<bool, String> {
        self.alarm.input(name, self.fleet.now())
    }

    /// The floor that a robot is on, if that is known. In a lift, it is the one where the robot boarded.
    pub fn floor_of(&self, robot: &Name) -> Option<&Name> {
        self.fleet.named(robot)?.floor()
    }

    /// The door that a robot needs a person to open.
    pub fn door_to_open(&self, robot: &Name) -> Option<&Name> {
        self.resources.door_to_open(self.fleet.named(robot)?)
    }

    /// The routes among whose views a lost robot may find itself, unless those are all the site's.
    pub fn routes_to_search(&self, robot: &Name) -> Option<Vec<RouteId>> {
        let (state, site) = (self.state(), &self.state().site);
        let has_old_views = state.upkeep.values().any(|upkeep| !upkeep.versions.is_empty());
        let robot = self.fleet.named(robot).filter(|_| site.floors().len() > 1 || has_old_views)?;
        let floors = recovery::possible_floors(robot);
        let routes = site
            .routes
            .values()
            .filter(|it| it.shape.has_views() && floors.contains(site.floor_of(it)));
        let with_looks = |id| state.upkeep_of(id).looks.iter().map(|look| look.id).chain([id]);
        Some(routes.flat_map(|route| with_looks(route.id)).collect())
    }

    /// Takes what a door has said.
    pub fn handle_door(
        &mut self,
        now: Now,
        name: &Name,
        news: Result<DoorState, String>,
    ) -> Result<(), Refusal> {
        self.catch_up(now);
        self.resources.handle_door(&self.fleet, name, news)
    }

    /// Holds a door open for an operator, for half a minute.
    pub fn handle_open_door(&mut self, now: Now, name: &Name) -> Result<(), Refusal> {
        self.catch_up(now);
        self.resources.handle_door_trial(&self.fleet, name)
    }

    /// Takes a person's word that a door is open, until the waiting robots are through or for a minute.
    pub fn handle_confirm_door(&mut self, now: Now, name: &Name) -> Result<(), Refusal> {
        self.catch_up(now);
        self.resources.handle_confirmation(&self.fleet, name)
    }

    /// Notes a door on the route that a robot is being taught. `None` forgets them all.
    pub fn handle_door_mark(
        &mut self,
        robot: &Name,
        mark: Option<DoorMark>,
    ) -> Result<(), Refusal> {
        let old = &self.robot(robot)?.door_marks;
        let marks = match mark {
            Some(mark) => Refusal::unless_room(old.len(), MAX_MARKS, "doors on this route")
                .map(|()| old.iter().cloned().chain([mark]).collect())?,
            None => Vec::new(),
        };
        if marks != *old {
            self.fleet.record(Event::DoorsMarked { robot: robot.clone(), marks });
        }
        Ok(())
    }

    /// Takes what a lift has said.
    pub fn handle_lift(
        &mut self,
        now: Now,
        name: &Name,
        news: Result<LiftReport, String>,
    ) -> Result<(), Refusal> {
        self.catch_up(now);
        self.resources.handle_lift(&self.fleet, name, news)
    }

    /// Holds a lift at a floor for an operator, for two minutes, or with `None` lets it go. A robot that stands idle in
    /// the car rides along, and is then on that floor.
    pub fn handle_call_lift(
        &mut self,
        now: Now,
        name: &Name,
        floor: Option<Name>,
    ) -> Result<(), Refusal> {
        self.catch_up(now);
        self.resources.handle_lift_trial(&mut self.fleet, name, floor)
    }

    /// Takes an operator's word that a robot is somewhere on a floor.
    pub fn handle_put_on_floor(
        &mut self,
        now: Now,
        name: &Name,
        floor: Name,
    ) -> Result<(), Refusal> {
        let key = self.fleet.roster.key(name)?;
        self.state().check_floor(&floor)?;
        self.catch_up(now);
        self.fleet.start_afresh(key);
        whereabouts::put_on_floor(&mut self.fleet, key, floor);
        Ok(())
    }

    /// Starts the alarm on some floors, or with none on the whole site. Doing so twice is harmless.
    pub fn handle_start_alarm(
        &mut self,
        now: Now,
        by: Name,
        floors: BTreeSet<Name>,
    ) -> Result<(), Refusal> {
        self.catch_up(now);
        AlarmWatch::start(&mut self.fleet, by, floors)
    }

    /// Clears the alarm on some floors, or with none on all.
    pub fn handle_clear_alarm(&mut self, now: Now, floors: &BTreeSet<Name>) -> Result<(), Refusal> {
        self.catch_up(now);
        self.alarm.clear(&mut self.fleet, floors)
    }

    /// Takes the word of an alarm input on whether it is on.
    pub fn handle_alarm_input(
        &mut self,
        now: Now,
        name: &Name,
        news: Result<bool, String>,
    ) -> Result<(), Refusal> {
        self.catch_up(now);
        self.alarm.handle_input(&mut self.fleet, name, news)
    }
}
