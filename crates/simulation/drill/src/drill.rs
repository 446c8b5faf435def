//! Fake robots, their links and their dispatcher, moved on together.

use std::sync::Arc;

use dispatch::{Dispatcher, Event, MissionId, SiteStop, State};
use geometry::Point;
use jiff::tz::TimeZone;
use model::{Activity, Millis, MissionRequest, Name, Now, Report, RideStage, Timestamp};
use rand::SeedableRng;
use vda5050::{Chart, Settings};

use crate::fake_building::Passenger;
use crate::link::{Downlink, Pipe};
use crate::referee::Referee;
use crate::{
    FakeBuilding, FakeRobot, FakeVehicle, LinkedVehicle, Random, Sketch, Violation, Weather,
};

/// Robots report at every step.
const STEP: Millis = 200;
/// As in the services: how often an unchanged assignment is repeated, and how soon a cut link is noticed.
const REPEAT: Millis = 1000;
const NOTICING: Millis = 8000;

#[derive(Debug)]
struct LinkedRobot {
    name: Name,
    fake_robot: FakeRobot,
    up: Pipe<Report>,
    down: Pipe<Downlink>,
    /// The last message that was sent, and when.
    sent: Option<(Millis, Downlink)>,
    /// When its link was cut, and when it comes back.
    cut: Option<(Millis, Millis)>,
}

/// A fleet of fake robots. Each step fails if it breaks a guarantee.
#[derive(Debug)]
pub struct Drill {
    /// Whatever an operator asks of it takes effect in the next step.
    pub dispatcher: Dispatcher,
    /// The coordinator's clocks, which begin at 0. The calendar may be set at will.
    pub now: Now,
    /// How bad the links are.
    pub weather: Weather,
    /// Every event that has been stored since the snapshot.
    pub journal: Vec<Event>,
    /// How many assignments have been sent.
    pub assignments_sent: u64,
    /// The site's doors and lifts.
    pub building: FakeBuilding,
    /// The other makers' vehicles.
    pub vehicles: Vec<LinkedVehicle>,
    snapshot: State,
    pub(crate) sketch: Sketch,
    robots: Vec<LinkedRobot>,
    referee: Referee,
    random: Random,
}

impl Drill {
    /// A site with a robot at each of some places, called `r0`, `r1` and so on. `build` may change each.
    pub fn new(
        sketch: Sketch,
        starts: &[Name],
        seed: u64,
        build: impl Fn(usize, &mut FakeRobot),
    ) -> Result<Self, Violation> {
        let (mut dispatcher, mut robots) = (Dispatcher::default(), Vec::new());
        sketch.teach(&mut dispatcher)?;
        for (index, place) in starts.iter().enumerate() {
            let (name, mut fake_robot): (Name, _) =
                (format!("r{index}").parse()?, FakeRobot::new(&sketch, place)?);
            build(index, &mut fake_robot);
            dispatcher.handle_connect(
                Now::default(),
                &name,
                fake_robot.profile.clone(),
                fake_robot.report(),
            )?;
            dispatcher.handle_put(Now::default(), &name, place.clone())?;
            robots.push(LinkedRobot {
                name,
                fake_robot,
                up: Pipe::default(),
                down: Pipe::default(),
                sent: None,
                cut: None,
            });
        }
        let (referee, random) = (Referee::default(), Random::seed_from_u64(seed));
        let mut drill = Self {
            dispatcher,
            now: Now::default(),
            weather: Weather::default(),
            journal: Vec::new(),
            assignments_sent: 0,
            building: FakeBuilding::new(&sketch)?,
            vehicles: Vec::new(),
            snapshot: State::default(),
            sketch,
            robots,
            referee,
            random,
        };
        drill.commit()?;
        Ok(drill)
    }

