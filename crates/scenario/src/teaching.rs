//! An operator drives a simulated robot along each route, through the pilot's own teaching.

use std::error::Error;
use std::sync::Arc;

use behaviours::{Course, FollowerKind, Pilot, Settings};
use dispatch::Route;
use geometry::{Point, Pose};
use model::{Order, RouteId, TaughtRoute, View};
use sim::{Operator, RobotIndex, RobotSpec, Scene, Simulation, World, WorldRoute};
use vision::Encoding;

use crate::{Scenario, ScenarioError};

const TRACK_STEP_M: f64 = 0.05;

/// A taught route, and the truth about how it was driven.
pub(crate) struct Lesson {
    pub(crate) route: Route,
    pub(crate) course: Arc<Course>,
    pub(crate) encodings: Vec<u8>,
    /// Points of the teacher's true path, at even steps of distance.
    pub(crate) track: Vec<Point>,
}

impl Lesson {
    /// Where a spot of the route really is.
    pub(crate) fn true_position(&self, along_m: f64) -> Point {
        self.track[((along_m / self.route.length_m * self.track.len() as f64) as usize)
            .min(self.track.len() - 1)]
    }
}

struct Classroom {
    simulation: Simulation,
    robot: RobotIndex,
    pilot: Pilot,
    follower: FollowerKind,
    /// Whether the robot took the last route for a loop.
    is_loop_closed: bool,
}

pub(crate) fn teach(
    scenario: &Scenario,
    teacher: &RobotSpec,
    world: &World,
    scene: &Arc<Scene>,
    seed: u64,
) -> Result<Vec<Lesson>, ScenarioError> {
    let mut simulation = Simulation::new(scene.clone(), seed);
    let robot = simulation.add_robot(teacher, Pose::default())?;
    let pilot = Pilot::new(teacher.body(), Settings::default());
    let mut classroom = Classroom {
        simulation,
        robot,
        pilot,
        follower: scenario.follower(),
        is_loop_closed: false,
    };
    let lesson = |(id, route): (u64, &WorldRoute)| {
        let failure = |why: Box<dyn Error>| {
            ScenarioError::Teaching(route.from.clone(), route.to.clone(), why.to_string())
        };
        classroom.teach(RouteId(id), route, Operator::new(world, route)?).map_err(failure)
    };
    (1..).zip(&scenario.routes_to_teach(world)?).map(lesson).collect()
}

impl Classroom {
    fn teach(
        &mut self,
        id: RouteId,
        route: &WorldRoute,
        operator: Operator,
    ) -> Result<Lesson, Box<dyn Error>> {
        let (taught, track) = self.record(id, operator)?;
        if self.is_loop_closed != (route.from == route.to) {
            return Err("the robot is wrong about whether it has come back to the start".into());
        }
        let route = Route {
            id,
            name: Route::usual_name(&route.from, &route.to)?,
            from: route.from.clone(),
            to: route.to.clone(),
            length_m: taught.length_m(),
            view_count: taught.views.len() as u32,
        };
        let encode = |view: &View| {
            Encoding::of(&view.picture, Some(taught.camera.field_of_view_rad)).as_bytes().to_vec()
        };
        let encodings = taught.views.iter().flat_map(encode).collect();
        Ok(Lesson {
            route,
            course: Arc::new(Course::new(&taught, self.follower)?),
            encodings,
            track,
        })
    }

    fn record(
        &mut self,
        id: RouteId,
        mut operator: Operator,
    ) -> Result<(TaughtRoute, Vec<Point>), Box<dyn Error>> {
        self.simulation.carry(self.robot, operator.start());
        (0..Operator::SETTLING_STEPS).for_each(|_| _ = self.step());
        self.pilot.handle_order(Order::StartTeaching)?;
        let mut track = vec![self.step()];
        while let Some(twist) = operator.steer(self.simulation.judge().pose(self.robot))? {
            self.pilot.handle_order(Order::Drive(twist))?;
            track.push(self.step());
        }
        track.extend((0..Operator::SETTLING_STEPS).map(|_| self.step()));
        let taught = self.pilot.recording()?.into_route(id)?;
        self.is_loop_closed = self.pilot.report().loop_closed;
        self.pilot.handle_order(Order::EndTeaching)?;
        Ok((taught, evenly(&track)))
    }

    /// Returns where the robot then is.
    fn step(&mut self) -> Point {
        let twist = self.pilot.step(&self.simulation.sense(self.robot));
        self.simulation.command(self.robot, twist);
        self.simulation.step();
        self.simulation.judge().pose(self.robot).position()
    }
}

/// A track at even steps of distance, with both its ends.
fn evenly(track: &[Point]) -> Vec<Point> {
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
