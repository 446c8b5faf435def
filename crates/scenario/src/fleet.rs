//! Robots, their dispatcher and their world, moved on together step by step.

use std::sync::Arc;

use behaviours::Pilot;
use dispatch::{Dispatcher, MissionRequest, Timestamp};
use model::Name;
use rand::RngExt;
use sim::{Entrant, Event, RobotIndex, Scene, Simulation, World};

use crate::figures::{Observer, Run};
use crate::file::{Scenario, ScenarioEvent};
use crate::teaching::Lesson;
use crate::{Random, ScenarioError};

pub(crate) struct Member {
    pub(crate) name: Name,
    pub(crate) index: RobotIndex,
    pub(crate) pilot: Pilot,
}

pub(crate) struct Fleet<'a> {
    scenario: &'a Scenario,
    pub(crate) simulation: Simulation,
    pub(crate) dispatcher: Dispatcher,
    pub(crate) members: Vec<Member>,
    pub(crate) lessons: Vec<Lesson>,
    pending_events: Vec<&'a ScenarioEvent>,
}

impl<'a> Fleet<'a> {
    pub(crate) fn new(
        scenario: &'a Scenario,
        world: &World,
        scene: &Arc<Scene>,
        lessons: Vec<Lesson>,
        cast: Vec<Entrant>,
        random: &mut Random,
    ) -> Result<Self, ScenarioError> {
        let mut dispatcher = Dispatcher::default();
        for place in &world.places {
            dispatcher.handle_set_place(place.name.clone(), place.kind);
        }
        for lesson in &lessons {
            dispatcher.handle_save_route(lesson.route.clone(), false)?;
        }
        let simulation = Simulation::new(scene.clone(), random.random());
        let pending_events = scenario.events.iter().collect();
        let mut fleet =
            Self { scenario, simulation, dispatcher, members: Vec::new(), lessons, pending_events };
        cast.into_iter().try_for_each(|entrant| fleet.enrol(entrant))?;
        let [dimmest, brightest] = scenario.light;
        fleet
            .simulation
            .apply(&Event::Light(random.random_range(dimmest..=brightest)), fleet.members[0].index);
        Ok(fleet)
    }

    fn enrol(&mut self, Entrant { name, spec, place, pose }: Entrant) -> Result<(), ScenarioError> {
        let (index, pilot) = (self.simulation.add_robot(&spec, pose)?, Pilot::new(spec.body()));
        self.dispatcher.handle_connect(0, &name, pilot.report())?;
        self.dispatcher.handle_put(0, &name, place)?;
        self.members.push(Member { name, index, pilot });
        Ok(())
    }

    /// Submits each mission when the one before has ended, until all have or time is up.
    pub(crate) fn run(mut self) -> Result<Run, ScenarioError> {
        let mut observer = Observer::new(&self);
        for mission in &self.scenario.missions {
            let request = MissionRequest {
                place: mission.go.clone(),
                pinned: mission.robot.clone(),
                request_id: None,
            };
            let id = self.dispatcher.handle_submit(self.now(), request)?;
            while !self.dispatcher.mission(id)?.state.has_ended()
                && self.simulation.now().as_secs_f64() < self.scenario.time_limit_s
            {
                self.step()?;
                observer.observe(&self);
            }
            observer.conclude(&self, self.dispatcher.mission(id)?);
        }
        Ok(observer.finish(&self))
    }

    fn now(&self) -> Timestamp {
        self.simulation.now().as_millis() as Timestamp
    }

    fn step(&mut self) -> Result<(), ScenarioError> {
        self.trigger_events();
        self.dispatcher.poll_events();
        let now = self.now();
        for Member { name, index, pilot } in &mut self.members {
            pilot.handle_plan(self.dispatcher.robot(name)?.plan().cloned());
            if let Some(lesson) =
                self.lessons.iter().find(|lesson| Some(lesson.route.id) == pilot.wanted_route())
            {
                pilot.handle_route(lesson.route.id, Ok(lesson.course.clone()));
            }
            let twist = pilot.step(&self.simulation.sense(*index));
            self.simulation.command(*index, twist);
            self.dispatcher.handle_report(now, name, pilot.report());
        }
        self.simulation.step();
        Ok(())
    }

    fn trigger_events(&mut self) {
        let Self { simulation, members, pending_events, .. } = self;
        pending_events.retain(|event| {
            let named = members.iter().find(|member| Some(&member.name) == event.robot.as_ref());
            let robot = named.unwrap_or(&members[0]).index;
            let is_due = simulation.now().as_secs_f64() >= event.after_s
                && simulation.judge().driven_m(robot) >= event.after_m;
            if is_due {
                simulation.apply(&event.then, robot);
            }
            !is_due
        });
    }
}
