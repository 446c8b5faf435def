//! A scene with robots and people in it, moved on in fixed steps.

use std::sync::Arc;
use std::time::Duration;

use geometry::{Point, Pose, Segment, Twist};
use model::{Frame, Gaze, Name, Readings, Thrust, Timed, main_floor};
use rand::{RngExt, SeedableRng};

use crate::building::{Devices, Move};
use crate::camera::{Light, Tilt};
use crate::companions::Companion;
use crate::person::Person;
use crate::ranging::MAX_REACH_M;
use crate::robot::{Faults, Robot, TOUCH_M};
use crate::scene::{CEILING_M, Face, Finish, Rectangle, Scene, crate_faces};
use crate::{
    CompanionSpec, Entrant, Event, Judge, Overhead, Random, RobotSpec, Truth, Vehicle, WorldError,
};

/// The time between one set of readings and the next.
pub const STEP: Duration = Duration::from_millis(100);
/// Bodies move in this many parts of a step.
const PARTS: u32 = 5;
const OBSTACLE_HEIGHT_M: f64 = 0.9;
const DOOR_FINISH: Finish = Finish::paint(0.55);
/// Further than anything moves or looks ahead in one step.
const NEARBY_M: f64 = 1.5;

/// Names a robot of a simulation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RobotIndex(pub(crate) usize);

/// Names a companion of a simulation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct CompanionIndex(usize);

/// Whoever should not be an obstacle to themselves.
#[derive(Clone, Copy, PartialEq)]
enum Mover {
    Robot(usize),
    Person(usize),
    Vehicle(usize),
}

/// A running world. The same seed and the same commands give the same readings.
#[derive(Debug)]
pub struct Simulation {
    scene: Arc<Scene>,
    now: Duration,
    light: Light,
    robots: Vec<Robot>,
    companions: Vec<Companion>,
    /// Other makers' vehicles, which whoever runs the simulation moves.
    pub vehicles: Vec<Vehicle>,
    /// Each with its floor, as are the obstacles. Companions keep to the main floor.
    people: Vec<(Name, Person)>,
    obstacles: Vec<(Name, Face)>,
    devices: Devices,
    judge: Judge,
    seed: u64,
    random: Random,
}

impl Simulation {
    /// An empty building in the usual light.
    pub fn new(scene: Arc<Scene>, seed: u64) -> Self {
        let mut random = Random::seed_from_u64(seed);
        Self {
            devices: Devices::new(&scene),
            scene,
            now: Duration::ZERO,
            light: Light { level: 1.0, pattern: random.random_range(0.0..100.0) },
            robots: Vec::new(),
            companions: Vec::new(),
            vehicles: Vec::new(),
            people: Vec::new(),
            obstacles: Vec::new(),
            judge: Judge::default(),
            seed,
            random,
        }
    }

    /// The time since the simulation began.
    pub fn now(&self) -> Duration {
        self.now
    }

    /// What has really happened so far.
    pub fn judge(&self) -> &Judge {
        &self.judge
    }

    /// Puts everything into a scene that differs only in its furniture and decoration.
    pub fn redecorate(&mut self, scene: Arc<Scene>) {
        self.scene = scene;
    }

    /// The doors and lifts.
    pub fn devices(&mut self) -> &mut Devices {
        &mut self.devices
    }

    /// Sets a new robot down, on the main floor.
    pub fn add_robot(&mut self, spec: &RobotSpec, pose: Pose) -> Result<RobotIndex, WorldError> {
        spec.check()?;
        let index = RobotIndex(self.robots.len());
        self.robots.push(Robot::new(spec.clone(), pose, &mut self.random));
        self.judge.handle_placed(index, pose);
        Ok(index)
    }

    /// Sets a new robot down where it is to start.
    pub fn enter(&mut self, entrant: &Entrant) -> Result<RobotIndex, WorldError> {
        self.scene.on(&entrant.floor)?;
        let robot = self.add_robot(&entrant.spec, entrant.pose)?;
        self.carry_to_floor(robot, &entrant.floor).map(|()| robot)
    }