    /// Imports the sketch's lanes, and adds a vehicle at each of some nodes, called `v0`, `v1` and so on. `build` may change
    /// each, and what the operator says of it.
    pub fn add_vehicles(
        &mut self,
        starts: &[Name],
        mut build: impl FnMut(&mut FakeVehicle, &mut Settings),
    ) -> Result<(), Violation> {
        self.sketch.import_lanes(&mut self.dispatcher)?;
        let chart = self.chart();
        for (index, node) in starts.iter().enumerate() {
            let (name, pose) = (format!("v{index}").parse()?, self.sketch.arrival(node)?);
            self.vehicles.push(LinkedVehicle::in_sketch(
                &mut self.dispatcher,
                name,
                pose,
                &mut build,
                chart.clone(),
            )?);
        }
        self.commit()
    }

    /// The robot with this index.
    pub fn fake_robot(&mut self, robot: usize) -> &mut FakeRobot {
        &mut self.robots[robot].fake_robot
    }

    /// How many robots there are.
    pub fn robot_count(&self) -> usize {
        self.robots.len()
    }

    /// A robot's name.
    pub fn name(&self, robot: usize) -> Name {
        self.robots[robot].name.clone()
    }

    /// Submits a mission, and stores it.
    pub fn submit(&mut self, request: MissionRequest) -> Result<MissionId, Violation> {
        let id = self.dispatcher.handle_submit(self.now, request)?;
        self.commit().map(|()| id)
    }

    /// Cuts a robot's link for some milliseconds. Neither side is told.
    pub fn cut_link(&mut self, robot: usize, lasting: Millis) {
        let (linked, now) = (&mut self.robots[robot], self.now.monotonic);
        linked.cut = Some((linked.cut.map_or(now, |(since, _)| since), now + lasting));
        (linked.up, linked.down) = Default::default();
    }

    /// Kills a robot's agent, and starts it again.
    pub fn restart_agent(&mut self, robot: usize) {
        let linked = &mut self.robots[robot];
        linked.fake_robot.restart();
        (linked.up, linked.down) = Default::default();
        self.dispatcher.handle_disconnect(self.now, &linked.name);
    }

    /// Stops the site or releases it. As in the coordinator, that is stored at once. Whoever releases it also
    /// releases each robot, and keeps trying.
    pub fn set_site_stop(&mut self, stop: Option<SiteStop>) {
        self.dispatcher.handle_site_stop(self.now, stop.as_ref());
        self.referee.note_stop(stop.clone());
        self.journal.push(Event::SiteStopSet { stop });
    }

    /// Kills the coordinator, with whatever it had not stored, and starts it again from its journal. What
    /// it had sent still arrives.
    pub fn crash(&mut self) {
        let mut state = self.snapshot.clone();
        self.journal.iter().cloned().for_each(|event| state.apply(event));
        self.dispatcher = Dispatcher::new(state, TimeZone::UTC, self.now);
        self.referee.note_crash();
        self.robots.iter_mut().for_each(|linked| linked.up = Pipe::default());
        if !self.vehicles.is_empty() {
            let chart = self.chart();
            self.vehicles
                .iter_mut()
                .for_each(|it| it.restart_session(self.now, &self.dispatcher, chart.clone()));
        }
    }

    /// Has the dispatcher forget what is from before some time, and puts a snapshot in the journal's place.
    pub(crate) fn expire(&mut self, before: Timestamp) -> Result<(), Violation> {
        self.dispatcher.handle_expiry(before);
        self.commit()?;
        self.check_journal()?;
        self.journal.drain(..).for_each(|event| self.snapshot.apply(event));
        Ok(())
    }

    /// Checks that the journal, and a snapshot, give the dispatcher's state after being stored as text.
    pub fn check_journal(&self) -> Result<(), Violation> {
        fn stored<T: serde::Serialize + serde::de::DeserializeOwned>(value: &T) -> Option<T> {
            serde_json::from_str(&serde_json::to_string(value).ok()?).ok()
        }
        let mut state = self.snapshot.clone();
        stored(&self.journal).into_iter().flatten().for_each(|event| state.apply(event));
        (stored(&state).as_ref() == Some(self.dispatcher.state()))
            .then_some(())
            .ok_or(Violation::Journal)
    }

