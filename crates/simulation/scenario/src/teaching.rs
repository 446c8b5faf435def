//! An operator drives a simulated robot along each route, through the pilot's own teaching.

use std::error::Error;
use std::sync::Arc;

use behaviours::{Course, FollowerKind, Pilot, Settings};
use geometry::{Point, Pose};
use layout::{Route, Shape};
use model::{Order, RouteId, TaughtRoute, View};
use navigator::Navigator;
use sim::{Operator, RobotIndex, RobotSpec, Scene, Simulation, World, WorldRoute};
use vision::Encoding;

use crate::maps::Maps;
use crate::{Scenario, ScenarioError};

const TRACK_STEP_M: f64 = 0.05;

/// A route, and the truth about where it runs.
#[derive(Clone)]
pub(crate) struct Track {
    pub(crate) route: Route,
    /// At even steps of distance.
    pub(crate) points: Vec<Point>,
}

impl Track {
    /// Where a spot of the route really is.
    pub(crate) fn true_position(&self, along_m: f64) -> Point {
        self.points[((along_m / self.route.shape.length_m * self.points.len() as f64) as usize)
            .min(self.points.len() - 1)]
    }
}

/// A taught route.
pub(crate) struct Lesson {
    pub(crate) track: Track,
    pub(crate) taught: TaughtRoute,
    pub(crate) course: Arc<Course>,
    pub(crate) encodings: Vec<u8>,
}

struct Classroom {
    simulation: Simulation,
    robot: RobotIndex,
    pilot: Pilot,
    navigator: Navigator,
    follower: FollowerKind,
    /// Whether the robot took the last route for a loop.
    is_loop_closed: bool,
}

/// The teachers take turns.
pub(crate) fn teach(
    scenario: &Scenario,
    teachers: &[RobotSpec],
    world: &World,
    scene: &Arc<Scene>,
    maps: &mut Maps,
    seed: u64,
) -> Result<Vec<Lesson>, ScenarioError> {
    let classroom = |(seed, teacher): (u64, &RobotSpec)| {
        let mut simulation = Simulation::new(scene.clone(), seed);
        let robot = simulation.add_robot(teacher, Pose::default())?;
        let pilot = Pilot::new(teacher.body(), Settings::default());
        Ok(Classroom {
            simulation,
            robot,
            pilot,
            navigator: Navigator::new(teacher.body(), seed),
            follower: scenario.follower(),
            is_loop_closed: false,
        })
    };
    let seeds = (0..).map(|index| seed.wrapping_add(index));
    let mut classrooms =
        seeds.zip(teachers).map(classroom).collect::<Result<Vec<_>, ScenarioError>>()?;
    let lesson = |(index, route): (usize, &WorldRoute)| {
        let failure = |why: Box<dyn Error>| {
            ScenarioError::Teaching(route.from.clone(), route.to.clone(), why.to_string())
        };
        classrooms[index % teachers.len()]
            .teach(RouteId(index as u64 + 1), route, Operator::new(world, route)?, maps)
            .map_err(failure)
    };
    scenario.routes_to_teach(world)?.iter().enumerate().map(lesson).collect()
}

impl Classroom {
    fn teach(
        &mut self,
        id: RouteId,
        route: &WorldRoute,
        operator: Operator,
        maps: &mut Maps,
    ) -> Result<Lesson, Box<dyn Error>> {
        let (taught, track) = self.record(id, operator, maps)?;
        if self.is_loop_closed != (route.from == route.to) {
            return Err("the robot is wrong about whether it has come back to the start".into());
        }
        let places = [route.from.clone(), route.to.clone()];
        let route =
            Route::new(id, Route::usual_name(&route.from, &route.to)?, places, Shape::of(&taught));
        let encode =
            |view: &View| Encoding::of_camera(&view.picture, &taught.camera).as_bytes().to_vec();
        let encodings = taught.views.iter().flat_map(encode).collect();
        Ok(Lesson {
            track: Track { route, points: track },
            course: Arc::new(Course::new(&taught, self.follower)?),
            taught,
            encodings,
        })
    }

    fn record(
        &mut self,
        id: RouteId,
        mut operator: Operator,
        maps: &mut Maps,
    ) -> Result<(TaughtRoute, Vec<Point>), Box<dyn Error>> {
        self.simulation.devices().wedge_open(Some(operator.floor()));
        operator.fetch(&mut self.simulation, self.robot)?;
        self.settle(maps)?;
        if self.pilot.handle_order(Order::LookRound).is_ok() {
            while self.pilot.manual_ending().is_none() {
                self.step(maps)?;
            }
            self.settle(maps)?;
        }
        self.pilot.handle_order(Order::StartTeaching)?;
        let mut track = vec![self.step(maps)?];
        while let Some(twist) = operator.steer(self.simulation.judge().pose(self.robot))? {
            self.pilot.handle_order(Order::Drive(twist))?;
            track.push(self.step(maps)?);
        }
        track.extend(self.settle(maps)?);
        let taught = self.pilot.recording()?.into_route(id)?;
        self.is_loop_closed = self.pilot.report().loop_closed;
        self.pilot.handle_order(Order::EndTeaching)?;
        Ok((taught, evenly(&track)))
    }

    fn settle(&mut self, maps: &mut Maps) -> Result<Vec<Point>, ScenarioError> {
        (0..Operator::SETTLING_STEPS).map(|_| self.step(maps)).collect()
    }

    /// Returns where the robot then is.
    fn step(&mut self, maps: &mut Maps) -> Result<Point, ScenarioError> {
        let readings = self.simulation.sense(self.robot);
        self.simulation.command(self.robot, self.pilot.step(&readings));
        maps.navigate(
            (&"teacher".parse()?, None),
            (&mut self.pilot, &mut self.navigator),
            &readings,
            true,
        )?;
        self.simulation.step();
        Ok(self.simulation.judge().pose(self.robot).position())
    }
}

/// A track at even steps of distance, with both its ends.
pub(crate) fn evenly(track: &[Point]) -> Vec<Point> {
    let mut points = track[..1].to_vec();
    let mut last = track[0];
    for &next in track {
        while last.distance(next) >= TRACK_STEP_M {
            last = last.move_towards(next, TRACK_STEP_M);
            points.push(last);
        }
    }
    [&points, &track[track.len() - 1..]].concat()
}