    /// Sets a new companion down.
    pub fn add_companion(
        &mut self,
        spec: &CompanionSpec,
        pose: Pose,
    ) -> Result<CompanionIndex, WorldError> {
        self.companions.push(Companion::new(
            spec,
            pose,
            self.now,
            Random::from_rng(&mut self.random),
        )?);
        Ok(CompanionIndex(self.companions.len() - 1))
    }

    /// What a companion's sensors have said during the last step.
    pub fn samples(&self, companion: CompanionIndex) -> &[Timed] {
        &self.companions[companion.0].samples
    }

    /// Sets what a companion's motors are asked for.
    pub fn push(&mut self, companion: CompanionIndex, thrust: Thrust) {
        self.companions[companion.0].command = Some((self.now, thrust));
    }

    /// Where a companion really is. Like the judge, this is not for any robot's eyes.
    pub fn truth(&self, companion: CompanionIndex) -> Truth {
        self.companions[companion.0].truth()
    }

    /// Picks a robot up and sets it down elsewhere.
    pub fn carry(&mut self, robot: RobotIndex, pose: Pose) {
        self.robots[robot.0].carry_to(pose);
        self.judge.handle_placed(robot, pose);
    }

    /// Picks a robot up and sets it down at the same spot of another floor.
    pub fn carry_to_floor(&mut self, robot: RobotIndex, floor: &Name) -> Result<(), WorldError> {
        self.scene.on(floor)?;
        self.judge.handle_floor(robot, floor.clone());
        Ok(())
    }

    /// Makes an event happen on the floor that `robot` is on, and to that robot if it concerns one.
    pub fn apply(&mut self, event: &Event, robot: RobotIndex) {
        self.apply_on(&self.judge.floor(robot).clone(), event, robot);
    }

    /// Makes an event happen on a floor, to `robot` if it concerns one. Nothing happens on a floor that is not there.
    pub fn apply_on(&mut self, floor: &Name, event: &Event, robot: RobotIndex) {
        if self.scene.on(floor).is_err() {
            return;
        }
        let (mut faces, mut person) = (Vec::new(), None);
        match *event {
            Event::Light(level) => {
                self.light =
                    Light { level: level as f32, pattern: self.random.random_range(0.0..100.0) };
            }
            Event::Obstacle { at, size_m } => {
                let base = Rectangle::around(at, Point::splat(size_m));
                faces.extend(crate_faces(base, OBSTACLE_HEIGHT_M, &mut self.random));
            }
            Event::Decoy { at, marker } => {
                faces.extend(RobotSpec::default().wearing(Some(marker)).faces(at))
            }
            Event::Boxes { from, to, height_m } => {
                faces.extend(crate_faces(Rectangle::new(from, to), height_m, &mut self.random))
            }
            Event::Door { from, to } => {
                faces.push(Face::new(Segment::new(from, to), 0.0..CEILING_M, DOOR_FINISH))
            }
            Event::Knock { pitch_deg, roll_deg } => self.robots[robot.0]
                .knock(Tilt { pitch_rad: pitch_deg.to_radians(), roll_rad: roll_deg.to_radians() }),
            Event::ClearObstacles => self.obstacles.clear(),
            Event::Person { ref path, speed } => person = Person::new(path.clone(), speed),
            Event::Bystander(at) => person = Person::new(vec![at], 0.0),
            Event::Carry { to, facing_deg } => {
                let facing_deg =
                    facing_deg.unwrap_or_else(|| self.random.random_range(-180.0..180.0));
                self.carry(robot, Pose::new(to.x, to.y, facing_deg.to_radians()));
                self.judge.handle_floor(robot, floor.clone());
            }
            Event::LinkDown(down) => self.robots[robot.0].faults.link_down = down,
            Event::MemoryDown(down) => self.robots[robot.0].faults.memory_down = down,
            Event::CameraFrozen(frozen) => self.robots[robot.0].faults.camera_frozen = frozen,
            Event::RangingSilent(silent) => self.robots[robot.0].faults.ranging_silent = silent,
            Event::DoorFault { ref door, fault } => self.devices.break_door(door, fault),
            Event::LiftFault { ref lift, fault } => self.devices.break_lift(lift, fault),
        }
        self.obstacles.extend(faces.into_iter().map(|face| (floor.clone(), face)));
        self.people.extend(person.map(|person| (floor.clone(), person)));
    }

    /// What events have broken for a robot.
    pub fn faults(&self, robot: RobotIndex) -> Faults {
        self.robots[robot.0].faults
    }