    /// Moves on by a fifth of a second.
    pub fn step(&mut self) -> Result<(), Violation> {
        self.now = self.now.after(STEP);
        let (now, weather) = (self.now.monotonic, self.weather);
        let seconds = STEP as f64 / 1000.0;
        let robots = self.robots.iter_mut().map(|it| &mut it.fake_robot as &mut dyn Passenger);
        let mut bodies = Vec::from_iter(robots.chain(self.vehicles.iter_mut().map(|it| it as _)));
        self.building.step(&mut self.dispatcher, self.now, seconds, &mut bodies)?;
        self.sketch.shut = self.building.shut();
        for vehicle in &mut self.vehicles {
            vehicle.step(now, seconds, &self.sketch.shut, weather, &mut self.random);
            self.building.check(&self.dispatcher, now, &vehicle.name, vehicle)?;
            vehicle.converse(self.now, &mut self.dispatcher)?;
        }
        self.move_robots(seconds)?;
        self.commit()?;
        for vehicle in &mut self.vehicles {
            self.referee.check_held(&vehicle.name, &self.dispatcher.assignment(&vehicle.name))?;
            vehicle.publish(now, &self.dispatcher, weather, &mut self.random)?;
        }
        self.tell_robots()?;
        self.check_space()
    }

    fn move_robots(&mut self, seconds: f64) -> Result<(), Violation> {
        let (now, weather) = (self.now.monotonic, self.weather);
        for linked in &mut self.robots {
            linked.fake_robot.step(&self.sketch, seconds);
            self.building.check(&self.dispatcher, now, &linked.name, &linked.fake_robot)?;
            linked.cut.take_if(|(_, until)| now >= *until);
            match (linked.cut, self.dispatcher.report(&linked.name)) {
                (Some((since, _)), _) if now >= since + NOTICING => {
                    self.dispatcher.handle_disconnect(self.now, &linked.name)
                }
                (Some(_), _) => {}
                (None, Some(_)) => {
                    linked.up.send(now, linked.fake_robot.report(), weather, &mut self.random)
                }
                (None, None) => {
                    linked.sent = None;
                    self.dispatcher.handle_connect(
                        self.now,
                        &linked.name,
                        linked.fake_robot.profile.clone(),
                        linked.fake_robot.report(),
                    )?;
                }
            }
            while let Some(report) = linked.up.receive(now) {
                self.dispatcher.handle_report(self.now, &linked.name, report);
            }
        }
        Ok(())
    }

    fn tell_robots(&mut self) -> Result<(), Violation> {
        let (now, weather) = (self.now.monotonic, self.weather);
        for linked in self.robots.iter_mut().filter(|linked| linked.cut.is_none()) {
            let (name, assignment) = (&linked.name, self.dispatcher.assignment(&linked.name));
            self.referee.check_held(name, &assignment)?;
            let is_held =
                self.dispatcher.state().stop.as_ref().is_some_and(|stop| stop.holds(name));
            let message = match self
                .dispatcher
                .report(name)
                .map(|report| report.activity == Activity::Stopped)
            {
                Some(is_latched) if is_latched != is_held => Downlink::Latch(is_held),
                _ => Downlink::Assignment(Box::new(assignment)),
            };
            if linked
                .sent
                .as_ref()
                .is_none_or(|(then, sent)| *sent != message || now >= then + REPEAT)
            {
                linked.down.send(now, message.clone(), weather, &mut self.random);
                (linked.sent, self.assignments_sent) =
                    (Some((now, message)), self.assignments_sent + 1);
            }
            while let Some(message) = linked.down.receive(now) {
                match message {
                    Downlink::Assignment(assignment) => {
                        linked.fake_robot.handle_assignment(*assignment)
                    }
                    Downlink::Latch(is_latched) => linked.fake_robot.is_stopped = is_latched,
                }
            }
        }
        Ok(())
    }

