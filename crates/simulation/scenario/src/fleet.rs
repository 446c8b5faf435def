//! Robots, their dispatcher and their world, moved on together step by step.

use std::sync::Arc;

use behaviours::Pilot;
use dispatch::{Certainty, Dispatcher};
use geometry::Pose;
use model::{Camera, Lights, MapFix, MissionRequest, Name, Now, Order, Purpose, Step};
use navigator::Navigator;
use rand::{RngExt, SeedableRng};
use sim::{Entrant, Operator, RobotIndex, RobotSpec, Scene, Simulation, World};

use crate::building::{self, Attendant};
use crate::company::Company;
use crate::figures::Run;
use crate::file::{LightSource, MapSource, Scenario, ScenarioRobot};
use crate::headway::Headway;
use crate::maps::Maps;
use crate::observer::Observer;
use crate::photos::Album;
use crate::routes::Routes;
use crate::script::Script;
use crate::teaching::{Lesson, Track};
use crate::tutor::Tutor;
use crate::vehicles::Vehicles;
use crate::{Random, ScenarioError, Stopwatch, network, streets};

pub(crate) struct SimulatedRobot {
    pub(crate) name: Name,
    pub(crate) index: RobotIndex,
    pub(crate) spec: RobotSpec,
    pub(crate) pilot: Pilot,
    navigator: Navigator,
    /// Where it began.
    home: (Name, Pose),
    /// What its calibration found, if it made one.
    pub(crate) calibrated: Option<Camera>,
}

pub(crate) struct Fleet<'a> {
    pub(crate) scenario: &'a Scenario,
    pub(crate) world: &'a World,
    pub(crate) scene: Arc<Scene>,
    pub(crate) simulation: Simulation,
    pub(crate) dispatcher: Dispatcher,
    pub(crate) members: Vec<SimulatedRobot>,
    pub(crate) company: Company,
    pub(crate) vehicles: Vehicles,
    pub(crate) tutor: Option<Tutor<'a>>,
    /// Of the routes that are taught, taped or drawn.
    pub(crate) tracks: Vec<Track>,
    pub(crate) maps: Maps,
    pub(crate) script: Script,
    pub(crate) routes: Routes,

    album: Album,
    batches: Vec<Vec<MissionRequest>>,
    headway: Headway,
    attendant: Attendant,
}

impl<'a> Fleet<'a> {
    pub(crate) fn new(
        scenario: &'a Scenario,
        world: &'a World,
        scene: &Arc<Scene>,
        lessons: Vec<Lesson>,
        maps: Maps,
        cast: Vec<Entrant>,
        random: &mut Random,
    ) -> Result<Self, ScenarioError> {
        let mut dispatcher = Dispatcher::default();
        if scenario.imported.is_none() {
            building::enter(world, &mut dispatcher)?;
        }
        let taught = Vec::from_iter(lessons.iter().map(|lesson| lesson.track.clone()));
        let routes = Routes::new(lessons, &mut dispatcher)?;
        dispatcher.handle_renewal(None, !scenario.no_renewal)?;
        // From a copy, so that a scenario's other numbers do not depend on whether it has photos or tape.
        let mut operator = Random::seed_from_u64(!random.clone().random::<u64>());
        let album = Album::new(&scenario.photos, scene, &mut dispatcher, operator.random())?;
        let streets = streets::enter(world, &mut dispatcher, &mut operator)?;
        let mut simulation = Simulation::new(scene.clone(), random.random());
        let vehicles =
            Vehicles::enter(&scenario.vehicles, world, &mut simulation, &mut dispatcher, operator)?;
        let mut fleet = Self {
            scenario,
            world,
            scene: scene.clone(),
            tutor: scenario.lesson.as_ref().map(|lesson| Tutor::new(lesson, world)),
            maps,
            simulation,
            vehicles,
            dispatcher,
            members: Vec::new(),
            company: Company::default(),
            script: Script::new(scenario, scene, &taught, random)?,
            routes,
            album,
            batches: scenario.batches(world, &mut Random::from_rng(random))?,
            headway: Headway::default(),
            attendant: Attendant::default(),
            tracks: [taught, streets].concat(),
        };
        building::mark_doors(world, &fleet.tracks, &mut fleet.dispatcher)?;
        if let Some(building) = &scenario.imported {
            fleet.tracks.extend(crate::imported::enter(building, &mut fleet.dispatcher)?);
        }
        if scenario.lights == Some(LightSource::List) {
            fleet.maps.lights = Lights { revision: 1, lamps: scene.lights.clone() };
        }
        if scenario.map == Some(MapSource::Survey) {
            fleet.draw()?;
        }
        cast.into_iter()
            .zip(&scenario.robots)
            .try_for_each(|(entrant, robot)| fleet.enrol(entrant, robot))?;
        for companion in &scenario.companions {
            fleet.company.enrol(companion, world, &mut fleet.simulation, &mut fleet.dispatcher)?;
        }
        fleet.dispatcher.poll_events(Now::default());
        Ok(fleet)
    }