    /// What a robot's sensors say now.
    pub fn sense(&mut self, robot: RobotIndex) -> Readings {
        let floor = self.judge.floor(robot);
        let (scene, movers) = (on(&self.scene, floor), self.movers(Mover::Robot(robot.0), floor));
        let solids = solids(scene, &movers, self.robots[robot.0].pose.position(), MAX_REACH_M);
        let robot = &mut self.robots[robot.0];
        let frame = robot.spec.camera.then(|| robot.look(self.now, scene, &movers, self.light));
        let cliff = robot.cliff_sensors().into_iter().any(|at| scene.is_drop(at));
        let ceiling = robot.fisheye.as_mut().map(|camera| {
            let (walls, people) = (
                Vec::from_iter(scene.walls()),
                Vec::from_iter(
                    self.people.iter().filter(|(on, _)| on == floor).map(|(_, it)| it.figure()),
                ),
            );
            let overhead = Overhead {
                lamps: &scene.lights,
                walls: &walls,
                people: &people,
                off_share: scene.lights_off,
                seed: self.seed,
            };
            Frame::grey(self.now, camera.picture(robot.pose, &overhead))
        });
        Readings { frame, ceiling, cliff, ..robot.feel(self.now, &solids) }
    }

    /// Sets the velocity that a robot's wheels aim for.
    pub fn command(&mut self, robot: RobotIndex, twist: Twist) {
        self.robots[robot.0].command(self.now, twist);
    }

    /// Sets where a robot's camera is to point, as far as it can.
    pub fn point(&mut self, robot: RobotIndex, gaze: Gaze) {
        let robot = &mut self.robots[robot.0];
        robot.head.wanted = gaze.within(robot.spec.body().reach);
    }

    /// Moves everything on by one [`STEP`].
    pub fn step(&mut self) {
        for index in 0..self.people.len() {
            let (floor, person) = &self.people[index];
            let movers = self.movers(Mover::Person(index), floor);
            let solids = solids(on(&self.scene, floor), &movers, person.at, NEARBY_M);
            self.people[index].1.walk(STEP.as_secs_f64(), &solids);
        }
        for index in 0..self.robots.len() {
            let at = self.robots[index].pose.position();
            let floor = self.judge.floor(RobotIndex(index));
            let scene = on(&self.scene, floor);
            let solids = solids(scene, &self.movers(Mover::Robot(index), floor), at, NEARBY_M);
            let robot = &mut self.robots[index];
            for part in 1..=PARTS {
                let before = robot.pose.position();
                robot.advance(self.now + STEP * part / PARTS, STEP / PARTS, &solids);
                if robot.is_moving() {
                    let stuck = robot.pose.position() == before
                        && robot.gap_m(robot.pose, &solids) < 4.0 * TOUCH_M;
                    let touching = stuck
                        || scene.is_drop(robot.pose.position())
                        || robot.gap_m(robot.pose, &solids) < TOUCH_M;
                    self.judge.handle_driven(RobotIndex(index), robot.pose, touching, STEP / PARTS);
                }
            }
            robot.is_docked = scene.is_on_contacts(robot.pose);
            if robot.is_docked {
                self.judge.handle_docked(RobotIndex(index), STEP);
            }
        }
        self.companions.iter_mut().for_each(|companion| companion.step(self.now, &self.scene));
        self.now += STEP;
        self.step_devices();
        for index in 0..self.vehicles.len() {
            let Vehicle { floor, pose, size_m: [length_m, _], .. } = &self.vehicles[index];
            let movers = self.movers(Mover::Vehicle(index), floor);
            let solids = solids(on(&self.scene, floor), &movers, pose.position(), *length_m);
            self.vehicles[index].feel(&solids);
        }
    }