    fn check_space(&self) -> Result<(), Violation> {
        let robots = self.robots.iter().map(|linked| (&linked.name, &linked.fake_robot));
        Referee::check_outlines(&self.vehicles, robots.clone())?;
        let robots = robots.map(|(name, it)| (name, it.claim(&self.sketch), it.profile.radius_m));
        let vehicles =
            self.vehicles.iter().map(|it| (&it.name, it.claim(), FakeVehicle::WIDTH_M / 2.0));
        Referee::check_claims(robots.chain(vehicles))
    }

    fn chart(&self) -> Arc<Chart> {
        Arc::new(Chart::new(&self.dispatcher.state().site))
    }

    /// Lets some seconds pass.
    pub fn run_for(&mut self, seconds: u64) -> Result<(), Violation> {
        (0..seconds * 1000 / STEP).try_for_each(|_| self.step())
    }

    /// Steps until something is so, which must be within some seconds.
    pub fn run_until(
        &mut self,
        seconds: u64,
        mut is_so: impl FnMut(&mut Self) -> bool,
    ) -> Result<(), Violation> {
        let deadline = self.now.monotonic + 1000 * seconds;
        while !is_so(self) {
            if self.now.monotonic >= deadline {
                return Err(Violation::Standstill(seconds, self.waits()));
            }
            self.step()?;
        }
        Ok(())
    }

    /// Steps until every mission has ended. One must do so at least every so many seconds.
    pub fn finish(&mut self, seconds: u64) -> Result<(), Violation> {
        while let open @ 1.. = self.open_missions() {
            self.run_until(seconds, |drill| drill.open_missions() < open)?;
        }
        Ok(())
    }

    /// How many missions have not ended.
    pub fn open_missions(&self) -> usize {
        self.dispatcher.state().open_missions().count()
    }

    /// How many rides in a lift the journal has.
    pub(crate) fn rides(&self) -> usize {
        let is_a_ride = |event: &&Event| matches!(event, Event::SessionSet { session: Some(it), .. } if it.stage == RideStage::Riding);
        self.journal.iter().filter(is_a_ride).count()
    }

    /// Whether a route is the last that any robot has followed.
    pub(crate) fn was_last_followed(&self, route: model::RouteId) -> bool {
        self.robots.iter().any(|linked| linked.fake_robot.truth.is_some_and(|at| at.route == route))
    }

    /// The name of each robot and vehicle, and where it really is.
    pub(crate) fn whereabouts(&self) -> Vec<(Name, Point)> {
        positions(&self.robots, &self.vehicles).map(|(name, at)| (name.clone(), at)).collect()
    }

    pub(crate) fn waits(&self) -> String {
        let wait = |(name, at): (&Name, Point)| {
            let reason = self.dispatcher.robot_waiting_for(name);
            format!(
                "{name} at [{:.1}, {:.1}] waits for {}",
                at.x,
                at.y,
                reason.as_deref().unwrap_or("nothing")
            )
        };
        positions(&self.robots, &self.vehicles).take(20).map(wait).collect::<Vec<_>>().join("; ")
    }

    fn commit(&mut self) -> Result<(), Violation> {
        for event in self.dispatcher.poll_events(self.now) {
            let position = |name: &Name| {
                positions(&self.robots, &self.vehicles)
                    .find(|(own, _)| *own == name)
                    .map(|(_, at)| at)
            };
            self.referee.check_event(self.now.monotonic, &event, &self.sketch, position)?;
            self.journal.push(event);
        }
        Ok(())
    }
}

fn positions<'a>(
    robots: &'a [LinkedRobot],
    vehicles: &'a [LinkedVehicle],
) -> impl Iterator<Item = (&'a Name, Point)> {
    let robots = robots.iter().map(|it| (&it.name, it.fake_robot.at));
    robots.chain(vehicles.iter().map(|it| (&it.name, it.pose().position())))
}