    fn enrol(&mut self, entrant: Entrant, robot: &ScenarioRobot) -> Result<(), ScenarioError> {
        let index = self.simulation.enter(&entrant)?;
        let Entrant { name, spec, place, floor, pose } = entrant;
        let home = (place.clone(), pose);
        let mut pilot = Pilot::new(spec.body(), robot.settings.clone());
        let calibrated = robot
            .calibrates
            .then(|| calibrate(&mut self.simulation, index, &mut pilot))
            .transpose()?;
        self.dispatcher.handle_connect(Now::default(), &name, pilot.profile(0), pilot.report())?;
        if !robot.unplaced {
            self.dispatcher.handle_put(Now::default(), &name, place)?;
        } else if !self.world.floors.is_empty() {
            self.dispatcher.handle_put_on_floor(Now::default(), &name, floor)?;
        }
        let navigator = Navigator::new(spec.body(), (self.members.len() as u64) << 32);
        self.members.push(SimulatedRobot { name, index, spec, pilot, navigator, home, calibrated });
        Ok(())
    }

    /// Submits each batch of missions when the one before has ended, until all have or time is up.
    pub(crate) fn run(
        mut self,
        stopwatch: &mut Stopwatch,
        seed: u64,
    ) -> Result<Run, ScenarioError> {
        let mut observer = Observer::new(&self);
        if self.scenario.map == Some(MapSource::Explore) {
            let explorers = self.members.iter().filter(|member| member.spec.body().has_laser);
            let request = |member: &SimulatedRobot| MissionRequest {
                pinned: Some(member.name.clone()),
                ..MissionRequest::of(vec![Step::Explore])
            };
            self.work_through(explorers.map(request).collect(), &mut observer, stopwatch)?;
            if !observer.conclude_exploring(&self) {
                return Ok(observer.finish(&self));
            }
            self.draw()?;
        }
        let batches = std::mem::take(&mut self.batches);
        if let Some(days) = self.scenario.ageing {
            days.run(&mut self, &batches, (&mut observer, stopwatch), seed)?;
            return Ok(observer.finish(&self));
        }
        for (index, batch) in batches.into_iter().enumerate() {
            if self.scenario.lights == Some(LightSource::Survey) {
                self.members[0].pilot.handle_order(Order::SurveyLights(index == 0))?;
            }
            self.work_through(batch, &mut observer, stopwatch)?;
        }
        Ok(observer.finish(&self))
    }

    fn draw(&mut self) -> Result<(), ScenarioError> {
        let drawn = self.maps.draw(&self.scenario.draw, self.world, &mut self.dispatcher)?;
        building::mark_doors(self.world, &drawn, &mut self.dispatcher)?;
        self.tracks.extend(drawn);
        Ok(())
    }

    /// Does what an operator would after a failure: cancels all work, and carries each robot back to where it began.
    pub(crate) fn carry_back(&mut self, stopwatch: &mut Stopwatch) -> Result<(), ScenarioError> {
        let now = self.now();
        for id in Vec::from_iter(self.dispatcher.state().open_missions().map(|mission| mission.id))
        {
            self.dispatcher.handle_cancel(now, id)?;
        }
        (0..Operator::SETTLING_STEPS).try_for_each(|_| self.step(stopwatch))?;
        let now = self.now();
        for SimulatedRobot { name, index, home: (place, pose), .. } in &self.members {
            self.simulation.carry(*index, *pose);
            self.dispatcher.handle_put(now, name, place.clone())?;
        }
        self.headway = Headway::default();
        (0..Operator::SETTLING_STEPS).try_for_each(|_| self.step(stopwatch))
    }

    pub(crate) fn work_through(
        &mut self,
        batch: Vec<MissionRequest>,
        observer: &mut Observer,
        stopwatch: &mut Stopwatch,
    ) -> Result<(), ScenarioError> {
        let now = self.now();
        let mut open = batch
            .into_iter()
            .map(|request| self.dispatcher.handle_submit(now, request))
            .collect::<Result<Vec<_>, _>>()?;
        while !open.is_empty() || (self.company.will_call() && !self.is_hopeless()) {
            open.extend(self.company.step(&mut self.simulation, &mut self.dispatcher)?);
            self.step(stopwatch)?;
            observer.observe(self);
            let (missions, is_hopeless) = (&self.dispatcher.state().missions, self.is_hopeless());
            open.extract_if(.., |id| is_hopeless || missions[id].state.has_ended())
                .for_each(|id| observer.conclude(self, &missions[&id]));
        }
        Ok(())
    }