    /// A robot in a car goes along without being touched, so its odometry shows nothing of the ride.
    fn step_devices(&mut self) {
        let moves = self.devices.step(self.now);
        for (index, robot) in self.robots.iter().enumerate() {
            let (index, mut is_struck) = (RobotIndex(index), false);
            let touches = |solids: &[Segment]| robot.gap_m(robot.pose, solids) < TOUCH_M;
            for change in &moves {
                let here = self.judge.floor(index);
                match change {
                    Move::Leaves(floor, leaves) => is_struck |= floor == here && touches(leaves),
                    Move::Left(floor, doorway) => {
                        is_struck |= floor == here && touches(&[*doorway])
                    }
                    Move::Arrived { car, from, to } => {
                        if from == here && car.contains(robot.pose.position()) {
                            self.judge.handle_floor(index, to.clone());
                        }
                    }
                }
            }
            self.judge.handle_struck(index, is_struck);
        }
        for change in &moves {
            let Move::Arrived { car, from, to } = change else { continue };
            let rides = |it: &&mut Vehicle| it.floor == *from && car.contains(it.pose.position());
            self.vehicles.iter_mut().filter(rides).for_each(|it| it.floor = to.clone());
        }
    }

    /// Everything on a floor that is not part of the scene, as `viewer` sees it.
    fn movers(&self, viewer: Mover, floor: &Name) -> Vec<Face> {
        let robots = (self.robots.iter().enumerate())
            .filter(|(n, _)| {
                Mover::Robot(*n) != viewer && self.judge.floor(RobotIndex(*n)) == floor
            })
            .flat_map(|(_, robot)| robot.faces());
        let people = (self.people.iter().enumerate())
            .filter(|(n, (on, _))| Mover::Person(*n) != viewer && on == floor)
            .flat_map(|(_, (_, person))| person.faces());
        let vehicles = (self.vehicles.iter().enumerate())
            .filter(|(n, vehicle)| Mover::Vehicle(*n) != viewer && vehicle.floor == *floor)
            .flat_map(|(_, vehicle)| vehicle.faces());
        let wearers = self.companions.iter().filter(|_| floor == main_floor());
        let obstacles = self.obstacles.iter().filter(|(on, _)| on == floor);
        (robots.chain(people).chain(vehicles).chain(wearers.flat_map(Companion::faces)))
            .chain(obstacles.map(|(_, face)| face.clone()))
            .chain(self.devices.faces(floor))
            .collect()
    }
}

/// Every floor was checked when something was put on it.
fn on<'a>(scene: &'a Scene, floor: &Name) -> &'a Scene {
    scene.on(floor).unwrap_or(scene)
}

fn solids(scene: &Scene, movers: &[Face], near: Point, reach_m: f64) -> Vec<Segment> {
    let all = scene.outline().chain(movers.iter().map(|face| face.segment));
    all.filter(|solid| solid.distance(near) < reach_m).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::tests::build;

    fn robot_in_a_room(seed: u64) -> (Simulation, RobotIndex) {
        let scene = build("rooms = [{ from = [0, 0], to = [6, 4] }]").unwrap();
        let mut simulation = Simulation::new(Arc::new(scene), seed);
        let robot = simulation.add_robot(&RobotSpec::default(), Pose::new(2.0, 2.0, 0.0)).unwrap();
        (simulation, robot)
    }

    fn drive(simulation: &mut Simulation, robot: RobotIndex, steps: u32) {
        for _ in 0..steps {
            simulation.command(robot, Twist::new(0.5, 0.0));
            simulation.step();
        }
    }

    #[test]
    fn a_wall_stops_a_robot_and_the_judge_sees_the_contact() {
        let (mut simulation, robot) = robot_in_a_room(0);
        drive(&mut simulation, robot, 50);
        assert_eq!(simulation.judge().contacts(robot), 0);
        drive(&mut simulation, robot, 50);
        assert_eq!(simulation.judge().contacts(robot), 1);
        assert!(simulation.judge().pose(robot).x < 5.75);
        assert!(simulation.sense(robot).bumper);
    }

    #[test]
    fn a_vehicle_is_in_a_robots_way_and_its_own_contacts_count() {
        let (mut simulation, robot) = robot_in_a_room(0);
        let pose = Pose::new(4.5, 2.0, 0.0);
        simulation.vehicles.push(Vehicle::new(main_floor().clone(), pose, [1.6, 0.8]));
        drive(&mut simulation, robot, 20);
        assert_eq!(simulation.vehicles[0].contacts(), 0);
        simulation.vehicles[0].pose.x = 5.2;
        simulation.step();
        assert_eq!(simulation.vehicles[0].contacts(), 1);
        drive(&mut simulation, robot, 40);
        assert!(simulation.sense(robot).bumper && simulation.judge().pose(robot).x < 4.4);
    }

    #[test]
    fn wheels_stop_when_commands_cease() {
        let (mut simulation, robot) = robot_in_a_room(0);
        drive(&mut simulation, robot, 10);
        (0..50).for_each(|_| simulation.step());
        assert!(simulation.judge().driven_m(robot) < 0.8);
    }

    #[test]
    fn the_seed_decides_every_pixel() {
        let picture = |seed| {
            let (mut simulation, robot) = robot_in_a_room(seed);
            drive(&mut simulation, robot, 10);
            simulation.sense(robot).frame.unwrap().picture
        };
        assert_eq!(picture(1), picture(1));
        assert_ne!(picture(1), picture(2));
    }

    /// What a robot of some build sees after turning for a second, with an event at the start.
    fn after_a_turn(spec: &str, event: Event) -> Frame {
        let scene = build("rooms = [{ from = [0, 0], to = [6, 4] }]").unwrap();
        let mut simulation = Simulation::new(Arc::new(scene), 0);
        let robot =
            simulation.add_robot(&toml::from_str(spec).unwrap(), Pose::new(2.0, 2.0, 0.0)).unwrap();
        simulation.apply(&event, robot);
        for _ in 0..10 {
            simulation.command(robot, Twist::new(0.0, 0.8));
            simulation.step();
        }
        simulation.sense(robot).frame.unwrap()
    }

    /// The mean difference in grey levels.
    fn difference(a: &Frame, b: &Frame) -> f64 {
        let sum: f64 =
            a.picture.iter().zip(b.picture.iter()).map(|(a, b)| f64::from(a.abs_diff(*b))).sum();
        sum / a.picture.len() as f64
    }

    #[test]
    fn a_delayed_picture_is_an_older_one_with_a_newer_stamp() {
        let [prompt, late, delayed] = ["", "camera_latency_s = 0.24", "camera_delay_s = 0.2"]
            .map(|build| after_a_turn(build, Event::ClearObstacles));
        assert!(delayed.taken == prompt.taken && late.taken < prompt.taken);
        assert!(difference(&delayed, &late) < 0.1 && difference(&delayed, &prompt) > 5.0);
    }

    #[test]
    fn a_knock_tilts_a_camera_and_a_slight_tilt_changes_little() {
        let [level, nudged, pitched] = ["", "camera_pitch_deg = 0.01", "camera_pitch_deg = 6"]
            .map(|build| after_a_turn(build, Event::ClearObstacles));
        let knocked = after_a_turn("", Event::Knock { pitch_deg: 6.0, roll_deg: 0.0 });
        assert_eq!(knocked.picture, pitched.picture);
        assert!(difference(&level, &nudged) < 1.0 && difference(&level, &pitched) > 5.0);
    }

    #[test]
    fn a_robot_is_told_of_no_fault() {
        let build = "camera_pitch_deg = 9\ncamera_roll_deg = 2\ncamera_distortion = 0.1\ncamera_delay_s = 0.1";
        assert_eq!(toml::from_str::<RobotSpec>(build).unwrap().body(), RobotSpec::default().body());
    }

    #[test]
    fn a_shut_door_and_a_stack_of_boxes_each_stop_a_robot() {
        let (from, to) = (Point::new(4.0, 0.0), Point::new(4.1, 4.0));
        for event in [Event::Door { from, to }, Event::Boxes { from, to, height_m: 2.0 }] {
            let (mut simulation, robot) = robot_in_a_room(0);
            simulation.apply(&event, robot);
            drive(&mut simulation, robot, 45);
            assert!(simulation.sense(robot).bumper && simulation.judge().pose(robot).x < 3.9);
        }
    }

    #[test]
    fn a_person_walks_around_a_robot() {
        let (mut simulation, robot) = robot_in_a_room(0);
        let path = vec![Point::new(5.0, 2.0), Point::new(0.5, 2.0)];
        simulation.apply(&Event::Person { path, speed: 1.0 }, robot);
        for _ in 0..45 {
            simulation.step();
            assert!(!simulation.sense(robot).bumper);
        }
        assert!(simulation.people[0].1.at.x < 1.6, "{:?}", simulation.people);
    }
}