    /// Time is up, nothing moves any more, a robot has touched something, or every robot has asked for help, which nobody in a scenario gives.
    fn is_hopeless(&self) -> bool {
        let now_s = self.simulation.now().as_secs_f64();
        let last_event_s =
            self.scenario.events.iter().map(|event| event.after_s).fold(0.0, f64::max);
        now_s >= self.scenario.time_limit_s
            || self.headway.has_ceased(now_s, last_event_s)
            || self.members.iter().any(|member| self.simulation.judge().contacts(member.index) > 0)
            || self.simulation.vehicles.iter().any(|vehicle| vehicle.contacts() > 0)
            || self
                .dispatcher
                .state()
                .robots
                .values()
                .all(|robot| robot.whereabouts.certainty == Certainty::Lost)
    }

    fn now(&self) -> Now {
        Now::steady(self.simulation.now().as_millis() as u64)
    }

    fn step(&mut self, stopwatch: &mut Stopwatch) -> Result<(), ScenarioError> {
        self.script.play(&mut self.simulation, &self.members);
        let now = self.now();
        for SimulatedRobot { name, index, pilot, .. } in &mut self.members {
            network::report(
                &mut self.dispatcher,
                now,
                name,
                pilot,
                !self.simulation.faults(*index).link_down,
            )?;
        }
        if let Some(tutor) = &mut self.tutor
            && let Some(pupil) = self.members.iter_mut().find(|it| tutor.teaches(&it.name))
        {
            tutor.step(now, pupil, &mut self.simulation, &mut self.dispatcher)?;
        }
        self.attendant.step(now, self.world, &mut self.simulation, &mut self.dispatcher)?;
        self.vehicles.drive(now, &mut self.simulation, &mut self.dispatcher)?;
        self.dispatcher.poll_events(now);
        self.vehicles.order(now, &self.dispatcher)?;
        for SimulatedRobot { name, index, pilot, navigator, .. } in &mut self.members {
            let (faults, assignment) =
                (self.simulation.faults(*index), self.dispatcher.assignment(name));
            if !faults.link_down {
                pilot.handle_assignment(if self.scenario.no_grants {
                    network::without_grants(assignment)
                } else {
                    assignment
                });
            }
            if !faults.link_down && !faults.memory_down {
                self.routes.serve(name, pilot, &mut self.dispatcher)?;
            }
            if !faults.link_down {
                network::serve_lines(pilot, &self.dispatcher.state().site, &self.maps);
                self.album.serve(pilot);
            }
            let readings = self.simulation.sense(*index);
            stopwatch(&mut || self.simulation.command(*index, pilot.step(&readings)));
            self.simulation.point(*index, pilot.gaze());
            self.maps.navigate(
                (name, self.dispatcher.floor_of(name)),
                (pilot, navigator),
                &readings,
                !faults.link_down,
            )?;
            let is_exploring = self
                .dispatcher
                .robot(name)?
                .plan
                .as_ref()
                .is_some_and(|plan| plan.purpose == Purpose::Explore);
            if let Some(pose) =
                pilot.report().on_map.and_then(MapFix::tracked).filter(|_| is_exploring)
            {
                self.maps.witness(pose.position(), self.simulation.judge().pose(*index).position());
            }
        }
        self.simulation.step();
        let is_working = |member: &&SimulatedRobot| {
            self.tutor.as_ref().is_none_or(|it| !it.teaches(&member.name))
        };
        let positions = self
            .members
            .iter()
            .filter(is_working)
            .map(|member| self.simulation.judge().pose(member.index).position());
        let positions =
            positions.chain(self.simulation.vehicles.iter().map(|it| it.pose.position()));
        let is_busy = self.company.is_busy()
            || self
                .members
                .iter()
                .map(|member| member.pilot.report())
                .any(|report| report.is_charging && report.battery < Some(1.0));
        self.headway.update(self.simulation.now().as_secs_f64(), positions.collect(), is_busy);
        Ok(())
    }
}

fn calibrate(
    simulation: &mut Simulation,
    robot: RobotIndex,
    pilot: &mut Pilot,
) -> Result<Camera, ScenarioError> {
    let mut step = |pilot: &mut Pilot| {
        let twist = pilot.step(&simulation.sense(robot));
        simulation.command(robot, twist);
        simulation.step();
        pilot.manual_ending()
    };
    step(pilot);
    pilot.handle_order(Order::Calibrate)?;
    std::iter::repeat_with(|| step(pilot)).flatten().next().transpose()?;
    let (camera, _) = pilot.take_survey()?.solve(pilot.camera())?;
    pilot.set_camera(camera);
    Ok(camera)
}
